"""How near a cislunar flight comes to the Earth and the Moon, and how wide its dispersion is beside that distance."""

import math

from fsw.astro.cislunar_frames import moon_position
from fsw.astro.earth import RADIUS
from fsw.astro.kernel import kernel
from fsw.astro.matrices import block
from fsw.astro.three_body import MOON_RADIUS
from fsw.astro.vectors import ZERO, dot, norm, unit, vec
from fsw.navigation.estimate import Estimate
from ground.lincov.engine import DISPERSION, Augmented
from telemetry_defs.records import Record


class Passage(Record):
    """Of one body, over the cycles so far."""

    clearance: float  # m: the least altitude, less `sigmas` of it
    clearance_time: float
    spread: float  # the most that the position's sigma has been, over the distance
    spread_time: float


class Passages(Record):
    sigmas: float
    earth: Passage
    moon: Passage


def start_passages(sigmas: float) -> Passages:
    return Passages.new(sigmas=sigmas, earth={"clearance": math.inf}, moon={"clearance": math.inf})


@kernel
def note_passages(passages: Passages, augmented: Augmented, estimate: Estimate) -> None:
    dispersion, moon = (
        block(augmented.covariance, DISPERSION, DISPERSION),
        moon_position(estimate.earth_moon, estimate.time),
    )
    for passage, centre, radius in ((passages.earth, ZERO, RADIUS), (passages.moon, moon, MOON_RADIUS)):
        offset = vec(estimate.chaser_gcrf) - centre
        clearance = (
            norm(offset) - radius - passages.sigmas * math.sqrt(abs(dot(unit(offset), dispersion @ unit(offset))))
        )
        spread = math.sqrt(abs(dispersion.x.x + dispersion.y.y + dispersion.z.z)) / norm(offset)
        if clearance < passage.clearance:
            passage.clearance, passage.clearance_time = clearance, estimate.time
        if spread > passage.spread:
            passage.spread, passage.spread_time = spread, estimate.time
