"""Both vehicles' own motion under the Earth and the Moon."""

from fsw.astro.cislunar_frames import gcrf_transition
from fsw.astro.vectors import motion, store_motion
from fsw.kernels.kernel import on_demand
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.inertial import set_coast
from fsw.navigation.layout import POSITION
from fsw.navigation.state import Estimate, derive_relative
from fsw.parameters import FlightParameters


@on_demand
def propagate(estimate: Estimate, parameters: FlightParameters, duration: float) -> None:
    system, coast = parameters.forces.earth_moon, scratch_matrix(6, 6)
    for first, state in ((POSITION, estimate.chaser_gcrf), (estimate.blocks.target, estimate.target_gcrf)):
        store_motion(state, gcrf_transition(system, estimate.time - duration, motion(state), duration, coast))
        set_coast(estimate.transition, first, coast)
    derive_relative(estimate)
