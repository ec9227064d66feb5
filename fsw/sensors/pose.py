"""The pose sensor's measurements: the attitude of the target's port in the chaser's axes, and then its place."""

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.matrices import add_block, add_diagonal
from fsw.astro.rotations import body_axes, compose, inverse, quaternion, rotate, turn, turn_between
from fsw.astro.vectors import IDENTITY, Vec3, cross_matrix, dot, motion, product, store, transpose, vec
from fsw.kernels.kernel import on_demand
from fsw.navigation.core import Update
from fsw.navigation.layout import ATTITUDE
from fsw.navigation.partials import add_by_sight
from fsw.navigation.state import Estimate
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.suite import measurement_number

_OF_ATTITUDE = measurement_number("pose_attitude")


@on_demand
def linearise(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, which: int, shift: Vec3, update: Update
) -> bool:
    """False if the reading has no unit quaternion."""
    measured, port, spin = quaternion(sensors.pose_attitude), tuning.target_rotation.port, estimate.blocks.spin
    if not (spin and abs(measured.scalar**2 + dot(measured.vector, measured.vector) - 1.0) < 0.02):
        return False
    attitude = quaternion(estimate.attitude)
    target_in_body = compose(inverse(attitude), quaternion(estimate.target_attitude))
    body_from_target = transpose(body_axes(target_in_body))
    if which == _OF_ATTITUDE:
        predicted = compose(turn(vec(estimate.pose_angle_bias)), compose(target_in_body, quaternion(port.frame)))
        store(update.innovation, rotate(predicted, turn_between(predicted, measured)))
        store(update.noise_variance, Vec3(1.0, 1.0, 1.0) * tuning.pose.angle_noise**2)
        add_diagonal(update.jacobian, 0, ATTITUDE, -1.0)
        add_block(update.jacobian, 0, spin, body_from_target, 1.0)
        return True

    axes = product(body_axes(attitude), transpose(dcm_ric_from_gcrf(motion(estimate.target_gcrf))))
    from_centre = body_from_target @ vec(port.position) - axes @ (vec(estimate.relative_ric) + shift)
    expected = from_centre - vec(tuning.pose.mount) + vec(estimate.pose_position_bias)
    store(update.innovation, vec(sensors.pose_position_m) - expected)
    store(update.noise_variance, Vec3(1.0, 1.0, 1.0) * tuning.pose.position_noise**2)
    add_by_sight(estimate, IDENTITY, from_centre, axes, shift, update)
    add_block(update.jacobian, 0, spin, product(body_from_target, cross_matrix(-vec(port.position))), 1.0)
    return True
