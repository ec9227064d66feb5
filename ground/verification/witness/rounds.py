"""Decides how many flights to fly: a few pairs, then rounds of twice as many for as long as there is doubt.

Each decision rests on the flights so far and on a count of their cycles, and never on a clock.
"""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import astuple, replace

import numpy as np

from fsw.protection.health import CONVINCING
from ground.compute.workers import Workers
from ground.flights.samples import NEES, Samples
from ground.scenario.load import Scenario
from ground.verification.docking import in_port
from ground.verification.linear import Linear
from ground.verification.linearity import needs_flights
from ground.verification.monitors import FILTER_MONITORS, false_trips
from ground.verification.plugins import own_filter
from ground.verification.progress import Progress
from ground.verification.validity import FILTER
from ground.verification.verdict import Verdict, about_of
from ground.verification.witness.comparison import findings, unlike_twins
from ground.verification.witness.far_flights import FarFlights, far_flights
from ground.verification.witness.flying import Witnesses
from ground.verification.witness.retreats import flown_retreats
from ground.verification.witness.ruling import chances_of, ruled, widening
from ground.verification.witness.testimony import BOUND, Flown, Memory, Testimony, flown_figures, mean_nees, mishaps
from ground.verification.witness.trips import filter_chances, limit_chances, sized_tube, tripped_runs, tube_usage
from ground.verification.witness.vehicle import flown_contact, flown_propellant

_LEAST_PAIRS, _MOST_PAIRS, _PAIRS_WORK = 6, 48, 8e5
_FIRST_ROUND, _TO_DECIDE, _TO_CONFIRM, _MOST = 128, 512, 1024, 2048
_AMPLE_WORK = 1.2e7  # beyond it, no round is flown only to narrow an interval
_MOST_WORK = 4e7  # nor to decide a requirement
_USUAL_USAGE = 0.7  # of a monitor's room, by any of the first flights
_MOST_NEES = 8.0  # which a consistent filter passes at one moment in 10^8
_WIDEST_BOUND = 0.12


def _first_doubts(scenario: Scenario, linear: Linear, witnesses: Witnesses) -> Iterator[str]:
    analysis, flights = linear.figures.analysis, witnesses.flights
    if any(mishaps(scenario, flights)):
        yield "one of the first flights aborts, hits something or breaks a zone's rule"
    for monitor in tripped_runs(flights.runs):
        yield f"one of the first flights trips the {monitor} monitor"
    if tube_usage(analysis.tube, flights) > _USUAL_USAGE:
        yield "one of the first flights nears the edge of the tube"
    runs = flights.runs
    if runs["evidence"].max() > 0.5 * CONVINCING or runs["strikes"].max() > max(
        0.3 * scenario.file.protection.rejections, 1
    ):
        yield "in one of the first flights the filter nears a monitor's limit"
    if np.nan_to_num(flights.moments[:, :, NEES]).max(initial=0.0) > _MOST_NEES:
        yield "in one of the first flights the filter's error is far beyond its own sigma"
    yield from unlike_twins(scenario, linear.figures, flights, witnesses.twins, witnesses.scale)


def _known_doubts(scenario: Scenario, linear: Linear) -> list[str]:
    tripping = [name for name in false_trips(scenario, linear.chances) if name in FILTER_MONITORS]
    analysis, protection = linear.figures.analysis, scenario.file.protection
    tripping += ["stale_navigation"] * (analysis.longest_gap_s > 0.5 * (protection.stale_s or math.inf))
    tripping += ["closing_speed"] * (
        analysis.fastest_closing_m_s > 0.5 * (protection.max_closing_speed_m_s or math.inf)
    )
    return [*linear.voids, *linear.doubts, *(f"the {name} monitor may trip without a fault" for name in tripping)]


def _inline(reason: str) -> str:
    return re.sub(r"^(step \d+):", r"in \1", reason)


def _testimony(scenario: Scenario, linear: Linear, witnesses: Witnesses, reason: str) -> Testimony:
    flights = witnesses.flights
    tube, chances = sized_tube(linear.figures.analysis.tube, flights)
    chances |= filter_chances(scenario, flights)
    chances |= {name: chance + chances.get(name, 0.0) for name, chance in limit_chances(scenario, flights).items()}
    found = tube, chances, tripped_runs(flights.runs), *mishaps(scenario, flights), mean_nees(flights)
    lost = flights.runs["cycles"][np.isin(flights.runs["run"], found[3])] - 1
    lost_after_s = float(lost[0] / scenario.flight.rate_hz) if len(lost) else 0.0
    return Testimony(witnesses.count, len(flights), reason, *found, lost_after_s)


def _figures(scenario: Scenario, verdict: Verdict, flights: Samples, far: FarFlights, bound: float) -> Flown:
    rows, flown = verdict.plan.rows, flown_figures(verdict.analysis, flights, far.added, bound)
    contact, propellant = (
        flown_contact(scenario, rows, flights.runs, bound),
        flown_propellant(rows, flights.runs, bound),
    )
    return replace(flown, contact=contact, propellant=propellant)


def _may_be_flung_out(scenario: Scenario, verdict: Verdict, testimony: Testimony) -> bool:
    """The way round a tumbling target is longer in some flights, and a few may lack the thrust for it."""
    goes_round = scenario.flight.filter.target_rotation.tumbles and any(in_port(verdict.plan.rows))
    return bool(goes_round and any(widening(verdict.analysis.tube, testimony.tube)))


def _in_rounds(scenario: Scenario, linear: Linear, witnesses: Witnesses, reason: str, far: FarFlights) -> Testimony:
    must_decide = next(itertools.chain(own_filter(scenario), needs_flights(scenario, linear.figures.plan)), far.doubt)
    is_filter_doubted = any(about_of(void) == FILTER for void in linear.voids)
    is_filter_doubted |= bool(false_trips(scenario, linear.chances).keys() & FILTER_MONITORS)
    count = _FIRST_ROUND // 2
    while True:
        witnesses.fly(count := 2 * count, reason=f"Flying more, since {_inline(reason)}")
        testimony = _testimony(scenario, linear, witnesses, reason)
        found, work = findings(scenario, linear.figures, witnesses.flights), 2 * count * witnesses.work
        can_go_on, tripping = work <= _AMPLE_WORK, false_trips(scenario, chances_of(linear, testimony))
        is_lost = bool(testimony.lost or tripping.keys() & testimony.tripped.keys())
        # A near miss, a rare branch, or a filter that LinCov finds inconsistent takes many flights to judge.
        if not is_lost and count < _TO_CONFIRM and (is_filter_doubted or tripping.keys() - {"missed_trigger"}):
            continue
        if not (must_decide or any(each.is_sure for each in found)):
            if not found or ((is_lost or not can_go_on) and max(each.excess for each in found) < 1.0):
                return testimony
            if count < (_TO_CONFIRM if can_go_on else _TO_DECIDE) and not is_lost:
                continue
        if count < (_TO_DECIDE if (can_go_on or linear.figures.contact) and not is_lost else _TO_DECIDE // 2):
            continue

        flown = _figures(scenario, linear.figures, witnesses.flights, far, BOUND)
        testimony = replace(testimony, flown=flown, reason=must_decide or found[0].text)
        if is_lost or count == _MOST or work > _MOST_WORK:
            return testimony
        if can_go_on and BOUND * flown.error > _WIDEST_BOUND:
            continue
        is_verified = ruled(scenario, linear, testimony).verified
        if is_verified and _may_be_flung_out(scenario, linear.figures, testimony):
            continue
        # More flights are worth while only if a requirement lies within the interval of its figure.
        hopeful = replace(testimony, flown=_figures(scenario, linear.figures, witnesses.flights, far, -1.0))
        if is_verified or not ruled(scenario, linear, hopeful).verified:
            return testimony


@np.errstate(all="ignore")  # what diverged is not finite, and fails
def _heard(scenario: Scenario, linear: Linear, workers: Workers, progress: Progress) -> Testimony:
    far = far_flights(scenario, linear.figures)
    analysis = replace(linear.figures.analysis, tube=far.tube)
    linear = replace(linear, figures=replace(linear.figures, analysis=analysis))
    witnesses = Witnesses(scenario, linear.figures.plan, analysis, workers, progress)
    if reason := far.doubt or next(iter(_known_doubts(scenario, linear)), ""):
        testimony = _in_rounds(scenario, linear, witnesses, reason, far)  # as it always is with a wait for go
        return replace(testimony, retreats=list(map(astuple, flown_retreats(scenario, linear.figures.plan, witnesses))))
    pairs = int(np.clip(_PAIRS_WORK // (2.0 * witnesses.work), _LEAST_PAIRS, _MOST_PAIRS))
    witnesses.fly(pairs, pairs)
    if reason := next(_first_doubts(scenario, linear, witnesses), ""):
        return _in_rounds(scenario, linear, witnesses, reason, far)
    return Testimony(witnesses.count, pairs, tube=far.tube)


def witnessed(scenario: Scenario, linear: Linear, workers: Workers, progress: Progress, recalls: bool) -> Verdict:
    """`recalls` takes the outcome of the same long check from the cache. A flight under way is never the same."""
    can_keep, plan = scenario.departure is None, linear.figures.plan
    if not (recalls and can_keep and (testimony := Memory(scenario, plan).recall())):
        testimony = _heard(scenario, linear, workers, progress)
        if testimony.reason and can_keep:
            Memory(scenario, plan).keep(testimony)
    return ruled(scenario, linear, testimony)
