"""The camera's measurement: two angles across the predicted line of sight. Stastny (2022), eq. 4.39-4.42."""

from fsw.astro.matrices import block
from fsw.astro.vectors import ZERO, Mat3, Vec3, norm, product, store, transpose, unit, vec
from fsw.kernels.kernel import kernel, on_demand
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.core import Update
from fsw.navigation.line_of_sight import SHORTEST_RANGE_M, across, angles_across, sight_from
from fsw.navigation.partials import add_by_mount, add_by_sight
from fsw.navigation.state import Estimate, relative_covariance, sensor_axes
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket


@kernel
def _second_order_variance(estimate: Estimate, rows_ric: Mat3, distance: float) -> Vec3:
    """Of each angle: the product of the errors along and across the line of sight, over the range squared.

    A filter that leaves it out reads range into its own corrections, and grows sure of a wrong one.
    """
    covariance = scratch_matrix(6, 6)
    relative_covariance(estimate, covariance)
    spread = product(product(rows_ric, block(covariance, 0, 0)), transpose(rows_ric))
    along = spread.x
    return Vec3(0.0, along.x * spread.y.y + along.y**2, along.x * spread.z.z + along.z**2) / distance**2


@on_demand
def linearise(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, which: int, shift: Vec3, update: Update
) -> bool:
    dcm = sensor_axes(estimate, vec(estimate.camera_misalignment))
    mount = vec(tuning.camera_mount)
    sight = sight_from(mount, vec(estimate.camera_misalignment), dcm @ -(vec(estimate.relative_ric) + shift))
    measured = vec(sensors.camera_direction)
    if norm(sight) < SHORTEST_RANGE_M or not abs(norm(measured) - 1.0) < 0.01:
        return False
    store(update.innovation, angles_across(sight, unit(measured)))
    rows = across(sight)
    curvature = _second_order_variance(estimate, product(rows, dcm), norm(sight))
    store(update.noise_variance, Vec3(1.0, 1.0, 1.0) * tuning.camera_noise**2 + curvature)
    add_by_sight(estimate, Mat3(ZERO, rows.y, rows.z), sight, dcm, shift, update)
    add_by_mount(estimate, Mat3(ZERO, rows.y, rows.z), mount, update)
    return True
