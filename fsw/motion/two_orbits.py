"""Both vehicles' own orbits about one body. Sievers, Zanetti and Woffinden, section II."""

from fsw.astro.vectors import motion, store_motion
from fsw.kernels.kernel import on_demand
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.inertial import orbit_transition, set_coast
from fsw.navigation.layout import POSITION
from fsw.navigation.state import Estimate, derive_relative
from fsw.parameters import FlightParameters


@on_demand
def propagate(estimate: Estimate, parameters: FlightParameters, duration: float) -> None:
    forces, coast, time = parameters.forces, scratch_matrix(6, 6), estimate.time - duration
    for first, state, ballistic in (
        (POSITION, estimate.chaser_gcrf, forces.chaser_ballistic),
        (estimate.blocks.target, estimate.target_gcrf, forces.target_ballistic),
    ):
        store_motion(state, orbit_transition(forces, ballistic, motion(state), duration, coast, time))
        set_coast(estimate.transition, first, coast)
    derive_relative(estimate)
