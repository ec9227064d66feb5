"""Holds a plan's results against the scenario's requirements."""

import math
from collections.abc import Iterator

import numpy as np

from ground.lincov.nominal import Analysis
from ground.scenario.load import Scenario
from ground.verification.cislunar import strikes
from ground.verification.docking import missed_capture
from ground.verification.lighting import missed_lighting
from ground.verification.nozzles import TANK, missed_propellant
from ground.verification.validity import aim_miss
from ground.verification.verdict import Failure, Verdict
from ground.verification.world import too_low, untimely_burns
from telemetry_defs.records import Floats

RESULTS = ("dv_nominal_m_s", "dv_3sigma_m_s", "final_dispersion_3sigma_m", "min_safe_distance_m")
DISPERSION, VELOCITY = "requirements.final_dispersion_3sigma_m", "requirements.final_velocity_dispersion_3sigma_m_s"
DELTA_V, DV_SPREAD = "requirements.dv_3sigma_m_s", "requirements.dv_dispersion_3sigma_m_s"
DV_BUDGET, SPHERE, ZONE = "thrusters.budget_m_s", "requirements.keep_out_radius_m", "requirements.zone."
_BREACHES = {
    "keep_out": "reaches {:.3g} m into {}",
    "speed_limit": "is {:.3g} m/s too fast in {}",
    "corridor": "strays {:.3g} m out of {}",
    "exclusion": "reaches {:.3g} m into {}",
    "clearance": "reaches {:.3g} m into the keep-out sphere or the target, outside {}",
}


def _final_bias(verdict: Verdict) -> float:
    """The nominal's navigation error at its end, plus the flights' mean offset from the nominal [m]."""
    last = verdict.analysis.steps[-1].end
    return math.dist(last.truth[:3], last.estimate[:3]) + verdict.steps[-1].mean_offset_m


def last_burn_lag(analysis: Analysis) -> float:
    """How far [m] a finite last burn leaves the chaser from where an impulse would."""
    final, end = analysis.last, analysis.steps[-1].end
    return math.dist(final.truth[:3] - final.truth[3:] * (final.time - end.time), end.truth[:3])


def top_speed(analysis: Analysis) -> float:
    return float(np.linalg.norm(analysis.every_moment["truth"][:, 3:], axis=1).max())


def burn_gaps(analysis: Analysis, until_s: float = math.inf) -> Floats:
    """The time from each of the nominal's burns to the next."""
    burns = analysis.burns
    return np.diff(np.unique(burns["time"][burns["reached"] & (burns["time"] <= until_s)]))


def spent_delta_v(scenario: Scenario) -> float:
    """What a flight under way has used of its budget when the plan starts."""
    return float(scenario.departure.run.flight.delta_v_total) if scenario.departure else 0.0


def upper_figures(verdict: Verdict) -> dict[str, float]:
    """The figure that each upper limit applies to, by the limit's key."""
    return {
        DISPERSION: verdict.final_dispersion_3sigma_m + _final_bias(verdict),
        VELOCITY: verdict.final_velocity_dispersion_3sigma_m_s,
        DELTA_V: verdict.dv_3sigma_m_s,
        DV_SPREAD: verdict.dv_3sigma_m_s - verdict.dv_nominal_m_s,
        DV_BUDGET: verdict.dv_3sigma_m_s,
        TANK: max([verdict.propellant_3sigma_kg or 0.0, *(each.propellant_3sigma_kg for each in verdict.retreats)]),
    }


def missed_requirements(scenario: Scenario, verdict: Verdict) -> Iterator[str]:
    for key in RESULTS:
        is_by_port = key == "min_safe_distance_m" and verdict.min_safe_distance_m == math.inf  # from its start
        if not (math.isfinite(getattr(verdict, key)) or is_by_port):
            yield f"{key} could not be computed: the plan or one of its drifts leaves the range of the models"
    yield from _missed_limits(scenario, verdict)
    yield from _broken_zones(scenario, verdict)
    yield from missed_capture(scenario, verdict)
    yield from missed_propellant(scenario, verdict)
    yield from missed_lighting(verdict)
    yield from strikes(scenario, verdict.analysis)
    yield from too_low(scenario, verdict.analysis)
    yield from untimely_burns(scenario, verdict)
    least = scenario.file.requirements.burn_spacing_s or 0.0
    if (gap := burn_gaps(verdict.analysis).min(initial=math.inf)) < least - 1e-6:
        yield f"two burns are {gap:.6g} s apart, under requirements.burn_spacing_s = {least:g}"


def _missed_limits(scenario: Scenario, verdict: Verdict) -> Iterator[str]:
    required, analysis = scenario.file.requirements, verdict.analysis
    if (limit := required.final_dispersion_3sigma_m) is not None:
        last, dispersion, bias = analysis.steps[-1], verdict.final_dispersion_3sigma_m, _final_bias(verdict)
        if dispersion > limit:
            yield Failure(
                f"final dispersion is {dispersion:.5g} m (3 sigma), over the limit of {limit:g} m", DISPERSION
            )
        elif dispersion + bias > limit:
            kind = "mean offset" if verdict.steps[-1].mean_offset_m else "navigation bias"
            yield Failure(
                f"final dispersion of {dispersion:.4g} m plus a {kind} of {bias:.3g} m is over {limit:g} m", DISPERSION
            )
        if (miss := aim_miss(verdict.plan.rows[-1], last)) > limit:
            yield f"without errors the last step ends {miss:.4g} m from its aim point, over the limit of {limit:g} m"
        if (lag := last_burn_lag(analysis)) > limit:
            overtime = analysis.last.time - last.end.time
            yield f"the last burn takes {overtime:.3g} s and so ends {lag:.3g} m off, over {limit:g} m: add a hold"
    spread = verdict.final_velocity_dispersion_3sigma_m_s
    if (limit := required.final_velocity_dispersion_3sigma_m_s) is not None and not spread <= limit:
        yield Failure(
            f"final velocity dispersion is {spread:.5g} m/s (3 sigma), over the limit of {limit:g} m/s", VELOCITY
        )
    if (speed := top_speed(analysis)) > scenario.file.fsw.max_speed_m_s:
        yield f"the chaser reaches {speed:.4g} m/s, above fsw.max_speed_m_s = {scenario.file.fsw.max_speed_m_s:g}"
    if (limit := required.dv_3sigma_m_s) is not None and verdict.dv_3sigma_m_s > limit:
        yield Failure(f"delta-v is {verdict.dv_3sigma_m_s:.5g} m/s (3 sigma), over the limit of {limit:g} m/s", DELTA_V)
    spread = verdict.dv_3sigma_m_s - verdict.dv_nominal_m_s
    if (limit := required.dv_dispersion_3sigma_m_s) is not None and spread > limit:
        yield Failure(f"delta-v dispersion is {spread:.5g} m/s (3 sigma), over the limit of {limit:g} m/s", DV_SPREAD)
    if (budget := scenario.file.thrusters.budget_m_s) is not None:
        spent = spent_delta_v(scenario)
        if verdict.dv_3sigma_m_s > budget - spent:
            text = f"delta-v is {verdict.dv_3sigma_m_s:.5g} m/s (3 sigma), over the {budget - spent:.5g} m/s in budget"
            yield Failure(text, DV_BUDGET)


def _broken_zones(scenario: Scenario, verdict: Verdict) -> Iterator[str]:
    required = scenario.file.requirements
    ellipsoid = f"the {required.safety_sigma:g}-sigma ellipsoid"
    radius = scenario.file.sphere_radius_m
    sphere = "keep-out radius" if radius == required.keep_out_radius_m else "vehicles' radii"
    if verdict.min_safe_distance_m < radius:
        yield Failure(
            f"{ellipsoid} comes within {verdict.min_safe_distance_m:.2f} m of the target, inside the {sphere} of "
            f"{radius:g} m, {verdict.closest_approach.describe()}",
            SPHERE,
        )
    for number, zone in enumerate(verdict.zones, 1):
        if not zone.margin.value >= 0.0:
            breach = _BREACHES[zone.kind].format(-zone.margin.value, zone.name)
            yield Failure(f"{ellipsoid} {breach}, {zone.margin.describe()}", f"{ZONE}{number}")


def is_after_missed_burn(failure: str) -> bool:
    return "is missed" in failure
