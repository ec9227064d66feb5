"""The star tracker's measurement. Okasha (2012), eq. 5.58-5.61."""

from fsw.astro.matrices import add_diagonal, fill
from fsw.astro.rotations import compose, quaternion, turn, turn_between
from fsw.astro.vectors import Vec3, dot, store, vec
from fsw.kernels.kernel import kernel
from fsw.navigation.core import Update
from fsw.navigation.estimate import ATTITUDE, STAR_TRACKER_MISALIGNMENT, Estimate, has_attitude
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket


@kernel
def linearise_star_tracker(estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, update: Update) -> bool:
    """Innovation, Jacobian and noise. False if the reading is no unit quaternion."""
    measured = quaternion(sensors.star_tracker_attitude)
    if not (has_attitude(estimate) and abs(measured.scalar**2 + dot(measured.vector, measured.vector) - 1.0) < 0.02):
        return False
    predicted = compose(quaternion(estimate.attitude), turn(vec(estimate.star_tracker_misalignment)))
    store(update.innovation, turn_between(predicted, measured))
    variance = tuning.star_tracker_noise**2
    store(update.noise_variance, Vec3(variance, variance, variance + tuning.star_tracker_roll_noise**2))
    fill(update.jacobian, 0.0)
    add_diagonal(update.jacobian, 0, ATTITUDE, 1.0)
    add_diagonal(update.jacobian, 0, STAR_TRACKER_MISALIGNMENT, 1.0)
    return True
