"""Relative motion about a circular orbit."""

import math

from fsw.astro.matrices import add_block, fill
from fsw.astro.vectors import Mat3, Vec3
from fsw.kernels.kernel import Matrix, kernel


@kernel
def cw_transition(n: float, duration: float, out: Matrix) -> None:
    """The 6 x 6 transition matrix at mean motion n. Okasha (2012), eq. 2.24, with its first entry mended."""
    angle = n * duration
    s, c = math.sin(angle), math.cos(angle)
    versine = 2.0 * math.sin(0.5 * angle) ** 2  # 1 - cos, without the cancellation
    rr = Mat3(Vec3(1.0 + 3.0 * versine, 0.0, 0.0), Vec3(6.0 * (s - angle), 1.0, 0.0), Vec3(0.0, 0.0, c))
    rv = Mat3(Vec3(s, 2.0 * versine, 0.0), Vec3(-2.0 * versine, 4.0 * s - 3.0 * angle, 0.0), Vec3(0.0, 0.0, s))
    vr = Mat3(Vec3(3.0 * s, 0.0, 0.0), Vec3(-6.0 * versine, 0.0, 0.0), Vec3(0.0, 0.0, -s))
    vv = Mat3(Vec3(c, 2.0 * s, 0.0), Vec3(-2.0 * s, 1.0 - 4.0 * versine, 0.0), Vec3(0.0, 0.0, c))
    fill(out, 0.0)
    add_block(out, 0, 0, rr, 1.0)
    add_block(out, 0, 3, rv, 1.0 / n)
    add_block(out, 3, 0, vr, n)
    add_block(out, 3, 3, vv, 1.0)
