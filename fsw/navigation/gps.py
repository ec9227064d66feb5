"""Either vehicle's GPS position or velocity. Sievers, Zanetti and Woffinden, eq. 17-20."""

from fsw.astro.matrices import add_diagonal, fill
from fsw.astro.vectors import Vec3, store, vec, vec_at
from fsw.kernels.kernel import kernel
from fsw.navigation.core import Update
from fsw.navigation.estimate import GPS_BIASES, POSITION, TARGET_POSITION, Estimate, is_inertial
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket


@kernel
def linearise_gps(estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, which: int, update: Update) -> bool:
    """`which` counts the chaser's position and velocity, then the target's. False for the relative filter."""
    if not is_inertial(estimate):
        return False
    of_target, part = which >= 2, 3 * (which % 2)
    measured = (
        sensors.gps_position_m,
        sensors.gps_velocity_m_s,
        sensors.target_gps_position_m,
        sensors.target_gps_velocity_m_s,
    )[which]
    state, gps = (estimate.target_gcrf, tuning.target_gps) if of_target else (estimate.chaser_gcrf, tuning.gps)
    store(update.innovation, vec(measured) - vec_at(state, part))
    store(update.noise_variance, Vec3(1.0, 1.0, 1.0) * (gps.velocity_noise if part else gps.position_noise) ** 2)
    fill(update.jacobian, 0.0)
    add_diagonal(update.jacobian, 0, (TARGET_POSITION if of_target else POSITION) + part, 1.0)
    add_diagonal(update.jacobian, 0, GPS_BIASES + 3 * which, 1.0)
    return True
