"""What a plan needs of the world: that it is known for long enough, and that both vehicles stay in orbit."""

import math
from collections.abc import Iterator

from fsw.astro.bodies import CONSTANTS, TITLES
from fsw.astro.kepler import osculating_ellipse
from fsw.astro.vectors import norm
from ground.errors import InputError
from ground.flights.waits import wait_limits
from ground.lincov.nominal import Analysis
from ground.scenario.load import Scenario
from ground.scenario.orbits import LOWEST_ALTITUDES_M
from ground.scenario.plan import Plan
from ground.scenario.sun import EPHEMERIS_SPAN_S
from ground.verification.digits import fixed
from ground.verification.verdict import Verdict
from sim.dynamics.translation import NOMINAL_DRAG, Pair, coast_from

_LOOK_S, _STEP_S = 120.0, 20.0
_MOST_ECCENTRICITY = 0.995
_FASTEST_DRIFT = 7.0  # the most speed that a burn's effect reaches in a circular orbit, over the burn


def _span(scenario: Scenario, plan: Plan) -> tuple[float, float]:
    """The flight times at which the plan starts and, at the latest, ends."""
    start_s = scenario.departure.time_s if scenario.departure else 0.0
    return start_s, start_s + sum(row["duration_s"] for row in plan.rows)


def check_known(scenario: Scenario, plan: Plan) -> None:
    path, (_, end_s) = scenario.orbits.path, _span(scenario, plan)
    drifts_s, remedy = end_s + scenario.file.requirements.drift_horizon_s, "Shorten it"
    if scenario.world.environment.earth_moon.ephemeris.lead and drifts_s > EPHEMERIS_SPAN_S:
        cause = f"with its drifts it lasts {drifts_s:g} s, and an ephemeris {EPHEMERIS_SPAN_S:g}"
    elif drifts_s > path.known_s:
        cause = f"with its drifts it lasts {drifts_s:g} s, and the target's burns are known for {path.known_s:g}"
        remedy = path.fault or remedy
    elif len(path.times) and end_s > path.covers_s + 1e-3:
        cause = f"it lasts {end_s:g} s, and the file that the target follows ends at {path.covers_s:g}"
    elif len(path.times) and end_s > path.times[-1] + 1e-3:
        cause = f"it lasts {end_s:g} s, and the target follows its file for {path.times[-1]:g}"
        remedy = "Put the steps in the scenario"
    else:
        return
    raise InputError(f"{plan.source}: {cause}. {remedy}")


def floor_of(scenario: Scenario) -> float:
    """The least distance allowed from the central body's centre; 0 where checking the initial orbits is enough."""
    if scenario.file.is_cislunar or not (scenario.file.keys_of_a_fuller_world() or scenario.orbits.path.burns):
        return 0.0
    return CONSTANTS[scenario.orbits.body].radius + LOWEST_ALTITUDES_M[scenario.orbits.body]


def too_low(scenario: Scenario, analysis: Analysis) -> Iterator[str]:
    passage, body = analysis.drift_passages.central, scenario.orbits.body
    if not passage.clearance > 0.0:
        yield (
            f"on the plan or after a missed burn, the chaser may be under {LOWEST_ALTITUDES_M[body] / 1e3:g} km above "
            f"{TITLES[body]}: by {fixed(-passage.clearance)} m, at {passage.clearance_time:.0f} s"
        )


def untimely_burns(scenario: Scenario, verdict: Verdict) -> Iterator[str]:
    """Missed burns are checked at the nominal's times. Waits and triggers move the target's burns against those."""
    required, steps, rows = scenario.file.requirements, verdict.analysis.steps, verdict.plan.rows
    varying = [
        result.start_time for row, result in zip(rows, steps, strict=True) if row["trigger"] or row.get("wait_for_go")
    ]
    if not (varying and verdict.drifts_checked):
        return
    spread_s = sum(wait_limits(rows)) + required.safety_sigma * math.hypot(*steps["length_sigma"])
    until_s = verdict.duration_s + spread_s + required.drift_horizon_s
    burns = [
        each
        for each in scenario.orbits.path.burns
        if varying[0] < each.start_s + each.duration_s and each.start_s < until_s
    ]
    growth = min(
        1.0 + 3.0 * (scenario.orbits.rate * (until_s - min((each.start_s for each in burns), default=until_s))) ** 2,
        _FASTEST_DRIFT,
    )
    shift_m = growth * spread_s * sum(math.hypot(*each.delta_v) for each in burns)
    margins = [each.margin.value for each in verdict.zones if each.kind in ("keep_out", "exclusion")]
    if 0.0 < (margin_m := min([verdict.min_safe_distance_m - scenario.file.sphere_radius_m, *margins])) < shift_m:
        yield (
            f"waits and triggers can move the plan {fixed(spread_s)} s against the target's burn, and so a missed "
            f"burn's drift by up to {fixed(shift_m)} m. That cannot be checked within its margin of "
            f"{fixed(margin_m, 1)} m. Give those steps fixed lengths, or move them or the burn"
        )


def lost_orbits(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """Under strong perturbations or burns, the target may leave its initial orbit: for the surface, or to escape."""
    if not (floor_m := floor_of(scenario)):
        return
    orbits, (time_s, end_s) = scenario.orbits, _span(scenario, plan)
    pair, lowest_m = Pair(orbits.target_gcrf, orbits.relative_ric), LOWEST_ALTITUDES_M[orbits.body]
    while time_s < end_s:
        step_s = min(_LOOK_S, end_s - time_s)
        pair, time_s = coast_from(scenario.world, pair, time_s, step_s, _STEP_S, NOMINAL_DRAG), time_s + step_s
        if not norm(pair.target.position) >= floor_m:
            yield f"by {time_s:g} s the target is under {lowest_m / 1e3:g} km above {TITLES[orbits.body]}"
            return
        if not osculating_ellipse(pair.target, orbits.mu).eccentricity < max(
            _MOST_ECCENTRICITY, 0.5 + 0.5 * orbits.ellipse.eccentricity
        ):
            yield f"by {time_s:g} s the target's orbit is hardly closed, so no abort could be worked out"
            return


def burn_notices(scenario: Scenario, analysis: Analysis) -> Iterator[str]:
    """The burns that the user did not write down, and so may not know of."""
    until_s = analysis.last.time + scenario.file.requirements.drift_horizon_s
    if until_s > (covers_s := scenario.orbits.path.covers_s) + 1e-3:
        yield f"target.file ends at {covers_s:g} s, so any later burn of the target is not known"
    for burn in scenario.orbits.path.burns:
        if burn.start_s <= until_s and burn.origin:
            size = math.hypot(*burn.delta_v)
            told = "The chaser is told of it" if burn.announced else "The chaser is not told of it"
            yield f"the target burns {size:.3g} m/s at {burn.start_s:g} s, by {burn.origin}. {told}"


def burn_doubts(scenario: Scenario, plan: Plan) -> Iterator[str]:
    start_s, end_s = _span(scenario, plan)
    burns = [
        burn
        for burn in scenario.orbits.path.burns
        if start_s <= burn.start_s + burn.duration_s and burn.start_s <= end_s
    ]
    if burns and any(row["trigger"] or row.get("wait_for_go") for row in plan.rows):
        yield "each flight meets the target's burn at its own point of the plan"
    if scenario.file.target.burn_error and any(burn.duration_s * scenario.file.fsw.rate_hz > 1.0 for burn in burns):
        yield "the error of the target's burn is constant while it burns, and LinCov models it as white noise"
