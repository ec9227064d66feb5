"""Relative motion as the difference of two orbits. It holds at any range, and for a cycle of any length."""

from fsw.astro.frames import gcrf_to_ric, offset_to_gcrf, offset_to_ric, ric_to_gcrf
from fsw.astro.matrices import map_motion, set_column, unit_motion
from fsw.astro.vectors import motion, store_motion
from fsw.kernels.kernel import on_demand
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.inertial import orbit_transition
from fsw.navigation.state import Estimate
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import FlightParameters


@on_demand
def propagate(estimate: Estimate, parameters: FlightParameters, duration: float) -> None:
    forces, target, coast = parameters.forces, motion(estimate.target_gcrf), scratch_matrix(6, 6)
    start, time = ric_to_gcrf(target, motion(estimate.relative_ric)), estimate.time - duration
    chaser = orbit_transition(forces, forces.chaser_ballistic, start, duration, coast, time)
    later = propagate_target(forces, target, duration, time)
    for column in range(6):
        moved = map_motion(coast, offset_to_gcrf(target, unit_motion(column)))
        set_column(estimate.transition, column, offset_to_ric(later, moved))
    store_motion(estimate.relative_ric, gcrf_to_ric(later, chaser))
    store_motion(estimate.target_gcrf, later)
