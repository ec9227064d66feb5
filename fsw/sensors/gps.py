"""Either vehicle's GPS position or velocity. Sievers, Zanetti and Woffinden, eq. 17-20."""

from fsw.astro.matrices import add_diagonal
from fsw.astro.vectors import Vec3, store, vec, vec_at
from fsw.kernels.kernel import on_demand
from fsw.navigation.core import Update
from fsw.navigation.layout import POSITION
from fsw.navigation.state import Estimate, bias_of
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.suite import measurement_number, source_number

_FIRST, _FIRST_BIAS = measurement_number("gps_position"), source_number("gps.position_bias")


@on_demand
def linearise(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, which: int, shift: Vec3, update: Update
) -> bool:
    """The four measurements, and their biases, count the chaser's position and velocity, then the target's."""
    if not estimate.blocks.inertial:
        return False
    index = which - _FIRST
    of_target, part = index >= 2, 3 * (index % 2)
    measured = (
        sensors.gps_position_m,
        sensors.gps_velocity_m_s,
        sensors.target_gps_position_m,
        sensors.target_gps_velocity_m_s,
    )[index]
    state, gps = (estimate.target_gcrf, tuning.target_gps) if of_target else (estimate.chaser_gcrf, tuning.gps)
    store(update.innovation, vec(measured) - vec_at(state, part) - bias_of(estimate, _FIRST_BIAS + index))
    store(update.noise_variance, Vec3(1.0, 1.0, 1.0) * (gps.velocity_noise if part else gps.position_noise) ** 2)
    add_diagonal(update.jacobian, 0, (estimate.blocks.target if of_target else POSITION) + part, 1.0)
    return True
