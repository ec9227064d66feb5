"""The retreat of a hold that gets no go. It needs no fault, so it is a part of the plan."""

from collections.abc import Iterator

import numpy as np

from ground.flights.tally import ABORTED
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.nozzles import TANK
from ground.verification.verdict import Failure, Retreat, about_of
from ground.verification.witness.flying import Witnesses
from ground.verification.witness.testimony import BOUND, mishaps

_FLIGHTS = 32  # for each hold


def flown_retreats(scenario: Scenario, plan: Plan, witnesses: Witnesses) -> Iterator[Retreat]:
    steps = [number for number, row in enumerate(plan.rows, 1) if row["wait_for_go"]]
    error = np.hypot(1.0, 3.0 / np.sqrt(2.0)) / np.sqrt(_FLIGHTS)  # of the mean plus 3 sigma, in sigmas
    for step, flights in zip(steps, witnesses.fly_without_go(_FLIGHTS), strict=True):
        runs = flights.runs
        drifts = np.where(runs["outcome"] == ABORTED, runs["drift_range"], np.inf)  # a trigger may skip the hold
        unsafe = set().union(*mishaps(scenario, flights), runs["run"][~(drifts >= scenario.file.sphere_radius_m)])
        propellant = runs["propellant"].mean() + (3.0 + BOUND * error) * runs["propellant"].std(ddof=1)
        yield Retreat(step, len(runs), len(unsafe), float(drifts.min()), float(propellant))


def failed_retreats(scenario: Scenario, retreats: list[Retreat], others: list[str]) -> list[str]:
    failures: list[str] = [
        f"if step {each.step} gets no go, the retreat hits the target or enters a keep-out zone in {each.unsafe} of "
        f"{each.flights} flights. After it they drift to within {each.least_range_m:.4g} m"
        for each in retreats
        if each.unsafe
    ]
    tank, most = scenario.file.chaser.propellant_kg, max(retreats, key=lambda each: each.propellant_3sigma_kg)
    if tank and not most.propellant_3sigma_kg <= tank and TANK not in map(about_of, others):
        needs = f"the plan and the retreat need {most.propellant_3sigma_kg:.4g} kg of propellant (3 sigma)"
        failures.append(Failure(f"if step {most.step} gets no go, {needs}, and the chaser has {tank:g} kg", TANK))
    return failures
