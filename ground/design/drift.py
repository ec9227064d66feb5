"""Free drifts of days, on the truth model."""

import math

import numpy as np

from fsw.astro.vectors import Motion, closest_approach, motion, norm, store
from fsw.kernels.kernel import Matrix, Vector, kernel
from ground.design.draft import orbit_rate
from ground.scenario.load import Scenario
from sim.dynamics.translation import LONGEST_STEP_S, Pair, coast_from
from sim.parameters import TruthParameters
from telemetry_defs.records import Floats

# Both vehicles make nearly the same error at this step, so their difference keeps seven digits.
_STEPS_IN_AN_ORBIT = 360
DAY_S = 86400.0


@kernel
def closest_returns(world: TruthParameters, starts: Matrix, duration: float, steps: int, out: Vector) -> None:
    """For each relative state at the start: the least range after the first peak, or the last if none comes."""
    step = duration / steps
    for row in range(len(starts)):
        pair, least = Pair(motion(world.start.target_gcrf), motion(starts[row])), math.inf
        has_risen = False
        for count in range(steps):
            before, pair = pair.chaser.position, coast_from(world, pair, count * step, step, step)
            rises = norm(pair.chaser.position) > norm(before)
            if least < math.inf or (has_risen and not rises):
                least = min(least, closest_approach(before, pair.chaser.position))
            has_risen |= rises
        out[row] = min(least, norm(pair.chaser.position))


@kernel
def fill_path(world: TruthParameters, target: Motion, relative: Motion, time: float, step: float, out: Matrix) -> None:
    pair = Pair(target, relative)
    for count in range(len(out)):
        store(out[count], pair.chaser.position)
        pair = coast_from(world, pair, time + count * step, step, step)


def step_count(scenario: Scenario, duration_s: float) -> int:
    return math.ceil(_STEPS_IN_AN_ORBIT * duration_s * orbit_rate(scenario) / (2.0 * math.pi))


def coasted(scenario: Scenario, state: Floats, duration_s: float) -> Pair:
    """From the flight's start."""
    return coast_from(scenario.world, Pair(scenario.orbits.target_gcrf, motion(state)), 0.0, duration_s, LONGEST_STEP_S)


def drift_path(scenario: Scenario, state: Floats, time_s: float, days: float) -> tuple[Floats, Floats]:
    """Times from its start, and positions."""
    times = np.linspace(0.0, days * DAY_S, step_count(scenario, days * DAY_S) + 1)
    target, path = coasted(scenario, state, time_s).target, np.zeros((len(times), 3))
    fill_path(scenario.world, target, motion(state), time_s, float(times[1]), path)
    return times, path
