"""Southern near-rectilinear halo orbits (NRHO) about the Moon, by differential correction, and under an ephemeris."""

import itertools
import math

import numpy as np

from fsw.astro.cislunar_frames import EarthMoon, coast_in_frame, moon_state, transition_in_frame
from fsw.astro.ephemeris import PIECE_S, PIECES
from fsw.astro.three_body import DISTANCE, MASS_RATIO, RATE, coast_rotating, rotating_transition
from fsw.astro.vectors import Motion, Vec3, dot, motion, norm, unit
from ground.errors import InputError
from telemetry_defs.records import Floats

NINE_TO_TWO_S = 1.51110546287394 / RATE  # nine orbits in two synodic months, to within a minute each
SHORTEST_S, LONGEST_S = 6.0 * 86400.0, 10.0 * 86400.0  # a shorter one grazes the Moon

_GUESS = ((1.022 - 1.0 + MASS_RATIO) * DISTANCE, -0.182 * DISTANCE, -0.103 * DISTANCE * RATE)
_FREE, _CROSSING = [0, 2, 4], [1, 3, 5]  # x, z and vy at apolune; y, vx and vz, which are zero at each apse
_STRIDE_S, _ITERATIONS = 1000.0, 6
_NODES = np.array([-0.35, -0.175, 0.0, 0.175, 0.35])  # in orbits from apolune
_MOST_SHOTS, _JOINED_M, _LARGEST_MOVE_M = 40, 0.01, 5e6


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


def _scaled(system: EarthMoon, time_s: float, state: Motion) -> Motion:
    """From the circular problem to the real Moon's rotating frame, whose lengths and pace go with its distance."""
    position, velocity = moon_state(system, time_s)
    size, growth = norm(position) / DISTANCE, dot(unit(position), velocity) / DISTANCE
    return Motion(state.position * size, state.velocity * size**-0.5 + state.position * growth)


def carried_over(system: EarthMoon, period_s: float, since_apolune_s: float) -> Motion:
    """The state at time 0, in the rotating frame, of the orbit under that ephemeris that stays nearest to the halo.

    Multiple shooting: states of the halo are moved by the least that joins them. They lie away from perilune, where
    a small shift in time is a large one in the state.
    """
    phase_s, first_s = math.remainder(since_apolune_s, period_s), -float(system.ephemeris.lead)
    orbits = np.arange(-5, 7)[:, None] + _NODES
    times = np.sort(orbits.ravel()) * period_s - phase_s
    times = times[(times >= first_s) & (times <= first_s + PIECES * PIECE_S)].tolist()
    top, count = apolune(period_s), len(times)
    halo = [coast_rotating(top, math.remainder(time + phase_s, period_s)) for time in times]
    states = np.array([np.ravel(_scaled(system, time, state)) for time, state in zip(times, halo, strict=True)])
    scales, transition = np.repeat([1.0, RATE], 3), np.zeros((6, 6))
    for _ in range(_MOST_SHOTS):
        gaps, partials = np.zeros((count - 1, 6)), np.zeros((count - 1, 6, count, 6))
        for i, (start_s, end_s) in enumerate(itertools.pairwise(times)):
            end = transition_in_frame(system, start_s, motion(states[i]), end_s - start_s, transition)
            gaps[i] = (np.ravel(end) - states[i + 1]) / scales
            partials[i, :, i], partials[i, :, i + 1] = transition * scales / scales[:, None], -np.eye(6)
        if not np.isfinite(gaps).all():
            break
        if np.abs(gaps).max() < _JOINED_M:
            nearest = int(np.argmin(np.abs(times)))
            return coast_in_frame(system, times[nearest], motion(states[nearest]), -times[nearest])
        change = np.linalg.lstsq(partials.reshape(6 * count - 6, -1), -gaps.ravel(), rcond=None)[0]
        states += change.reshape(count, 6) * scales * min(1.0, _LARGEST_MOVE_M / np.abs(change).max())
    raise InputError("target.nrho: no orbit like it was found at this epoch. Choose a period_s nearer the default")
