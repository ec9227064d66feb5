"""Fills the navigation packet from the estimate."""

import math

from fsw.astro.rotations import quaternion, store_quaternion
from fsw.astro.vectors import ZERO, Vec3, motion, store, vec
from fsw.kernels.kernel import Matrix, Vector, kernel, on_demand
from fsw.kernels.memory import member_reader, offsets
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.core import ABSENT, ACCEPTED, REJECTED, Update
from fsw.navigation.layout import ATTITUDE, POSITION, VELOCITY
from fsw.navigation.state import MEASURED, MEASUREMENT_COUNT, Estimate, relative_covariance, update_of
from telemetry_defs.dictionary import Diagnostic, NavigationPacket

_DIAGNOSTICS, _diagnostic_at = offsets(NavigationPacket, MEASURED), member_reader(Diagnostic)


@kernel
def _sigmas(covariance: Matrix, first: int) -> Vec3:
    x, y, z = covariance[first, first], covariance[first + 1, first + 1], covariance[first + 2, first + 2]
    return Vec3(math.sqrt(max(x, 0.0)), math.sqrt(max(y, 0.0)), math.sqrt(max(z, 0.0)))


@kernel
def _report_update(update: Update, gate: float, out: Diagnostic) -> None:
    if update.status == ABSENT and out.status == ABSENT:
        return
    tested = update.status in (ACCEPTED, REJECTED)
    out.status = update.status
    store(out.innovation, vec(update.innovation) if tested else ZERO)
    store(out.variance, vec(update.innovation_variance) if tested else ZERO)
    out.test_ratio = update.distance_squared / gate**2 if tested else 0.0


@kernel
def report_estimate(estimate: Estimate, gate: float, out: NavigationPacket) -> None:
    position, velocity = motion(estimate.relative_ric)
    store(out.position_m, position)
    store(out.velocity_m_s, velocity)
    covariance = scratch_matrix(6, 6)
    relative_covariance(estimate, covariance)
    store(out.position_sigma_m, _sigmas(covariance, POSITION))
    store(out.velocity_sigma_m_s, _sigmas(covariance, VELOCITY))
    position, velocity = motion(estimate.target_gcrf)
    store(out.target_position_m, position)
    store(out.target_velocity_m_s, velocity)
    store_quaternion(out.attitude, quaternion(estimate.attitude))
    store(out.attitude_sigma_rad, _sigmas(estimate.covariance, ATTITUDE) if estimate.blocks.has_attitude else ZERO)
    store(out.gyro_bias_rad_s, vec(estimate.gyro_bias) + vec(estimate.gyro_constant_bias))
    store(out.star_tracker_misalignment_rad, vec(estimate.star_tracker_misalignment))
    store(out.lidar_misalignment_rad, vec(estimate.lidar_misalignment))
    for which in range(MEASUREMENT_COUNT):
        _report_update(update_of(estimate, which), gate, _diagnostic_at(out, _DIAGNOSTICS[which]))


@on_demand
def report_target(estimate: Estimate, mating: Vector, out: NavigationPacket) -> None:
    """Where the filter has its rotation."""
    store_quaternion(out.target_attitude, quaternion(estimate.target_attitude))
    store(out.target_rate_rad_s, vec(estimate.target_rate_body))
    store(out.target_attitude_sigma_rad, _sigmas(estimate.covariance, estimate.blocks.spin))
    store(out.target_rate_sigma_rad_s, _sigmas(estimate.covariance, estimate.blocks.spin + 3))
    store(out.port_position_m, vec(mating))
    store(out.port_velocity_m_s, vec(mating[3:]))
    store(out.port_turn_rad, vec(mating[6:]))
    store(out.port_rate_rad_s, vec(mating[9:]))
