"""Checks what a user passes to a function, and reads the files that it names. Each error names the argument."""

import math
import numbers
import os
import reprlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from ground.errors import InputError
from ground.scenario.load import Scenario, load_scenario
from ground.scenario.plan import Plan, read_plan
from ground.verification.verdict import Verdict

ScenarioLike = Scenario | str | Path
PlanLike = Plan | str | Path


def _wrong(name: str, value: object, wanted: str) -> InputError:
    is_plain = value is None or isinstance(value, numbers.Number | str | list | tuple | dict)
    given = reprlib.repr(value) if is_plain else f"a {type(value).__name__}"
    return InputError(f"{name} must be {wanted}, not {given}")


def path(name: str, value: object, wanted: str = "a path") -> Path:
    if not isinstance(value, str | os.PathLike) or value == "":
        raise _wrong(name, value, wanted)
    return Path(value)


def scenario(value: ScenarioLike) -> Scenario:
    if isinstance(value, Scenario):
        return value
    path("scenario", value, "a Scenario, a path, or the name of an example")
    return load_scenario(value)


def plan(value: object) -> Plan:
    if isinstance(value, Verdict):
        raise InputError("plan must be a Plan or a path, not a Verdict: give its `plan`")
    return value if isinstance(value, Plan) else read_plan(path("plan", value, "a Plan or a path"))


def scenario_and_plan(given_scenario: ScenarioLike, given_plan: PlanLike | None) -> tuple[Scenario, Plan]:
    """Without a plan, the scenario's own steps."""
    loaded = scenario(given_scenario)
    return loaded, loaded.plan if given_plan is None else plan(given_plan)


def settings(value: object) -> list[str]:
    """A single setting may be given as a string."""
    listed = [value] if isinstance(value, str) else list(value) if isinstance(value, Iterable) else [value]
    if isinstance(value, Mapping) or not all(isinstance(each, str) for each in listed):
        raise _wrong("settings", value, 'a list of "KEY=VALUE" strings')
    return [str(each) for each in listed]


def channel_names(values: tuple[str, ...]) -> tuple[str, ...]:
    for value in values:
        if not isinstance(value, str):
            raise _wrong("each channel", value, 'a name, as in read_log(path, "truth", "error")')
    return values


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise _wrong(name, value, f"an integer from {least} " + ("up" if most == math.inf else f"to {most}"))
    return int(value)


def seed(value: object) -> int:
    """A seed in the range that `proxops run` takes."""
    return whole("seed", value, 0, 2**63 - 1)


def positive(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or not 0.0 < float(value) < math.inf:
        raise _wrong(name, value, "a finite number above 0")
    return float(value)
