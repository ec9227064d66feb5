"""The `[goal]` of a scenario: a state to reach, a port to dock to, or numbers of its own steps to tune."""

import datetime
import math
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from ground.files.tables import NonNegative, OptionalLimit, Positive, Section, Triple
from ground.scenario.steps import AnyStep
from telemetry_defs.declarations import LARGEST

MAX_BURNS, MAX_FREE = 9, 40
EPOCH = "target.epoch"


def _burn_count(value: Any) -> Any:
    if str(value).casefold() == "auto":
        return "auto"
    if not (type(value) is int and 2 <= value <= MAX_BURNS):
        raise ValueError(f'must be from 2 to {MAX_BURNS}, or "auto", not {value!r}')
    return value


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A dotted key means the same with quotes and without."""
    for name, value in table.items():
        key = prefix + name.strip("\"'")
        yield from _flattened(value, f"{key}.") if isinstance(value, dict) and value else [(key, value)]


def _bounds(key: str, value: Any) -> tuple[Any, Any]:
    is_pair = isinstance(value, list) and len(value) == 2
    if key == EPOCH:
        if not (is_pair and all(isinstance(each, str | datetime.date) for each in value)):
            raise ValueError(f'"{key}" needs its earliest and its latest date and time, not {value!r}')
    elif not (is_pair and all(type(each) in (int, float) and abs(each) <= LARGEST for each in value)):
        raise ValueError(f'"{key}" needs its least and its greatest value, as in [600, 2400], not {value!r}')
    elif not value[0] < value[1]:
        raise ValueError(f'"{key}": its least value, {value[0]:g}, must be under its greatest, {value[1]:g}')
    if key.partition(".")[0] in ("goal", "requirements"):
        raise ValueError(f'"{key}": a search cannot tune its own limits. `proxops sweep --vary` can vary them')
    return value[0], value[1]


def _free_keys(value: Any) -> Any:
    if not (isinstance(value, dict) and value):
        raise ValueError('give keys and their bounds, as in "step.3.duration_s" = [600, 2400]')
    pairs = list(_flattened(value))
    if len(free := {key: _bounds(key, bounds) for key, bounds in pairs}) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f'"{max(keys, key=keys.count)}" is given twice')
    if len(free) > MAX_FREE:
        raise ValueError(f"give at most {MAX_FREE} keys")
    return free


class Goal(Section):
    """What [`proxops plan`](planner.md) must achieve. `verify` and `run` ignore it. There are three kinds of goal.

    | the goal gives | the planner |
    |---|---|
    | `position_m` and `time_s` | Chooses burn times and waypoints that reach that state |
    | `[goal.free]` | Tunes those numbers of the scenario's own steps |
    | `time_s` alone, for a target with a port | Proposes a whole docking |

    `velocity_m_s`, `dispersion_3sigma_m` and `then` need `position_m`. A zone's step numbers count the rows of the
    finished plan, so count back from the end to name the steps of `then`, or the last four steps of a docking.

    Each entry of `[goal.free]` is a key as `--set` spells it, with its least and greatest value. It may name any number
    outside `[goal]` and `[requirements]`, or `target.epoch` with two dates.

    ```toml
    [goal.free]
    "step.1.duration_s" = [0, 3000]
    "step.3.position_m.2" = [-200, -80]   # the second number of the vector
    "step.3.pulses" = [4, 16]             # a whole number stays whole
    ```
    """

    position_m: Triple | None = None
    """The position to reach, in RIC."""
    velocity_m_s: Triple = [0.0, 0.0, 0.0]
    """The velocity to have there, in RIC."""
    time_s: Positive | None = None
    """When to reach the state. Without `position_m`, it is the longest that the plan may take. Default: required,
    unless the goal has `free` and no `position_m`."""
    burns: Annotated[int | str, PlainValidator(_burn_count)] = 2
    """The number of burns. `"auto"` adds burns for as long as each saves 1 %, or no plan is feasible. Values: 2 to
    9, or `"auto"`. Default: 2; `"auto"` for a docking."""
    earliest_time_s: Positive | None = None
    """The final time is free between this and `time_s`. Default: `time_s` with `position_m`, and otherwise 0."""
    min_spacing_s: NonNegative = 0.0
    """The least time between two burns. Default: one cycle."""
    max_leg_s: OptionalLimit = None
    """The greatest time between two burns."""
    max_burn_m_s: OptionalLimit = None
    """The greatest size of each planned burn, including its 3 sigma."""
    dispersion_3sigma_m: Positive | None = None
    """The most that the 3-sigma dispersion may be at the state itself, before the steps of `then`."""
    then: list[AnyStep] = []
    """Fixed steps that follow the state. `requirements.final_dispersion_3sigma_m` then applies at their end."""
    wait_s: NonNegative = 300.0
    """How long each hold of a proposed docking waits for go. At 0, the holds last a minute and need no go."""
    free: Annotated[dict[str, tuple[Any, Any]], PlainValidator(_free_keys)] = {}
    """The numbers to tune, and their bounds. Values: a table of up to 40 keys. Default: none."""

    @property
    def is_mission(self) -> bool:
        return self.position_m is None and not self.free

    @property
    def window_s(self) -> tuple[float, float]:
        """Of the arrival. A state is to be reached at its time, and anything else by then."""
        latest = self.time_s or math.inf
        return self.earliest_time_s or (latest if self.position_m else 0.0), latest

    @model_validator(mode="after")
    def _has_time(self) -> Self:
        if self.time_s is None and (self.position_m or not self.free):
            raise ValueError("time_s is missing")
        if (self.earliest_time_s or 0.0) > (self.time_s or math.inf):
            raise ValueError("earliest_time_s must not be after time_s")
        if (self.max_leg_s or math.inf) < self.min_spacing_s:
            raise ValueError("max_leg_s must not be under min_spacing_s")
        return self

    @model_validator(mode="after")
    def _keys_fit_its_kind(self) -> Self:
        given = self.model_fields_set
        for key in () if self.position_m else sorted(given & {"velocity_m_s", "dispersion_3sigma_m", "then"}):
            raise ValueError(f"{key} is for a state to reach: add position_m, or remove it")
        if "wait_s" in given and not self.is_mission:
            raise ValueError("wait_s is for the holds of a docking that `plan` proposes: remove it")
        if "burns" in given and self.free and not self.position_m:
            raise ValueError("burns is for steps that `plan` proposes, and with [goal.free] it keeps yours: remove it")
        return self


class Stage(Goal):
    """A goal that the planner sets itself. Its place and its time are aims, which no plan fails for missing."""
