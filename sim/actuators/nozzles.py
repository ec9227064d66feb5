"""What nozzles make of their on-times: an impulse, a torque, and a loss of mass."""

import math
from typing import NamedTuple

from fsw.astro.rotations import rotate, turn
from fsw.astro.vectors import ZERO, Vec3, cross, store, vec
from fsw.kernels.kernel import kernel, on_demand
from sim.faults import NOZZLE_OFF, NOZZLE_STUCK, THRUSTERS, Outages, failed_nozzles, is_working
from sim.noise import Stream, gaussian
from telemetry_defs.dictionary import ActuatorPacket
from telemetry_defs.records import Record
from telemetry_defs.vehicle_records import ForEachNozzle, Nozzles, VectorForEachNozzle

_ROUNDING = 1e-9
_MOST_SHARE = 0.99  # of the mass, that is propellant where the scenario sets no limit


class NozzleState(Record):
    scale: Stream
    misalignment: Stream
    noise: Stream
    force: VectorForEachNozzle  # with its scale error and misalignment
    flow: ForEachNozzle  # kg/s
    left_open: ForEachNozzle  # s of on-time carried over, when late commands add up to more than a cycle
    spent: float  # kg


class Thrust(NamedTuple):
    """Over one cycle, in body axes."""

    delta_v: Vec3
    torque: Vec3  # the mean


@kernel
def start_nozzles(state: NozzleState, nozzles: Nozzles) -> None:
    """A nozzle that is stronger than it should be also uses more."""
    for i in range(nozzles.count):
        thrust = nozzles.thrust[i] * max(1.0 + gaussian(state.scale, 1.0).x * nozzles.scale_error[i], 0.0)
        tilt = turn(gaussian(state.misalignment, 1.0) * nozzles.misalignment[i])
        store(state.force[i], rotate(tilt, vec(nozzles.direction[i])) * thrust)
        state.flow[i] = thrust / nozzles.exhaust_speed[i]


@on_demand
def fire_nozzles(
    state: NozzleState, nozzles: Nozzles, faults: Outages, actuators: ActuatorPacket, time: float, duration: float
) -> Thrust:
    """A shut isolation valve stops even a nozzle that is stuck on. So does an empty tank."""
    dead = actuators.closed | failed_nozzles(faults, NOZZLE_OFF, time)
    stuck, impulse, twist, used = failed_nozzles(faults, NOZZLE_STUCK, time), ZERO, ZERO, 0.0
    tank = nozzles.propellant or _MOST_SHARE * nozzles.mass
    has_thrust = is_working(faults, THRUSTERS, time) and state.spent < tank
    for i in range(nozzles.count):
        asked = actuators.on_time_s[i]
        asked = state.left_open[i] + (asked if asked >= nozzles.min_on[i] * (1.0 - _ROUNDING) else 0.0)
        on_time = duration if stuck >> i & 1 else min(asked, duration)
        state.left_open[i] = min(max(asked - duration, 0.0), 4.0 * duration)
        if on_time > 0.0 and has_thrust and not dead >> i & 1:
            on_time *= max(1.0 + gaussian(state.noise, nozzles.proportional_noise[i]).x, 0.0)
            push = vec(state.force[i]) * on_time
            impulse, twist = impulse + push, twist + cross(vec(nozzles.position[i]), push)
            used += state.flow[i] * on_time
    if not used:
        return Thrust(ZERO, ZERO)
    share = min((tank - state.spent) / used, 1.0)
    mass = nozzles.mass - state.spent
    state.spent += used * share
    return Thrust(impulse * (-math.log1p(-used * share / mass) / used), twist * (share / duration))
