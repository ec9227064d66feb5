"""The nozzles' errors, as noise. Those that are steady count for as many cycles as a control loop lets them add up."""

from fsw.astro.vectors import ZERO, Mat3, Vec3, cross, dot, times, vec
from fsw.control.jets import Jets
from fsw.kernels.kernel import kernel
from fsw.parameters import FlightParameters
from ground.lincov.products import product_covariance
from telemetry_defs.vehicle_records import Nozzles

_AT_ONCE = 2.0  # nozzles that share a correction, and so average their errors


@kernel
def torque_variance(nozzles: Nozzles, jets: Jets, parameters: FlightParameters) -> Vec3:
    """Of the latest cycle's angular impulse, about each body axis."""
    total, repeats = ZERO, parameters.rate_hz / parameters.control.attitude_frequency
    for i in range(nozzles.count):
        place, square = vec(nozzles.position[i]), (nozzles.thrust[i] * jets.on_times[i]) ** 2
        arm = cross(place, vec(nozzles.direction[i]))
        total += times(arm, arm) * (
            square * (nozzles.proportional_noise[i] ** 2 + nozzles.scale_error[i] ** 2 * repeats)
        )
        total += Vec3(1.0, 1.0, 1.0) * (square * nozzles.misalignment[i] ** 2 * repeats * dot(place, place) / 3.0)
    return total


@kernel
def correction_errors(nozzles: Nozzles, correction: Mat3, repeats: float) -> Mat3:
    """The covariance that they add to a correction of that covariance, in body axes."""
    along = across = 0.0
    for i in range(nozzles.count):
        along += nozzles.proportional_noise[i] ** 2 + nozzles.scale_error[i] ** 2 * repeats
        across += nozzles.misalignment[i] ** 2 * repeats
    return product_covariance(correction, along / nozzles.count / _AT_ONCE, across / nozzles.count / _AT_ONCE)
