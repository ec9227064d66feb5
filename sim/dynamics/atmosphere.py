"""Drag in a spherical atmosphere that turns with the Earth."""

import math

import numpy as np

from fsw.astro.earth import RADIUS, ROTATION_RATE
from fsw.astro.kepler import osculating_ellipse
from fsw.astro.vectors import Motion, Vec3, norm
from fsw.kernels.kernel import kernel

# Base altitude [km], density there [kg/m^3] and scale height [km]: the exponential model of
# Vallado, Fundamentals of Astrodynamics and Applications. Real density varies severalfold with the Sun.
_LAYERS = np.array(
    [
        (100.0, 5.297e-7, 5.877),
        (110.0, 9.661e-8, 7.263),
        (120.0, 2.438e-8, 9.473),
        (130.0, 8.484e-9, 12.636),
        (140.0, 3.845e-9, 16.149),
        (150.0, 2.070e-9, 22.523),
        (180.0, 5.464e-10, 29.740),
        (200.0, 2.789e-10, 37.105),
        (250.0, 7.248e-11, 45.546),
        (300.0, 2.418e-11, 53.628),
        (350.0, 9.518e-12, 53.298),
        (400.0, 3.725e-12, 58.515),
        (450.0, 1.585e-12, 60.828),
        (500.0, 6.967e-13, 63.822),
        (600.0, 1.454e-13, 71.835),
        (700.0, 3.614e-14, 88.667),
        (800.0, 1.170e-14, 124.64),
        (900.0, 5.245e-15, 181.05),
        (1000.0, 3.019e-15, 268.00),
    ]
)
LOWEST_ALTITUDE_M = 100e3


@kernel
def density(altitude: float) -> float:
    """Density [kg/m^3] at an altitude [m]."""
    height, layer = altitude / 1e3, 0
    while layer + 1 < len(_LAYERS) and height >= _LAYERS[layer + 1, 0]:
        layer += 1
    return float(_LAYERS[layer, 1]) * math.exp((_LAYERS[layer, 0] - height) / _LAYERS[layer, 2])


@kernel
def drag(state: Motion, ballistic: float) -> Vec3:
    position, velocity = state
    through_air = velocity + Vec3(position.y, -position.x, 0.0) * ROTATION_RATE
    return through_air * (-0.5 * ballistic * density(norm(position) - RADIUS) * norm(through_air))


def fit_at_perigee(state: Motion, span_m: float) -> tuple[float, float, float]:
    """One exponential, where drag is greatest: the radius, the density and the scale height. In no air, 0 for both."""
    p, e, _ = osculating_ellipse(state)
    perigee = p / (1.0 + e)
    low, high = density(perigee - RADIUS), density(perigee - RADIUS + span_m)
    return (perigee, low, span_m / math.log(low / high)) if high > 0.0 else (perigee, 0.0, 0.0)
