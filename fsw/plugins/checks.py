"""What a plug-in's declarations must keep to. Each complaint is a ValueError that says what to change."""

import keyword
import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from fsw.plugins.registry import Declaration
from telemetry_defs.declarations import (
    REQUIRED,
    Controller,
    Error,
    Field,
    Filter,
    Guidance,
    Key,
    Markov,
    Misalignment,
    Sensor,
    White,
)
from telemetry_defs.dictionary import DICTIONARY, fields_of
from telemetry_defs.plugin_records import LONGEST_NAME, MOST_NUMBERS
from telemetry_defs.suite import SENSOR_NAMED, names_in
from telemetry_defs.units import unit_of

_TAKEN = {
    *SENSOR_NAMED,
    *DICTIONARY["enums"]["part"],
    *DICTIONARY["enums"]["step_kind"],
    *fields_of("navigation"),
    *("initial_fix", "link", "earth", "moon", "main_engine", "pd", "multipulse", "ekf"),
}
# Keys that the table has anyway, and names that the schema's own classes use.
_OWN_KEYS = {
    Sensor: {"period_s", "bias_time_s", "max_range_m", "estimate", "consider"},
    Guidance: {"do", "duration_s", "until", "pulses", "control", "pointing", "stop", "row", "part"},
    Controller: set(),
    Filter: set(),
}
_NEEDED = {Sensor: ("read", "predict"), Guidance: (), Controller: ("control",), Filter: ("propagate", "update")}
_SCHEMA_NAMES = {"copy", "dict", "json", "schema", "validate", "construct"}


def _check_names(names: Sequence[Any], taken: set[str]) -> None:
    for name, count in Counter(map(str, names)).items():
        if not re.fullmatch(rf"[a-z][a-z0-9_]{{,{LONGEST_NAME - 1}}}", name) or keyword.iskeyword(name):
            raise ValueError(f"{name!r} is no name: use up to {LONGEST_NAME} small letters, digits and underscores")
        if name in taken or name in _SCHEMA_NAMES or name.startswith("model_") or count > 1:
            raise ValueError(f"the name {name} is taken: choose another")


def _check_list(items: Any, title: str, kinds: Any, wanted: str) -> None:
    if not isinstance(items, list | tuple) or not all(isinstance(item, kinds) for item in items):
        raise ValueError(f"{title} must be a list of {wanted}")


def _check_key(key: Key) -> None:
    values = key.default if isinstance(key.default, list | tuple) else [key.default]
    fits = len(values) == key.size and all(isinstance(x, int | float) and math.isfinite(x) for x in values)
    if key.size not in ((1,) if isinstance(key, Error) else (1, 3)):
        raise ValueError(f"{key.name}: a key is one number, or a vector with size=3")
    if not (fits or key.default is REQUIRED):
        raise ValueError(f"{key.name}: its default must be {'a number' if key.size == 1 else 'three numbers'}")
    if not all(isinstance(bound, int | float | None) for bound in (key.low, key.high)):
        raise ValueError(f"{key.name}: low and high must be numbers")
    low, high = -math.inf if key.low is None else key.low, math.inf if key.high is None else key.high
    if fits and not all(low <= x <= high and (x > 0 or not key.positive) for x in values):
        raise ValueError(f"{key.name}: its default lies outside its own limits")
    if isinstance(key, White) and key.default is not REQUIRED and not key.default > 0.0:
        raise ValueError(f"{key.name}: its default must be above 0, since no reading is free of noise")


def values_of(sensor: Sensor, error: Error) -> list[int]:
    """Which of a plug-in's fields the error acts on."""
    return [k for k, field in enumerate(sensor.fields) if field.name in (names_in(error) or (field.name,))]


def _check_error(sensor: Sensor, error: Error) -> None:
    names = [field.name for field in sensor.fields]
    if odd := [name for name in names_in(error) if name not in names]:
        raise ValueError(f"{error.name} is on {odd[0]!r}, which is none of its fields: {', '.join(names)}")
    if isinstance(error, Misalignment):
        if unit_of(error.name) != "rad" or error.on:
            raise ValueError(f"{error.name}: a misalignment's name ends in _rad, and it turns the whole sensor")
    elif odd := [names[k] for k in values_of(sensor, error) if unit_of(names[k]) != unit_of(error.name)]:
        raise ValueError(f"{error.name} is on {odd[0]}, so the two names must end in the same unit")


def _check_sensor(sensor: Sensor) -> None:
    _check_list(sensor.fields, "fields", Field, "Field")
    _check_list(sensor.errors, "errors", White | Markov, "White, Markov, Constant or Misalignment")
    if not 1 <= len(sensor.fields) <= 3:
        raise ValueError(f"a sensor has 1 to 3 fields, not {len(sensor.fields)}. For more, declare two sensors")
    _check_names(
        [field.name for field in sensor.fields], {"valid", "kind", "sensor", "start_s", "duration_s", "probability"}
    )
    for field in sensor.fields:
        if (
            field.size != 1
            or field.kind not in ("number", "angle")
            or (field.kind == "angle" and unit_of(field.name) != "rad")
        ):
            raise ValueError(f'{field.name}: a field is one number, and kind="angle" is for a name that ends in _rad')
    for error in sensor.errors:
        _check_error(sensor, error)
    turns = [error for error in sensor.errors if isinstance(error, Misalignment)]
    for k, field in enumerate(sensor.fields):
        acting = [error for error in sensor.errors if error not in turns and k in values_of(sensor, error)]
        noises = sum(isinstance(error, White) for error in acting)
        if noises != 1 or len(acting) > 2 or len(turns) > 1:
            raise ValueError(
                f"{field.name} needs one White error. It may have one bias, and the sensor one Misalignment"
            )


def check_declaration(part: Declaration) -> None:
    _check_names([part.name], _TAKEN)
    _check_list(part.keys, "keys", Key, "Key")
    if odd := [key.name for key in part.keys if isinstance(key, Error)]:
        raise ValueError(f"{odd[0]} is an error, and only a sensor's errors take those")
    if isinstance(part, Sensor):
        _check_sensor(part)
    keys = [*part.keys, *getattr(part, "errors", ())]
    _check_names([key.name for key in keys], _OWN_KEYS[type(part)])
    for key in keys:
        _check_key(key)
    if (count := sum(key.size for key in part.keys)) > MOST_NUMBERS:
        raise ValueError(f"its keys hold {count} numbers, and a part may have {MOST_NUMBERS}")
    if isinstance(part, Guidance) and bool(part.path) == bool(part.burn):
        raise ValueError("give it either a path or a burn")
    for name in _NEEDED[type(part)]:
        if not getattr(part, name):
            raise ValueError(f"give it a function, as {name}=")
