"""The functions that a notebook or a script calls, as `proxops.verify` and so on. docs/python.md is their guide."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fsw.plugins import loading
from ground.compute.compiling import CAMPAIGN, PLANNER, ensure_compiled, needed_by
from ground.compute.workers import Cores
from ground.montecarlo import campaign as campaigns
from ground.montecarlo.result import summarise
from ground.montecarlo.single import fly_single
from ground.notebook import arguments
from ground.notebook.arguments import PlanLike, ScenarioLike
from ground.notebook.results import Campaign, Flight, Plan, Scenario, Verdict
from ground.planner.planning import PlanOptions, find_plan
from ground.report.campaign import stored_result
from ground.scenario import load as scenario_files, plan as plan_files
from ground.telemetry.arrays import Arrays, channel_arrays
from ground.telemetry.packets import packets_in
from ground.telemetry.story import logged_parameters
from ground.verification import verify as verification
from telemetry_defs.log import LogReader

__all__ = ["fly", "load_plugin", "load_scenario", "montecarlo", "plan", "read_log", "read_plan", "verify", "write_plan"]


def load_plugin(path: str | Path) -> list[str]:
    """Run a plug-in's file, and compile its parts for the scenarios that are loaded after it. Returns their names.

    After an edit, load the file again, and then the scenario. docs/add-your-own.md says how to write one.
    """
    return [part.name for part in loading.load_plugin(arguments.path("path", path))]


def load_scenario(source: str | Path, settings: Sequence[str] = ()) -> Scenario:
    """Read a scenario from a TOML file, or by an example's name. A file of that name comes first.

    Each of `settings` changes a key as `--set` does, as in "thrusters.proportional_noise=0.05".
    """
    arguments.path("source", source, "a path, or the name of an example")
    return Scenario.of(scenario_files.load_scenario(source, arguments.settings(settings)))


def read_plan(path: str | Path) -> Plan:
    """Read a plan: TOML, with its verification record if it has one, or CSV."""
    return Plan.of(plan_files.read_plan(arguments.path("path", path)))


def write_plan(plan: PlanLike, path: str | Path) -> None:
    """Write a plan as TOML. A verdict's `plan` holds the record that an upload needs. It replaces only another plan."""
    plan_files.write_plan(arguments.plan(plan), arguments.path("path", path))


def read_log(path: str | Path, *channels: str) -> Arrays:
    """Arrays by channel name, each message's times among them, as in `truth.time_s`.

    Name channels or whole messages, or none for all. A reading that was not made is NaN.
    """
    names, log = arguments.channel_names(channels), LogReader(arguments.path("path", path))
    return channel_arrays(lambda message: packets_in(log, message), logged_parameters(LogReader(log.path)), names)


def verify(
    scenario: ScenarioLike, plan: PlanLike | None = None, *, linear: bool = False, budget: bool = False
) -> Verdict:
    """The verdict on a plan, or on the scenario's own steps. Its attributes are the keys of `proxops verify --json`.

    The scenario may be given by its path or an example's name, and the plan by its path. `linear` takes LinCov alone,
    and flies nothing. `budget` ranks what each source of error adds.
    """
    return _verdict(scenario, plan, linear=linear, budget=budget, advises=not linear)


def _verdict(scenario: ScenarioLike, plan: PlanLike | None, **options: Any) -> Verdict:
    scenario, plan = arguments.scenario_and_plan(scenario, plan)
    verification.check_flyable(scenario, plan)  # before the wait for the compiler
    ensure_compiled(needed_by(scenario.flight))
    return Verdict.of(verification.verify(scenario, plan, **options), scenario)


def plan(scenario: ScenarioLike, seed: int = 0, effort: float = 1.0) -> Verdict:
    """The verdict on the cheapest plan found for the scenario's goal. Check `verified`; the plan is its `plan`.

    `effort` multiplies the length of the search, which runs on all cores.
    """
    options = PlanOptions(arguments.whole("seed", seed, 0), arguments.positive("effort", effort), explains=True)
    scenario = arguments.scenario(scenario)
    ensure_compiled(needed_by(scenario.flight) + PLANNER)
    with contextlib.closing(Cores(None)) as workers:
        found = find_plan(scenario, options, workers, lambda: False)
    return Verdict.of(found, scenario_files.changed_by(scenario, found.search.settings if found.search else ()))


def fly(scenario: ScenarioLike, plan: PlanLike | None = None, seed: int = 0, run: int = 0) -> Flight:
    """Verify a plan and fly it once, in this process: the same flight as `proxops run --seed SEED --run RUN`.

    `run` is which flight of the campaign with that seed. The attributes are the keys of `proxops run --json`, and
    `channels`. A plan that fails, or whose record no longer fits, is not flown: the outcome is then "refused".
    """
    seed, run = arguments.seed(seed), arguments.whole("run", run, 0, 2**31)
    scenario, plan = arguments.scenario_and_plan(scenario, plan)
    return Flight.of(fly_single(scenario, plan, seed, run), f"{scenario.name}: seed {seed}, run {run}")


def montecarlo(scenario: ScenarioLike, plan: PlanLike | None = None, runs: int = 1000, seed: int = 0) -> Campaign:
    """Fly a plan `runs` times on all cores, and compare the statistics with its verdict and LinCov.

    The attributes are the keys of `proxops montecarlo --json`. A plan that is not verified is flown too, with the
    monitors off. After an interruption, the same call goes on from the runs already flown.
    """
    runs, seed = arguments.whole("runs", runs, 2, 10**6), arguments.seed(seed)
    verdict = _verdict(scenario, plan, recalls=True)
    campaign = campaigns.Campaign(verdict.scenario, verdict.plan, verdict.analysis, runs, seed)
    ensure_compiled(CAMPAIGN)
    with contextlib.closing(Cores(None)) as workers:
        campaign.fly(workers, lambda: False, lambda done: None)
    result = summarise(verdict.scenario, verdict, campaign.flown, seed, campaign.cycles_per_s)
    return Campaign.of(result, stored_result(result, campaign))
