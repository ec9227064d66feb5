"""What the flights say of the monitors: how likely each is to trip, and how wide the tube must be."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.parameters import MONITORS
from fsw.protection.health import CONVINCING
from fsw.protection.nozzles import CONVICTION
from fsw.protection.tube import CLOSING, RADIUS
from ground.flights import peaks
from ground.flights.samples import Samples
from ground.scenario.load import Scenario
from telemetry_defs.records import Floats

_TAILS = (3, 10, 30)  # how many of the largest values a tail is fitted to
_HEAVY = 0.45  # a Gaussian tail has an index of 0.15, an exponential one of 0.3, and that of 1 / x has 1
_SIZED_FOR = 1e-5
_LEAST_SIGMAS, _GROWTH, _MOST_ROUNDS = 4.0, 1.15, 80
_BEYOND_THE_WORST = 1.5
_LIMITS = {
    "outside_tube": (peaks.STRAYING, RADIUS),
    "stale_navigation": (peaks.FILTER_BOUND, RADIUS),
    "closing_speed": (peaks.CLOSING, CLOSING),
}


def tail_chance(values: Floats, limit: float, may_be_heavy: bool = False) -> float:
    """The chance that a flight's value reaches the limit, by a tail fitted to the largest values.

    It is exponential, or a power law where they call for one, as when some flights meet a singular transfer time.
    """
    ordered = np.sort(np.nan_to_num(values, nan=math.inf))[::-1]
    if ordered[0] >= limit:
        return float(np.mean(ordered >= limit))
    chances = [0.0]
    for count in (count for count in _TAILS if 4 * count <= len(ordered)):
        if (excess := float(np.mean(ordered[:count] - ordered[count]))) > 0.0:
            chances.append(count / len(ordered) * math.exp(-(limit - ordered[count]) / excess))
    count = _TAILS[-1]
    if may_be_heavy and 4 * count <= len(ordered) and ordered[count] > 0.0:
        index = float(np.mean(np.log(ordered[:count] / ordered[count])))  # Hill's
        chances += [count / len(ordered) * (limit / ordered[count]) ** (-1.0 / index)] if index > _HEAVY else []
    return max(chances)


def _usage(values: Floats, limits: Floats) -> Floats:
    """For each flight, the most that it uses of any segment's room beyond the usual flight. At 1 it trips."""
    usual = np.median(values, axis=0)
    return np.asarray(np.where(limits > usual, (values - usual) / (limits - usual), math.inf).max(axis=1))


def tube_usage(tube: list[list[float]], samples: Samples) -> float:
    rows = np.array(tube)
    return max(
        (float(_usage(samples.peaks[..., k], rows[:, column]).max()) for k, column in _LIMITS.values() if tube),
        default=0.0,
    )


def _widened(values: Floats, limits: Floats) -> tuple[Floats, float]:
    """Only the segments that need it. Each allows for its neighbours, since a later flight may peak there."""
    usual, sigmas = np.median(values, axis=0), _LEAST_SIGMAS
    spread = np.sqrt(np.mean(np.maximum(values - usual, 0.0) ** 2, axis=0) * 2.0)
    worst, wider = _BEYOND_THE_WORST * (values.max(axis=0) - usual), limits
    for _ in range(_MOST_ROUNDS):
        if (chance := tail_chance(_usage(values, wider), 1.0, True)) <= _SIZED_FOR:
            break
        room = np.pad(np.maximum(sigmas * spread, worst), 1, mode="edge")
        room = np.maximum.reduce([room[:-2], room[1:-1], room[2:]])
        wider, sigmas = np.fmax(limits, np.ceil(1e3 * np.minimum(usual + room, 1e12) + 1.0) / 1e3), sigmas * _GROWTH
    return wider, chance


def sized_tube(tube: list[list[float]], samples: Samples) -> tuple[list[list[float]], dict[str, float]]:
    """The tube, widened for the flights, and the remaining chance of a trip in each of its monitors."""
    rows, chances = np.array(tube), {}
    for monitor, (figure, column) in _LIMITS.items() if tube else ():
        rows[:, column], chances[monitor] = _widened(samples.peaks[..., figure], rows[:, column])
    return rows.tolist(), chances


def tripped_runs(runs: NDArray[Any]) -> dict[str, list[int]]:
    """For each monitor that tripped, the numbers of the runs in which it did."""
    return {
        name: hit.tolist()
        for bit, name in enumerate(MONITORS)
        if len(hit := runs["run"][runs["alarms"] >> bit & 1 > 0])
    }


def filter_chances(scenario: Scenario, samples: Samples) -> dict[str, float]:
    return {
        "rejected_readings": tail_chance(samples.runs["strikes"].astype(float), scenario.file.protection.rejections),
        "missed_burn": tail_chance(samples.runs["evidence"], CONVINCING),
        "failed_nozzle": tail_chance(samples.runs["nozzle_evidence"], CONVICTION),
    }


def limit_chances(scenario: Scenario, samples: Samples) -> dict[str, float]:
    """The chances of passing the limits that the scenario gives the monitors."""
    protection, chances = scenario.file.protection, {}
    if protection.stale_s:
        chances["stale_navigation"] = tail_chance(
            samples.runs["longest_gap"], protection.stale_s + protection.persistence_s
        )
    if protection.max_closing_speed_m_s:
        fastest = samples.peaks[..., peaks.CLOSING].max(axis=1, initial=0.0)
        chances["closing_speed"] = tail_chance(fastest, protection.max_closing_speed_m_s)
    return chances
