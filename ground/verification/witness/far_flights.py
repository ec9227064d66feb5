"""The flights that stay longest beyond a sensor's maximum range.

One in a thousand may miss the readings that its last correction needs, and end far off. Few witnesses would include
it, so LinCov follows such flights, with the range that many sigmas further.
"""

import itertools
from typing import NamedTuple

import numpy as np

from fsw.protection.tube import CLOSING, END, RADIUS, START, STEP
from ground.lincov.nominal import Analysis, analyse
from ground.lincov.tube import beyond
from ground.scenario.load import Scenario
from ground.verification.linear import limits_in_words, sensors_at_limit
from ground.verification.verdict import Verdict
from ground.verification.witness.spreads import longest_axes
from telemetry_defs.records import Floats

_LEVELS = (4.3, 3.7, 3.0, 2.3)  # sigmas: from one flight in 100,000 to one in 100, which witnesses do show
_SLIGHT = 0.2  # of a variance


class FarFlights(NamedTuple):
    tube: list[list[float]]  # wide enough for them too
    added: Floats  # to the variances of position and of velocity, at each step's end and at the flight's
    doubt: str = ""


def _variances(analysis: Analysis) -> Floats:
    spreads = np.array([*analysis.steps["end"]["dispersion"], analysis.last.dispersion])
    return np.array([longest_axes(spreads[:, part, part])[0] ** 2 for part in (slice(0, 3), slice(3, 6))])


def _widest(tube: list[list[float]], other: list[list[float]]) -> list[list[float]]:
    rows, others = np.array(tube), np.array(other)
    for row in rows:
        same = others[(others[:, STEP] == row[STEP]) & (others[:, START] < row[END]) & (others[:, END] > row[START])]
        row[[RADIUS, CLOSING]] = np.fmax.reduce(np.vstack([row, same]))[[RADIUS, CLOSING]]
    return list(rows.tolist())


def far_flights(scenario: Scenario, verdict: Verdict) -> FarFlights:
    usual, required, names = (
        _variances(verdict.analysis),
        scenario.file.requirements,
        sensors_at_limit(scenario, verdict, _LEVELS[0]),
    )
    tube, added = verdict.analysis.tube, np.zeros_like(usual)
    for further, nearer in itertools.pairwise(_LEVELS) if names and tube else ():
        given = scenario.flight, scenario.world, verdict.plan.rows, True, required.drift_interval_s, lambda _: None
        far = analyse(*given, further, True, scenario.departure, scenario.file.protection.tube_sigma)
        if far.aborted_at is not None:  # its figures stop short
            return FarFlights(
                tube, added, f"a flight {further:g} sigma beyond {limits_in_words(names)} does not complete the plan"
            )
        excess = np.fmax(_variances(far) - usual, 0.0)
        tube = _widest(tube, far.tube) if further == _LEVELS[0] and far.tube else tube
        added += (beyond(nearer) - beyond(further)) * excess
        if np.all(beyond(_LEVELS[-1]) * excess <= _SLIGHT * usual):
            break
    if np.all(added <= _SLIGHT * usual):
        return FarFlights(tube, added)
    return FarFlights(
        tube,
        added,
        f"a few flights stay beyond {limits_in_words(names)} for too long, and end far off",
    )
