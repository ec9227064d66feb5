"""Audits the verdict on generated scenarios, against flights on fresh seeds.

    python benchmarks/audit.py 0 150          numbers 0 to 149, 500 flights each
    python benchmarks/audit.py 5000 5040      with nozzles and ports
    python benchmarks/audit.py 7000 7040      in other worlds; it needs the extra `sky`
    python benchmarks/audit.py 17 18 --runs 2000

A scenario's limits are drawn about LinCov's figures, as a user would set them, so that some plans truly miss them.
The flights are those of `proxops montecarlo`, with the monitors acting if the plan is verified.
"""

import argparse
import contextlib
import math
import time
from collections import Counter
from dataclasses import dataclass, field, replace

import tomli_w
from scenarios import Draws, rounded, scenario

from ground.compute.compiling import CAMPAIGN, EVERYTHING, ensure_compiled
from ground.compute.workers import Cores
from ground.errors import InputError
from ground.montecarlo.campaign import Campaign
from ground.montecarlo.docking import unlike_contact
from ground.montecarlo.result import summarise
from ground.scenario.load import scenario_from_text
from ground.verification.docking import limits_of
from ground.verification.verify import verify

TOLERANCE, NEES_FACTOR = 0.10, 1.5
APPEAL = 6  # times the runs, for a refused plan that looks sound
DISPERSIONS = ("dispersion_3sigma_m", "velocity_dispersion_3sigma_m_s", "attitude_dispersion_3sigma_deg")


def with_limits(number):
    """The scenario's text. One limit in seven is tighter than LinCov's figure, and the rest up to 3 times as loose."""
    values, draw = scenario(number), Draws(number, "requirements")
    linear, limits = verify(scenario_from_text(tomli_w.dumps(values)), linear=True), values["requirements"]
    figures = {
        "final_dispersion_3sigma_m": linear.final_dispersion_3sigma_m * draw.spread(0.85, 3),
        "dv_3sigma_m_s": linear.dv_3sigma_m_s * draw.spread(0.98, 2) * draw.chance(0.5),
        "final_velocity_dispersion_3sigma_m_s": linear.final_velocity_dispersion_3sigma_m_s
        * draw.spread(0.85, 3)
        * draw.chance(0.3),
        "keep_out_radius_m": linear.min_safe_distance_m / draw.spread(1.02, 3),
    }
    if "layout" in values.get("thrusters", {}):  # a long last burn ends off the aim point, which a user would allow for
        last, end = linear.analysis.last, linear.analysis.steps[-1].end
        lag_m = math.dist(last.truth[:3] - last.truth[3:] * (last.time - end.time), end.truth[:3])
        figures["final_dispersion_3sigma_m"] += lag_m
    if linear.contact:  # it is judged by the standard's limits at contact
        figures = {}
    if linear.propellant_3sigma_kg and (tank_kg := linear.propellant_3sigma_kg * draw.spread(0.9, 4)) < math.inf:
        values["chaser"]["propellant_kg"] = rounded(min(tank_kg, 0.5 * values["chaser"]["mass_kg"]))
    limits |= {key: rounded(value) for key, value in figures.items() if 0.0 < value < math.inf}
    return tomli_w.dumps(values)


@dataclass
class Finding:
    name: str
    verified: bool = False
    basis: str = ""
    witnesses: int = 0
    seconds: float = 0.0
    was_doubted: bool = False
    is_good: bool = False  # its flights meet the requirements
    runs: int = 0
    exceeded: list[str] = field(default_factory=list)  # dispersions over the verdict's
    linear_exceeded: bool = False
    worst_ratio: float = 0.0
    intruders: int = 0
    aborts: int = 0
    nees: float = math.nan
    note: str = ""
    contacts: int = 0  # the runs of a docking
    uncaptured: int = 0

    @property
    def is_consistent(self):
        return 1.0 / NEES_FACTOR <= self.nees <= NEES_FACTOR

    @property
    def holds(self):
        return not (self.exceeded or self.intruders or self.aborts) and self.is_consistent


def exceeded(result, verdict):
    """The interval is a Gaussian's at 99 %, whatever the tails."""
    for flown, promised in zip(result.steps, verdict.steps, strict=False):
        for key in DISPERSIONS:
            if (limit := getattr(promised, key)) and not getattr(flown, key).low <= (1.0 + TOLERANCE) * limit:
                yield f"step {flown.step}'s {key} is {getattr(flown, key).flown / limit:.2f} times the verdict's"
    yield from unlike_contact(result.contact, result.runs, verdict)


def meets_requirements(loaded, result, runs):
    """By the flights' own figures. They show neither a rare trip nor a missed burn, so a doubt counts as met."""
    required, last = loaded.file.requirements, result.steps[-1]
    spread = sum(step.dv_spread_m_s.flown - step.dv_spread_m_s.lincov for step in result.steps)
    end_m, tank_kg = result.lincov.steps[-1].position_m, loaded.file.chaser.propellant_kg
    figures = (
        (math.dist(runs["last_state"][:, :3].mean(axis=0), end_m), required.final_dispersion_3sigma_m),
        (last.dispersion_3sigma_m.flown + last.mean_offset_m, required.final_dispersion_3sigma_m),
        (last.velocity_dispersion_3sigma_m_s.flown, required.final_velocity_dispersion_3sigma_m_s),
        (result.lincov.dv_3sigma_m_s + 3.0 * spread, required.dv_3sigma_m_s),
        (runs["propellant"].mean() + 3.0 * runs["propellant"].std(), tank_kg),
        (limits_of(loaded).capture_probability, result.contact and max(result.contact.captured, 1e-9)),
    )
    mishaps = *result.unfinished_runs.values(), *result.zone_violations.values(), result.keep_out_violations
    ends_well = not any(mishaps)
    return ends_well and all(figure <= (limit or math.inf) for figure, limit in figures)


def flown(loaded, verdict, runs, seed, workers):
    """A refused plan flies with its tube and the monitors too, so that one which would abort is not taken as sound."""
    plan = verdict.plan if verdict.verified else replace(verdict.plan, verification={"tube": verdict.analysis.tube})
    campaign = Campaign(loaded, plan, verdict.analysis, runs, seed)
    campaign.fly(workers, lambda: False, lambda done: None)
    result = summarise(loaded, verdict, campaign.flown, seed, 0.0)
    return result, meets_requirements(loaded, result, campaign.flown.runs)


def audit(number, runs, workers):
    finding = Finding(scenario(number)["name"])
    try:
        loaded, began = scenario_from_text(with_limits(number)), time.perf_counter()
        verdict = verify(loaded)
    except InputError as error:
        finding.note = f"bad input: {error}"
        return finding
    finding.verified, finding.basis, finding.witnesses = verdict.verified, verdict.basis, verdict.flights
    finding.was_doubted = bool(verdict.reason)
    finding.seconds, finding.note = time.perf_counter() - began, "; ".join(verdict.failures)
    if verdict.analysis.aborted_at is not None:
        return finding
    result, finding.is_good = flown(loaded, verdict, runs, number, workers)
    if finding.is_good and not verdict.verified:  # near a limit, 500 flights are too few to call the verdict wrong
        finding.is_good = flown(loaded, verdict, APPEAL * runs, number, workers)[1]
    finding.runs, finding.nees = runs, result.nees.flown
    finding.exceeded, finding.linear_exceeded = list(exceeded(result, verdict)), any(exceeded(result, result.lincov))
    pairs = zip(result.steps, verdict.steps, strict=False)
    finding.worst_ratio = max((a.dispersion_3sigma_m.flown / b.dispersion_3sigma_m for a, b in pairs), default=math.nan)
    finding.intruders = len(result.keep_out_violations) + sum(map(len, result.zone_violations.values()))
    finding.aborts = len(set().union(*result.alarms.values(), *result.unfinished_runs.values()))
    if result.contact:
        finding.contacts, finding.uncaptured = runs, round(runs * (1.0 - result.contact.captured))
    finding.note += "".join(f" [{name} in {len(tripped)}]" for name, tripped in result.alarms.items())
    return finding


def line(finding):
    word = (
        ("holds" if finding.holds else "FAILS")
        if finding.verified
        else "WRONGLY REFUSED"
        if finding.is_good
        else "refused"
    )
    how = f"{finding.basis}, {finding.witnesses} flights, {finding.seconds:.1f} s"
    figures = f"worst ratio {finding.worst_ratio:.2f}, NEES {finding.nees:.2f}"
    return f"{finding.name}: {word} ({how}; {figures}) {'; '.join([*finding.exceeded, finding.note])}"


def table(findings):
    verified, good = [each for each in findings if each.verified], [each for each in findings if each.is_good]
    flights, bases = sum(each.runs for each in verified), Counter(each.basis for each in verified)
    seconds, nees = sorted(each.seconds for each in findings), [each.nees for each in verified] or [math.nan]
    rows = {
        "Scenarios": len(findings),
        "Verified: by LinCov, by flights": f"{len(verified)}: {bases['lincov']} and {bases['flights']}",
        "Of those, with a dispersion over the verdict's": sum(bool(each.exceeded) for each in verified),
        "Or over LinCov's alone": sum(each.linear_exceeded for each in verified),
        "Flights that enter a zone": f"{sum(each.intruders for each in verified)} of {flights:,}",
        "Flights that trip a monitor or abort": f"{sum(each.aborts for each in verified)} of {flights:,}",
        "Dockings that are not captured": f"{sum(each.uncaptured for each in verified)} of "
        f"{sum(each.contacts for each in verified):,}",
        "NEES, least and most": f"{min(nees):.2f} and {max(nees):.2f}",
        "Sound plans that verify": f"{sum(each.verified for each in good)} of {len(good)}",
        "Verdicts settled by the first few flights": sum(each.witnesses and not each.was_doubted for each in findings),
        "Time for a verdict, median and most": f"{seconds[len(seconds) // 2]:.1f} s and {seconds[-1]:.0f} s",
    }
    return "\n".join(["| | |", "|---|---|", *(f"| {title} | {value} |" for title, value in rows.items())])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("first", type=int)
    parser.add_argument("stop", type=int)
    parser.add_argument("--runs", type=int, default=500)
    options, findings = parser.parse_args(), []
    ensure_compiled(EVERYTHING + CAMPAIGN)
    with contextlib.closing(Cores()) as workers:
        for number in range(options.first, options.stop):
            findings.append(audit(number, options.runs, workers))
            print(line(findings[-1]), flush=True)
    print(f"\n{table(findings)}")


if __name__ == "__main__":
    main()
