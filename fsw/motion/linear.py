"""Relative motion by a linear model, with second-order differential gravity where the truth is nonlinear."""

from fsw.astro.bodies import mu_of
from fsw.astro.matrices import copy_corner, map_motion
from fsw.astro.vectors import Motion, motion, store_motion, vec
from fsw.kernels.kernel import kernel
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.relative_motion import coast_transition, second_order_tide
from fsw.navigation.state import Estimate
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import FlightParameters


@kernel
def propagate(estimate: Estimate, parameters: FlightParameters, duration: float) -> None:
    target, coast = motion(estimate.target_gcrf), scratch_matrix(6, 6)
    time = estimate.time - duration
    forced = coast_transition(parameters, target, duration, coast, time)
    if parameters.forces.curved:
        tide = second_order_tide(target, vec(estimate.relative_ric), mu_of(parameters.forces.primary))
        forced += Motion(tide * (0.5 * duration), tide) * duration
    store_motion(estimate.relative_ric, map_motion(coast, motion(estimate.relative_ric)) + forced)
    copy_corner(coast, estimate.transition, 6)
    store_motion(estimate.target_gcrf, propagate_target(parameters.forces, target, duration, time))
