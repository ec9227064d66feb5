"""The last guard before the actuators: no NaN or infinity passes."""

import math

from fsw.astro.vectors import Vec3, is_finite, motion
from fsw.kernels.kernel import kernel
from fsw.navigation.state import Estimate


@kernel
def all_finite(estimate: Estimate, delta_v: Vec3, torque: Vec3) -> bool:
    variance = 0.0
    for i in range(estimate.state_count):
        variance += estimate.covariance[i, i]
    position, velocity = motion(estimate.relative_ric)
    return math.isfinite(variance) and is_finite(position + velocity + delta_v + torque)
