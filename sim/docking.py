"""How the two ports lie to each other, and whether the vehicles have touched: port to port, or anywhere else.

Each vehicle is a sphere, but the cone in front of the target's port is clear. The ports touch when the chaser's crosses
the plane of the target's, within the throat of that cone.
"""

import math

from fsw.astro.frames import offset_to_gcrf
from fsw.astro.rotations import body_axes, compose, quaternion, rotate, turn_between
from fsw.astro.vectors import Motion, closest_approach, cross, dot, store, vec
from fsw.kernels.kernel import Vector, kernel, on_demand
from fsw.kernels.scratch import scratch_vector
from sim.dynamics.rotation import Body
from telemetry_defs.records import Array12, Record
from telemetry_defs.vehicle_records import Ports

_MOST_TILT_RAD = math.radians(45.0)  # beyond it, the chaser's hull comes before its port


class Mating(Record):
    """Each state is the place and velocity of the chaser's port, the turn and the rate, in the target port's frame."""

    state: Array12  # at contact, once there has been one
    armed: bool
    touched: bool
    crashed: bool
    is_clear: bool  # the chaser is in the cone, and its hull is not in the way
    outside_range: float  # the least range while it was not clear


@kernel
def _store_state(ports: Ports, orbit: Motion, relative: Motion, chaser: Body, target: Body, out: Vector) -> float:
    """Returns how far the chaser's centre is in front of the port."""
    own, others = quaternion(chaser.attitude), quaternion(target.attitude)
    frame, centre = compose(others, quaternion(ports.target.frame)), offset_to_gcrf(orbit, relative)
    axes, port = body_axes(frame), rotate(others, vec(ports.target.position))
    own_rate, others_rate = rotate(own, vec(chaser.rate)), rotate(others, vec(target.rate))
    arm = rotate(own, vec(ports.chaser.position))
    store(out, axes @ (centre.position + arm - port))
    store(out[3:], axes @ (centre.velocity + cross(own_rate, arm) - cross(others_rate, centre.position + arm)))
    store(out[6:], turn_between(frame, compose(own, quaternion(ports.chaser.frame))))
    store(out[9:], axes @ (own_rate - others_rate))
    return dot(axes.x, centre.position - port)


@kernel
def _is_in_cone(ports: Ports, state: Vector) -> bool:
    return bool(state[0] > 0.0 and math.hypot(state[1], state[2]) <= ports.throat + ports.spread * state[0])


@on_demand
def note_mating(mating: Mating, ports: Ports, orbit: Motion, relative: Motion, chaser: Body, target: Body) -> None:
    if not mating.touched:
        ahead = _store_state(ports, orbit, relative, chaser, target, mating.state)
        is_facing = math.hypot(mating.state[7], mating.state[8]) <= _MOST_TILT_RAD
        mating.is_clear = _is_in_cone(ports, mating.state) and (is_facing or ahead >= ports.chaser_radius)


@on_demand
def watch_contact(
    mating: Mating, ports: Ports, orbit: Motion, relative: Motion, chaser: Body, target: Body, earlier: Vector
) -> None:
    """After a cycle that began at the position `earlier`, for which `note_mating` was called."""
    if mating.touched:
        return
    before, was_clear, state = scratch_vector(12), mating.is_clear, mating.state
    for k in range(12):
        before[k] = state[k]
    note_mating(mating, ports, orbit, relative, chaser, target)
    if before[0] > 0.0 >= state[0]:
        share = before[0] / (before[0] - state[0])
        for k in range(12):
            before[k] += (state[k] - before[k]) * share
        if math.hypot(before[1], before[2]) <= ports.throat:
            mating.touched = mating.armed and math.hypot(before[7], before[8]) <= _MOST_TILT_RAD
            mating.crashed |= not mating.touched
            for k in range(12 if mating.touched else 0):
                state[k] = before[k]
            return
    if not (was_clear and mating.is_clear):
        nearest = closest_approach(vec(earlier), relative.position)
        mating.outside_range = min(mating.outside_range, nearest)
        mating.crashed |= nearest < ports.body_range
