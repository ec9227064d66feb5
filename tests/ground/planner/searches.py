import contextlib

from ground.compute.workers import Cores
from ground.planner.planning import PlanOptions, find_plan
from ground.planner.problem import Problem
from ground.planner.sweeps import time_map
from ground.scenario.load import changed_by, load_scenario, scenario_from_text


def scenario_of(source, *settings):
    """An example's name, a path, or a scenario's text."""
    return changed_by(scenario_from_text(source), settings) if "=" in str(source) else load_scenario(source, settings)


def planned(source, *settings, cores=None, **options):
    scenario = scenario_of(source, *settings)
    with contextlib.closing(Cores(cores)) as workers:
        return scenario, find_plan(scenario, PlanOptions(**{"effort": 0.3} | options), workers)


def mapped(source, step_s, *settings):
    problem = Problem(scenario_of(source, *settings))
    with contextlib.closing(Cores()) as workers:
        return problem, time_map(problem, step_s, workers, lambda: False, lambda _: None)
