"""The glideslope: a straight line, at a speed that is linear in the distance flown.

Okasha (2012), eq. 2.29-2.34. A start above the mean speed slows (inbound); one below it speeds up (outbound).
"""

import math

from fsw.astro.vectors import ZERO, Vec3, norm, vec
from fsw.guidance.reference import Reference
from fsw.kernels.kernel import kernel
from telemetry_defs.dictionary import Step

STEEPEST = 50.0  # e-foldings of speed over a leg; a leg of no length would need infinitely many


@kernel
def _e_foldings(speed_ratio: float) -> float:
    """The g at which (exp(g) - 1) / g equals the ratio of mean speed to start speed."""
    wanted = math.log(min(max(speed_ratio, 1.0 / STEEPEST), math.exp(STEEPEST) / STEEPEST))
    g = 2.0 * wanted
    for _ in range(60):  # Newton's method on the logarithm, which is convex and rises
        if abs(g) < 1e-4:
            return 2.0 * wanted - wanted * wanted / 3.0
        growth = math.expm1(g)
        step = (math.log(growth / g) - wanted) / (1.0 + 1.0 / growth - 1.0 / g)
        g -= step
        if abs(step) < 1e-10:
            break
    return g


@kernel
def glideslope(start: Vec3, end: Vec3, start_speed: float, duration: float, elapsed: float) -> Reference:
    """A start speed of zero asks for one speed throughout."""
    line = end - start
    g = _e_foldings(norm(line) / (start_speed * duration)) if start_speed > 0.0 else 0.0
    if g == 0.0:
        return Reference(start + line * (elapsed / duration), line / duration, ZERO)
    rate = g / duration
    velocity = line * (rate * math.exp(rate * elapsed) / math.expm1(g))
    return Reference(start + line * (math.expm1(rate * elapsed) / math.expm1(g)), velocity, velocity * rate)


@kernel
def path(step: Step, origin: Vec3, duration: float, elapsed: float) -> Reference:
    """Under continuous control, a waypoint too is a straight line at one speed."""
    return glideslope(origin, vec(step.position_m), step.start_speed_m_s, duration, elapsed)
