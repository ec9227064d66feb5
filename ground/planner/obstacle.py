"""When no plan verifies: which limit is in the way, and the nearest value of it with which one does."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ground.errors import InputError
from ground.planner.full_search import Work, judged
from ground.planner.limits import AIM, FLOORS, LATEST, OTHER, PLACE, TRIPS, Limit, missed, standing
from ground.scenario.load import Scenario, changed_by
from ground.scenario.sources import value_of
from ground.verification.advice import offer, rounded
from ground.verification.docking import CAPTURE, CLEARANCE
from ground.verification.lighting import LIGHTING
from ground.verification.requirements import DISPERSION, ZONE
from ground.verification.verdict import Search, Verdict

_MOST_ALONE = 3  # limits, each of which is tried as the only one to give way
_STRETCHES = (1.0, 1.1, 1.3, 2.0, 4.0, 10.0)  # of the way from a limit to the plan's figure
_MOST_FLOWN = 2
_LONGER = (1.5, 2.5, 4.0, 8.0)  # times a docking's limit


def _rounded(value: float, up: bool) -> float:
    return float(rounded(value, up, digits=3))


def _of_zone(scenario: Scenario, verdict: Verdict, key: str, depth: float) -> dict[str, object]:
    number, zones = int(key.removeprefix(ZONE)), scenario.file.requirements.zone
    if number > len(zones):  # the cone in front of the port
        return {}
    zone, where = zones[number - 1], verdict.zones[number - 1].margin
    if zone.kind == "speed_limit":
        return {f"{key}.max_speed_m_s": _rounded(zone.max_speed_m_s + depth, True)}
    if zone.kind == "keep_out":
        share = 1.0 - depth / (zone.radius_m or min(zone.semi_axes_m or []))
        sizes = [_rounded(share * size, False) for size in zone.semi_axes_m or [zone.radius_m or 0.0]]
        return {f"{key}.semi_axes_m": sizes} if zone.semi_axes_m else {f"{key}.radius_m": sizes[0]}
    moments = verdict.analysis.every_moment
    distance = math.hypot(*moments["truth"][np.argmin(np.abs(moments["time"] - where.time_s)), :3])
    turn = math.degrees(depth / min(distance + 1e-9, zone.radius_m or max(zone.semi_axes_m or [])))
    is_wider = zone.kind == "corridor"
    return {f"{key}.half_angle_deg": _rounded(zone.half_angle_deg + (turn if is_wider else -turn), is_wider)}


def _of_light(scenario: Scenario, verdict: Verdict) -> dict[str, object]:
    required, arrival, found = scenario.file.requirements.lighting, verdict.arrival, dict[str, object]()
    if required and arrival and math.isfinite(arrival.earliest_s):
        found |= {"sunlit": False} if required.sunlit and not arrival.sunlit else {}
        if arrival.least_phase_angle_deg < required.min_phase_angle_deg:
            found["min_phase_angle_deg"] = _rounded(arrival.least_phase_angle_deg, False)
        if arrival.most_phase_angle_deg > required.max_phase_angle_deg:
            found["max_phase_angle_deg"] = _rounded(arrival.most_phase_angle_deg, True)
    return {f"{LIGHTING}.{name}": value for name, value in found.items()}


def _eased(scenario: Scenario, verdict: Verdict, key: str, limit: Limit, stretch: float) -> dict[str, object]:
    """Empty for a limit that no key sets."""
    if key in (OTHER, PLACE, TRIPS) or not math.isfinite(limit.figure):
        return {}
    if key == LIGHTING:
        return _of_light(scenario, verdict)
    way = max(abs(limit.figure - limit.bound), limit.excess * limit.bound) * stretch
    if key.startswith(ZONE):
        return _of_zone(scenario, verdict, key, way)
    if key == CAPTURE:
        return {f"{key}.capture_probability": _rounded(limit.figure - 0.01 * (stretch - 1.0), False)}
    return {
        DISPERSION if key == AIM else key: _rounded(limit.bound + (-way if key in FLOORS else way), key not in FLOORS)
    }


def _remedy(scenario: Scenario, verdict: Verdict, limits: dict[str, Limit], linear: bool) -> list[str]:
    """Settings with which this plan has been seen to verify."""
    flown = 0
    for stretch in _STRETCHES:
        changes = [_eased(scenario, verdict, key, limits[key], stretch) for key in reversed(missed(limits))]
        if not all(changes) or flown == _MOST_FLOWN:
            break
        merged = {key: value for change in changes for key, value in change.items()}
        settings = [f"{key}={value}".lower().replace(" ", "") for key, value in merged.items()]
        with contextlib.suppress(InputError):  # as for a radius of zero
            changed = changed_by(scenario, settings)
            if verdict.flights or judged(changed, verdict.plan, True).verified:
                if judged(changed, verdict.plan, linear).verified:
                    return settings
                flown += 1
    return []


def explained(scenario: Scenario, verdict: Verdict, yielding: Callable[[str], Verdict], work: Work) -> Verdict:
    """`yielding` searches again, with one limit that may be missed. One such limit is preferred to several."""

    def limits_of(found: Verdict) -> tuple[Scenario, dict[str, Limit]]:
        own = changed_by(scenario, found.search.settings if found.search else ())
        return own, standing(own, found)

    keys = missed(limits_of(verdict)[1])
    for key in [key for key in keys if key not in (OTHER, PLACE, TRIPS)][:_MOST_ALONE] if len(keys) > 1 else ():
        with contextlib.suppress(InputError):
            if not work.should_stop() and missed(limits_of(other := yielding(key))[1]) in ([], [key]):
                verdict = other
                break
    own, limits = limits_of(verdict)
    if verdict.verified or not (keys := [key for key in missed(limits) if key != OTHER]):
        return verdict
    remedy = [] if scenario.departure else _remedy(own, verdict, limits, work.options.linear)
    cone = f"{ZONE}{len(own.file.requirements.zone) + 1}"
    names = " and ".join(
        {AIM: DISPERSION, TRIPS: "the monitors' false alarms", cone: CLEARANCE}.get(key, key) for key in keys
    )
    sentences = [f"no plan was found for {names}" + " together" * (len(keys) > 1), *[offer(remedy)] * bool(remedy)]
    search = replace(verdict.search or Search(), obstacles=keys)
    return replace(verdict, failures=[*verdict.failures, ". ".join(sentences)], remedy=remedy, search=search)


def with_more_time(scenario: Scenario, verdict: Verdict, plan: Callable[[Scenario], Verdict], work: Work) -> Verdict:
    """For a docking, whose steps all depend on its time. It plans again with more, until one verifies."""
    for factor in _LONGER if scenario.file.goal and scenario.file.goal.time_s else ():
        setting = f"{LATEST}={_rounded(factor * value_of(scenario, LATEST), True):g}"
        with contextlib.suppress(InputError):
            if not work.should_stop() and plan(changed_by(scenario, [setting])).verified:
                sentence = f"no plan was found for {LATEST}. One is found with --set {setting}"
                search = replace(verdict.search or Search(), obstacles=[LATEST])
                return replace(verdict, failures=[*verdict.failures, sentence], remedy=[setting], search=search)
    return verdict
