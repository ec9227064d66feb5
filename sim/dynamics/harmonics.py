"""A full gravity field, in Pines's form, which is regular at the poles.

The potential is mu / r times the sum of (R / r)^n A(n, m; u) (C r_m + S i_m), where s, t and u are the direction's
components, r_m + i i_m is (s + i t)^m, and A is a normalised derivative of a Legendre polynomial.
"""

import math

import numpy as np

from fsw.astro.vectors import Vec3, dot, norm
from fsw.kernels.kernel import Vector, kernel
from telemetry_defs.records import Floats

MOST_DEGREE = 360
_HEAD, _WIDTH = 2, 4


def harmonics_table(mu: float, radius: float, cosines: Floats, sines: Floats) -> Floats:
    """From fully normalised coefficients, by degree and order. Each term has two factors of the recursion in n."""
    m, n = (each.astype(float) for each in np.triu_indices(len(cosines)))
    with np.errstate(all="ignore"):
        first = np.sqrt((2 * n - 1) * (2 * n + 1) / ((n - m) * (n + m)))
        second = np.sqrt((2 * n + 1) * (n + m - 1) * (n - m - 1) / ((n - m) * (n + m) * (2 * n - 3)))
    orders = np.arange(1, len(cosines))
    first[n == m] = np.r_[1.0, np.sqrt(2.0 * np.cumprod((2 * orders + 1) / (2 * orders)))]  # A(m, m) itself
    second[n <= m + 1] = 0.0
    places = n.astype(int), m.astype(int)
    return np.append([mu, radius], np.column_stack([first, second, cosines[places], sines[places]]))


@kernel
def field_gravity(table: Vector, degree: int, position: Vec3) -> Vec3:
    """In the body's axes. It is NaN if the table is not of that degree."""
    if not 0 <= degree <= MOST_DEGREE or len(table) != _HEAD + _WIDTH * (degree + 1) * (degree + 2) // 2:
        return position * math.nan
    distance = norm(position)
    up, ratio = position / distance, table[1] / distance
    real, imaginary, last_real, last_imaginary, power = 1.0, 0.0, 0.0, 0.0, 1.0
    by_s, by_t, by_u, inward, place = 0.0, 0.0, 0.0, 0.0, _HEAD
    for m in range(degree + 1):
        value, before, slope, slope_before = table[place] * power, 0.0, 0.0, 0.0  # each with its (R / r)^n
        c, s, c_slope, s_slope = value * table[place + 2], value * table[place + 3], 0.0, 0.0
        c_inward, s_inward = c * (m + 1), s * (m + 1)
        for n in range(m + 1, degree + 1):
            place += _WIDTH
            a, b = table[place] * ratio, table[place + 1] * ratio * ratio
            slope, slope_before = a * up.z * slope + (a * value - b * slope_before), slope
            value, before = a * up.z * value - b * before, value
            with_c, with_s = value * table[place + 2], value * table[place + 3]
            c, s, c_inward, s_inward = c + with_c, s + with_s, c_inward + with_c * (n + 1), s_inward + with_s * (n + 1)
            c_slope, s_slope = c_slope + slope * table[place + 2], s_slope + slope * table[place + 3]
        by_s += m * (c * last_real + s * last_imaginary)
        by_t += m * (s * last_real - c * last_imaginary)
        by_u += c_slope * real + s_slope * imaginary
        inward += c_inward * real + s_inward * imaginary
        last_real, last_imaginary, power, place = real, imaginary, power * ratio, place + _WIDTH
        real, imaginary = real * up.x - imaginary * up.y, real * up.y + imaginary * up.x
    gradient = Vec3(by_s, by_t, by_u)
    return (gradient - up * (dot(up, gradient) + inward)) * (float(table[0]) / distance**2)
