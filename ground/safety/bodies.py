"""How near a flight comes to the Earth, the Moon or its central body, and how wide its dispersion is there."""

import math

from fsw.astro.cislunar_frames import EarthMoon, moon_position
from fsw.astro.earth import RADIUS
from fsw.astro.three_body import MOON_RADIUS
from fsw.astro.vectors import ZERO, Mat3, Vec3, dot, norm, unit
from fsw.kernels.kernel import kernel
from telemetry_defs.records import Record


class Passage(Record):
    """Of one body, over the samples so far."""

    clearance: float  # m: the least altitude, less `sigmas` of it
    clearance_time: float
    spread: float  # the most that the position's sigma has been, over the distance
    spread_time: float


class Passages(Record):
    sigmas: float
    earth: Passage
    moon: Passage
    central: Passage  # of the lowest orbit that it allows, in a flight about one body


def start_passages(sigmas: float) -> Passages:
    return Passages.new(
        sigmas=sigmas, earth={"clearance": math.inf}, moon={"clearance": math.inf}, central={"clearance": math.inf}
    )


@kernel
def note_passages(passages: Passages, system: EarthMoon, time: float, position: Vec3, dispersion: Mat3) -> float:
    """Both in GCRF. Returns the distance from the nearer body's centre."""
    nearest, moon = math.inf, moon_position(system, time)
    for passage, centre, radius in ((passages.earth, ZERO, RADIUS), (passages.moon, moon, MOON_RADIUS)):
        distance, up = norm(position - centre), unit(position - centre)
        clearance = distance - radius - passages.sigmas * math.sqrt(abs(dot(up, dispersion @ up)))
        spread = math.sqrt(abs(dispersion.x.x + dispersion.y.y + dispersion.z.z)) / distance
        if clearance < passage.clearance:
            passage.clearance, passage.clearance_time = clearance, time
        if spread > passage.spread:
            passage.spread, passage.spread_time = spread, time
        nearest = min(nearest, max(distance, radius))
    return nearest
