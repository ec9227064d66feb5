"""The verdict that follows from LinCov and the flights' testimony."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fsw.protection.tube import RADIUS, STEP
from ground.lincov.tube import beyond
from ground.safety.drift import DriftStarts
from ground.safety.metrics import bounded_probability
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.digits import fixed
from ground.verification.docking import contact_summary
from ground.verification.linear import Linear, held_against_requirements
from ground.verification.monitors import FILTER_MONITORS, awaited_steps, false_trips, with_branches, with_monitors
from ground.verification.plugins import parts_of
from ground.verification.requirements import SPHERE, ZONE, is_after_missed_burn
from ground.verification.summary import analysed
from ground.verification.validity import FILTER
from ground.verification.verdict import FLIGHTS, Failure, Retreat, Verdict, about_of
from ground.verification.witness.flying import SEED
from ground.verification.witness.retreats import failed_retreats
from ground.verification.witness.testimony import AFTER_BURN_S, Flown, Testimony

NEES_FACTOR = 1.5  # by which a filter's variance may be too small, or too large
_BY_CHANCE = 0.01  # the least likely count of flights that is still put down to chance
_MOST_NAMED = 3
_WORTH_A_WORD = 3.0  # times the tube's radius


def _follow_flights(flown: Flown, starts: DriftStarts) -> None:
    """Each drift starts from the flights' mean and covariance of the moment before, and LinCov's change since then."""
    before = np.searchsorted(flown.times, starts["time"] + 2.0 * AFTER_BURN_S * ~starts["missed_burn"], "right") - 1
    known, before = np.flatnonzero(before >= 0), before[before >= 0]
    sampled, predicted, now = flown.covariances[before], flown.predicted[before], starts["dispersion"][known]
    sizes = [np.einsum("nii->ni", each).reshape(-1, 2, 3).sum(axis=2) + 1e-300 for each in (sampled, predicted)]
    shares = np.sqrt(np.minimum(sizes[0] / sizes[1], 1.0)).repeat(3, axis=1)  # where LinCov is conservative
    shares = shares[:, :, None] * shares[:, None, :]
    moved, scales = sampled + shares * (now - predicted), np.sqrt(np.einsum("nii->ni", sampled + shares * now)) + 1e-150
    scales = scales[:, :, None] * scales[:, None, :]
    is_finite = np.isfinite(moved / scales).all(axis=(1, 2))[:, None, None]
    variances, axes = np.linalg.eigh(np.where(is_finite, moved / scales, 0.0))
    moved = (axes * np.maximum(variances, 0.0)[:, None, :]) @ axes.transpose(0, 2, 1) * scales
    if starts["by_port"].any():  # the flights are seen from their ports, and what they add there they add in RIC
        excess, axes = np.linalg.eigh(np.where(is_finite, (moved - now) / scales, 0.0))
        starts["ric_dispersion"][known] += (
            (axes * np.maximum(excess, 0.0)[:, None, :]) @ axes.transpose(0, 2, 1) * scales
        )
    starts["dispersion"][known] = np.where(is_finite, moved, np.nan)
    starts["relative_ric"][known] += flown.means[before]


def by_flights(scenario: Scenario, linear: Verdict, flown: Flown) -> Verdict:
    """LinCov's figures, each replaced by the flights'."""
    tree = analysed(scenario, linear.plan, lambda starts: _follow_flights(flown, starts))
    position, velocity, error, attitude = (3.0 * flown.sigmas).tolist()
    spreads = np.array([step.dv_3sigma_m_s - step.dv_nominal_m_s for step in linear.steps]) * flown.burn_ratios
    # A burn that only some flights make shows in the total alone.
    spreads = spreads + max(flown.total_delta_v - linear.dv_nominal_m_s - spreads.sum(), 0.0) / len(spreads)
    last = len(linear.steps) - 1
    steps = [
        replace(
            step,
            dispersion_3sigma_m=position[index],
            navigation_error_3sigma_m=error[index],
            dv_3sigma_m_s=step.dv_nominal_m_s + float(spreads[index]),
            velocity_dispersion_3sigma_m_s=velocity[index + (index == last)],
            attitude_dispersion_3sigma_deg=None if scenario.world.ideal_attitude else math.degrees(attitude[index]),
            mean_offset_m=float(flown.offsets[index]),
        )
        for index, step in enumerate(linear.steps)
    ]
    sigmas = flown.delays.tolist()
    return replace(
        tree,
        warnings=linear.warnings,
        basis=FLIGHTS,
        steps=steps,
        events=[replace(e, time_1sigma_s=sigmas[e.step - 1]) for e in linear.events],
        dv_3sigma_m_s=sum(step.dv_3sigma_m_s for step in steps),
        final_dispersion_3sigma_m=float(np.max(position[-2:])),
        final_velocity_dispersion_3sigma_m_s=velocity[-1],
        kurtosis=float(flown.kurtosis),
        contact=contact_summary(flown.contact[:6], flown.contact[6:12], flown.contact[12])
        if len(flown.contact)
        else None,
        propellant_3sigma_kg=float(flown.propellant) if scenario.world.nozzles.count else None,
    )


def is_unlikely(count: int, flights: int, chance: float) -> bool:
    """True if it is unlikely that `count` or more of the flights meet with an event of that chance."""
    from scipy.special import bdtrc

    return bool(bdtrc(count - 1, flights, min(chance, 1.0)) < _BY_CHANCE)


def _named(runs: list[int], testimony: Testimony) -> str:
    listed = ", ".join(map(str, runs[:_MOST_NAMED])) + ", ..." * (len(runs) > _MOST_NAMED)
    return f"{len(runs)} of {testimony.counted} flights (seed {SEED}, run{'s' * (len(runs) > 1)} {listed})"


def _mishaps(scenario: Scenario, plan: Plan, testimony: Testimony, others: list[str]) -> Iterator[str]:
    if testimony.lost:
        parts = " and ".join(f"the {part.title} of {part.path}" for part in parts_of(scenario, plan))
        yield (
            f"{_named(testimony.lost, testimony)} meet a number that is not finite, or a last burn that never ends: "
            f"the first after {testimony.lost_after_s:g} s" + f". Look at {parts}" * bool(parts)
        )
    allowed = bounded_probability(scenario.file.requirements.safety_sigma)
    for runs, what in (
        (testimony.intruders, "break the rule of a zone, or hit something"),
        (
            testimony.tripped.get("keep_out", []) if scenario.file.protection.responses.keep_out != "report" else [],
            "trip the keep_out monitor",
        ),
    ):
        if runs and not others and is_unlikely(len(runs), testimony.counted, allowed):
            yield f"{_named(runs, testimony)} {what}, which is more than requirements.safety_sigma allows"
            return


def _with_witness(failure: str, testimony: Testimony) -> str:
    """An ellipsoid overstates flights that fall into two groups, so a refusal says what they did themselves."""
    about = about_of(failure)
    if not testimony.flown or not (about == SPHERE or about.startswith(ZONE)) or is_after_missed_burn(failure):
        return failure
    count = len(testimony.intruders) or "none"
    return Failure(
        f"{failure}. It is fitted to {testimony.counted} flights, of which {count} broke a zone's rule", about
    )


def widening(before: list[list[float]], after: list[list[float]]) -> Iterator[str]:
    ratios = [new[RADIUS] / old[RADIUS] for old, new in zip(before, after, strict=True)]
    if max(ratios, default=0.0) > _WORTH_A_WORD:
        row = after[int(np.argmax(ratios))]
        yield (
            f"step {row[STEP] + 1:.0f}: a few flights stray far, so the tube there is {fixed(row[RADIUS], 1)} m wide, "
            f"{max(ratios):.2g} times LinCov's, and a fault will be seen later"
        )


def chances_of(linear: Linear, testimony: Testimony) -> dict[str, float]:
    """The larger of LinCov's and the flights'. But many flights know the filter better than LinCov's bounds do."""
    chances = dict(linear.chances)
    for name, chance in testimony.chances.items():
        chances[name] = chance if name in FILTER_MONITORS else max(chance, chances[name])
    if flown := testimony.flown:
        steps, awaited = linear.figures.analysis.steps, awaited_steps(linear.figures)
        wider = np.fmax(flown.delays / (steps["time_sigma"] + 1e-12), 1.0)
        chances["missed_trigger"] = sum(beyond(steps[i].trigger_depth / min(wider[i], 2.0)) for i in awaited)
    for name, runs in testimony.tripped.items():
        chances[name] = max(chances.get(name, 0.0), len(runs) / testimony.counted)
    return with_branches(chances, linear.figures, testimony.counted)


@np.errstate(all="ignore")  # what diverged is not finite, and fails
def ruled(scenario: Scenario, linear: Linear, testimony: Testimony) -> Verdict:
    verdict = by_flights(scenario, linear.figures, testimony.flown) if testimony.flown else linear.figures
    analysis = replace(verdict.analysis, tube=testimony.tube or verdict.analysis.tube)
    verdict = replace(verdict, analysis=analysis, flights=testimony.flights, reason=testimony.reason)
    verdict, chances = held_against_requirements(scenario, verdict), chances_of(linear, testimony)
    failures = [_with_witness(failure, testimony) for failure in verdict.failures]
    failures += _mishaps(scenario, verdict.plan, testimony, failures)
    if retreats := [Retreat(*each) for each in testimony.retreats]:
        verdict = replace(verdict, retreats=retreats)
        failures += failed_retreats(scenario, retreats, failures)
    if failures or false_trips(scenario, chances).keys() & FILTER_MONITORS:
        failures = [*(void for void in linear.voids if about_of(void) == FILTER), *failures]
    remarks = list(widening(linear.figures.analysis.tube, analysis.tube))
    if testimony.nees > NEES_FACTOR and not any("overconfident" in each for each in verdict.warnings):
        remarks += [
            f"the filter is overconfident in flight: its NEES is {testimony.nees:.3g}. The results allow for this"
        ]
    return with_monitors(scenario, replace(verdict, failures=failures, warnings=verdict.warnings + remarks), chances)
