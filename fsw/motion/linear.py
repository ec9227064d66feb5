"""Relative motion by a linear model, with second-order differential gravity where the truth is nonlinear."""

from fsw.astro.bodies import mu_of
from fsw.astro.matrices import copy_corner, fill, map_motion
from fsw.astro.vectors import Motion, motion, store_motion, vec
from fsw.kernels.kernel import kernel
from fsw.navigation.relative_motion import coast_transition, second_order_tide
from fsw.navigation.state import Coast, Estimate
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import FlightParameters


@kernel
def _find_coast(coast: Coast, parameters: FlightParameters, target: Motion, duration: float, time: float) -> None:
    is_known = coast.is_shared and coast.is_known and coast.time == time and coast.duration == duration
    if not (is_known and motion(coast.target_before) == target):
        coast.is_known, coast.time, coast.duration = True, time, duration
        store_motion(coast.target_before, target)
        fill(coast.transition, 0.0)
        store_motion(coast.forced, coast_transition(parameters, target, duration, coast.transition, time))
        store_motion(coast.target_after, propagate_target(parameters.forces, target, duration, time))


@kernel
def propagate(estimate: Estimate, parameters: FlightParameters, duration: float) -> None:
    target, coast = motion(estimate.target_gcrf), estimate.coast
    _find_coast(coast, parameters, target, duration, estimate.time - duration)
    forced = motion(coast.forced)
    if parameters.forces.curved:
        tide = second_order_tide(target, vec(estimate.relative_ric), mu_of(parameters.forces.primary))
        forced += Motion(tide * (0.5 * duration), tide) * duration
    store_motion(estimate.relative_ric, map_motion(coast.transition, motion(estimate.relative_ric)) + forced)
    copy_corner(coast.transition, estimate.transition, 6)
    store_motion(estimate.target_gcrf, motion(coast.target_after))
