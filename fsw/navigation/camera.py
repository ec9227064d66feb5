"""The camera's measurement: two angles across the predicted line of sight. Stastny (2022), eq. 4.39-4.42."""

from fsw.astro.kernel import kernel
from fsw.astro.vectors import ZERO, Mat3, Vec3, norm, store, unit, vec
from fsw.navigation.core import Update
from fsw.navigation.estimate import Estimate, dcm_body_from_ric
from fsw.navigation.line_of_sight import SHORTEST_RANGE_M, across, angles_across, chain_jacobian
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket


@kernel
def linearise_camera(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, position: Vec3, update: Update
) -> bool:
    """Innovation, Jacobian and noise about `position`. False if there is no line of sight."""
    dcm = dcm_body_from_ric(estimate)
    sight = dcm @ -position
    measured = vec(sensors.camera_direction)
    if norm(sight) < SHORTEST_RANGE_M or not abs(norm(measured) - 1.0) < 0.01:
        return False
    store(update.innovation, angles_across(sight, unit(measured)))
    store(update.noise_variance, Vec3(1.0, 1.0, 1.0) * tuning.camera_noise**2)
    rows = across(sight)
    chain_jacobian(Mat3(ZERO, rows.y, rows.z), sight, dcm, update)
    return True
