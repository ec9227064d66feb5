"""What moves the two vehicles besides their motion model: the estimated errors of drag, and the target's known burns.

Both are added at the end of a cycle, so they serve every model.
"""

from fsw.astro.frames import gcrf_to_ric, offset_to_ric, ric_to_gcrf
from fsw.astro.listed_burns import burn_count, burn_part, error_density, share_between
from fsw.astro.matrices import add_random_walk
from fsw.astro.vectors import AT_REST, ZERO, Motion, motion, store_motion
from fsw.kernels.kernel import inlined, kernel, on_demand
from fsw.navigation.layout import POSITION, Layout
from fsw.navigation.state import Estimate, bias_of, derive_relative
from fsw.navigation.target_orbit import drag_acceleration, propagate_target
from fsw.parameters import ForceModel
from telemetry_defs.suite import source_number

AIR_SOURCES = DENSITY, OF_CHASER, OF_TARGET = tuple(
    source_number(f"air.{name}") for name in ("density", "chaser", "target")
)


@inlined
def has_air_states(blocks: Layout) -> bool:
    return bool(blocks.first[DENSITY] or blocks.first[OF_CHASER] or blocks.first[OF_TARGET])


@kernel
def _chaser_of(estimate: Estimate) -> Motion:
    if estimate.blocks.inertial:
        return motion(estimate.chaser_gcrf)
    return ric_to_gcrf(motion(estimate.target_gcrf), motion(estimate.relative_ric))


@kernel
def _shift(estimate: Estimate, of_chaser: Motion, of_target: Motion) -> None:
    chaser, target = _chaser_of(estimate) + of_chaser, motion(estimate.target_gcrf) + of_target
    store_motion(estimate.target_gcrf, target)
    if estimate.blocks.inertial:
        store_motion(estimate.chaser_gcrf, chaser)
        derive_relative(estimate)
    else:
        store_motion(estimate.relative_ric, gcrf_to_ric(target, chaser))


@kernel
def drag_effect(forces: ForceModel, ballistic: float, state: Motion, duration: float) -> Motion:
    """What drag has added to a GCRF state, in a time before it that is short beside the orbit."""
    middle = propagate_target(forces, state, -0.5 * duration, 0.0) if duration > 10.0 else state
    delta_v = drag_acceleration(forces, ballistic, middle) * duration
    return Motion(delta_v * (0.5 * duration), delta_v)


@kernel
def _set_partials(estimate: Estimate, row: int, column: int, change: Motion) -> None:
    for k in range(3):
        estimate.transition[row + k, column] = change.position[k]
        estimate.transition[row + 3 + k, column] = change.velocity[k]


@on_demand
def add_drag_errors(estimate: Estimate, forces: ForceModel, duration: float) -> None:
    """And their columns of the transition matrix."""
    blocks, target = estimate.blocks, motion(estimate.target_gcrf)
    on_chaser = drag_effect(forces, forces.chaser_ballistic, _chaser_of(estimate), duration)
    on_target = drag_effect(forces, forces.target_ballistic, target, duration)
    of_chaser, of_target = AT_REST, AT_REST
    for source in AIR_SOURCES:
        first, share = blocks.first[source], bias_of(estimate, source).x
        if first:
            own, others = AT_REST if source == OF_TARGET else on_chaser, AT_REST if source == OF_CHASER else on_target
            of_chaser, of_target = of_chaser + own * share, of_target + others * share
            _set_partials(estimate, POSITION, first, own if blocks.inertial else offset_to_ric(target, own - others))
            if blocks.inertial:
                _set_partials(estimate, blocks.target, first, others)
    _shift(estimate, of_chaser, of_target)


@on_demand
def add_target_burns(estimate: Estimate, forces: ForceModel, duration: float) -> None:
    burns, now = forces.target_burns, estimate.time
    for index in range(burn_count(burns)):
        share, time = share_between(burns, index, now - duration, now)
        if share:
            then = propagate_target(forces, motion(estimate.target_gcrf), time - now, now)
            burned = then + Motion(ZERO, burn_part(burns, index, then, share))
            change = propagate_target(forces, burned, now - time, time) - propagate_target(
                forces, then, now - time, time
            )
            _shift(estimate, AT_REST, change)


@inlined
def add_burn_errors(estimate: Estimate, forces: ForceModel, duration: float) -> None:
    if forces.target_burns.count:
        density = error_density(forces.target_burns, estimate.time - duration, duration)
        add_random_walk(estimate.covariance, estimate.blocks.target, estimate.blocks.target, density, duration)
