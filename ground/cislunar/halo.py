"""Southern near-rectilinear halo orbits (NRHO) about the Moon, by differential correction."""

import math

import numpy as np

from fsw.astro.three_body import DISTANCE, MASS_RATIO, RATE, coast_rotating, rotating_transition
from fsw.astro.vectors import Motion, Vec3
from telemetry_defs.records import Floats

NINE_TO_TWO_S = 1.51110546287394 / RATE  # nine orbits in two synodic months, to within a minute each
SHORTEST_S, LONGEST_S = 6.0 * 86400.0, 10.0 * 86400.0  # a shorter one grazes the Moon

_GUESS = ((1.022 - 1.0 + MASS_RATIO) * DISTANCE, -0.182 * DISTANCE, -0.103 * DISTANCE * RATE)
_FREE, _CROSSING = [0, 2, 4], [1, 3, 5]  # x, z and vy at apolune; y, vx and vz, which are zero at each apse
_STRIDE_S, _ITERATIONS = 1000.0, 6


def _at_apolune(x: float, z: float, speed: float) -> Motion:
    return Motion(Vec3(x, 0.0, z), Vec3(0.0, speed, 0.0))


def apolune(period_s: float = NINE_TO_TWO_S) -> Motion:
    """In the rotating frame. The orbit is its own mirror image, so half of it must end square to the mirror.

    Other periods are reached from 9:2 in short strides along the family, each guessed from the one before.
    """
    found, transition = list[Floats](), np.zeros((6, 6))
    for period in np.linspace(NINE_TO_TWO_S, period_s, 1 + math.ceil(abs(period_s - NINE_TO_TWO_S) / _STRIDE_S)):
        free = 2.0 * found[-1] - found[-2:][0] if found else np.array(_GUESS)
        for _ in range(_ITERATIONS):
            perilune = np.ravel(rotating_transition(_at_apolune(*free.tolist()), period / 2.0, transition))
            free -= np.linalg.solve(transition[np.ix_(_CROSSING, _FREE)], perilune[_CROSSING])
        found.append(free)
    return _at_apolune(*found[-1].tolist())


def halo_state(period_s: float, since_apolune_s: float) -> Motion:
    return coast_rotating(apolune(period_s), math.remainder(since_apolune_s, period_s))
