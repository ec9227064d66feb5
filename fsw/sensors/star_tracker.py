"""The star tracker's measurement. Okasha (2012), eq. 5.58-5.61."""

from fsw.astro.rotations import compose, quaternion, turn, turn_between
from fsw.astro.vectors import IDENTITY, Vec3, dot, store, vec
from fsw.kernels.kernel import kernel
from fsw.navigation.core import Update
from fsw.navigation.partials import add_by_turn
from fsw.navigation.state import Estimate
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket


@kernel
def linearise(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, which: int, shift: Vec3, update: Update
) -> bool:
    """False if the reading is no unit quaternion."""
    measured = quaternion(sensors.star_tracker_attitude)
    if not (
        estimate.blocks.has_attitude and abs(measured.scalar**2 + dot(measured.vector, measured.vector) - 1.0) < 0.02
    ):
        return False
    predicted = compose(quaternion(estimate.attitude), turn(vec(estimate.star_tracker_misalignment)))
    store(update.innovation, turn_between(predicted, measured))
    variance = tuning.star_tracker_noise**2
    store(update.noise_variance, Vec3(variance, variance, variance + tuning.star_tracker_roll_noise**2))
    add_by_turn(estimate, IDENTITY, update)
    return True
