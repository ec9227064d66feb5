"""The `[sensors.*]` tables of a scenario, from the sensors' declarations, and the figures that they give."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

from pydantic import model_validator

from fsw.plugins.checks import values_of
from fsw.plugins.registry import Part, part_with, short_hash
from ground.files.subtables import OptionalTable
from ground.files.tables import LengthNoise, Section
from ground.scenario.declared import PartTables, fields_for, for_pickle, numbers_in, optional_table, table_for
from telemetry_defs.declarations import Constant, Error, Key, Markov, Misalignment, Sensor, White
from telemetry_defs.dictionary.sensors import BIAS_TIME, BUILT_IN, GPS, MAX_RANGE, PERIOD, SLOTS
from telemetry_defs.plugin_records import MOST_NUMBERS
from telemetry_defs.suite import keys_of
from telemetry_defs.units import in_si


class SensorTable(Section):
    declared_keys: ClassVar[tuple[Key, ...]] = ()
    part_code: ClassVar[int] = 0  # of a plug-in's sensor

    @model_validator(mode="after")
    def _can_be_worked_out(self) -> Self:
        for key in self.declared_keys:
            if key.worked_out:
                key.worked_out(dict(self))
        return self


def _table_for(name: str, keys: tuple[Key, ...], code: int = 0) -> Any:
    model = table_for(name, fields_for(keys), __name__, SensorTable)
    model.declared_keys, model.part_code = keys, code
    return for_pickle(model, code)


@cache
def _plugin_table(code: int) -> Any:
    sensor = _declared(code)
    return _table_for(sensor.name, (*keys_of(sensor), MAX_RANGE), code)


def _declared(code: int) -> Sensor:
    return cast(Sensor, cast(Part, part_with(code)).declaration)


def _built_in_tables() -> dict[str, Any]:
    """Sensors with the same keys share a class."""
    shared: dict[tuple[str, ...], Any] = {}
    fields = {}
    for sensor in BUILT_IN:
        if (names := tuple(key.name for key in keys_of(sensor))) not in shared:
            shared[names] = _table_for(sensor.name, keys_of(sensor))
        fields[sensor.name] = optional_table(shared[names])
    return fields


class InitialFix(Section):
    """One GPS fix in the first cycle, so that the chaser starts with a navigation error smaller than its dispersion.
    The star tracker then reads in the first cycle too. It needs the inertial filter, and excludes `[sensors.gps]`."""

    position_noise_m: LengthNoise
    """The noise of the position."""
    velocity_noise_m_s: LengthNoise
    """The noise of the velocity."""


if TYPE_CHECKING:
    _BuiltIn = PartTables
else:
    _BuiltIn = table_for("built_in", _built_in_tables(), __name__, PartTables)


class Sensors(_BuiltIn):
    """The chaser has only the sensors that are listed, each in a table of its own. Without a gyro, the attitude is
    ideal and the body axes lie along RIC.

    A bias or a misalignment is a first-order Markov process with the time constant `bias_time_s`, unless it is said to
    be constant. The filter has a state for each one that is not zero. It corrects an *estimated* state. A *considered*
    state weighs each update but is never corrected, as in Schmidt's filter. [`[fsw.sensors]`](#fswsensors) can change
    that choice.

    A [plug-in's](add-your-own.md) sensor has a table here too. It takes its own keys, and `period_s`, `bias_time_s` and
    `max_range_m`.
    """

    kind: ClassVar[type] = Sensor
    initial_fix: OptionalTable[InitialFix] = None
    """One fix at the start."""

    @classmethod
    def table_of(cls, part: Part) -> type[Section]:
        return cast(type[Section], _plugin_table(part.code))

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        for sensor in BUILT_IN:
            if sensor.needs == "gyro" and getattr(self, sensor.name) and not self.gyro:
                name = sensor.name.replace("_", " ")
                raise ValueError(
                    f"{'an' if name[0] in 'aeiou' else 'a'} {name} needs a gyro: "
                    "add [sensors.gyro], or remove both for ideal attitude"
                )
        if self.initial_fix and self.gps:
            raise ValueError("initial_fix stands for a GPS that reads once: give one of the two")
        if len(self.model_extra or ()) > len(SLOTS):
            raise ValueError(f"a chaser takes at most {len(SLOTS)} sensors from plug-ins")
        return self

    def fitted(self) -> "list[Fitted]":
        found = [Fitted(each, each, dict(table)) for each in BUILT_IN if (table := getattr(self, each.name))]
        if self.initial_fix:
            never = {key.name: 0.0 for key in keys_of(GPS)}
            found.append(Fitted(GPS, GPS, never | dict(self.initial_fix)))
        for slot, (_, table) in zip(SLOTS, sorted((self.model_extra or {}).items()), strict=False):
            found.append(Fitted(_declared(table.part_code), slot, dict(table), part_with(table.part_code)))
        return found


def _figure(key: Key, table: Mapping[str, Any], level: float) -> Any:
    value = key.worked_out(table) if key.worked_out else table[key.name]
    if value is None or isinstance(value, bool):
        return value if value is not None else [key.absent] * key.size if key.size > 1 else key.absent
    if key.size > 1:
        return value
    return in_si(key.name, value) / level if isinstance(key, Error) else in_si(key.name, value)


def part_record(part: Part, table: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a PluginPart."""
    numbers = numbers_in(part.declaration.keys, table, MOST_NUMBERS)
    return {"code": part.code, "label": short_hash(part.name), "name": part.name, "file": part.file, "numbers": numbers}


@dataclass(frozen=True)
class Fitted:
    """A sensor of a scenario. In packets and parameters a plug-in's stands in a slot, and a built-in one for itself."""

    declared: Sensor
    slot: Sensor
    table: dict[str, Any]
    part: Part | None = None

    def stored_as(self, error: Error) -> list[str]:
        """The slot's parameters that take its sigma."""
        if not self.part:
            return [error.parameter]
        if isinstance(error, Misalignment):
            return ["misalignment"]
        return [
            f"{'noise' if isinstance(error, White) else 'bias'}_{'xyz'[k]}" for k in values_of(self.declared, error)
        ]

    def figures(self, level: float, changes: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """In SI units, with errors at one sigma."""
        table = self.table | dict(changes or {})
        if not self.part:
            return {key.parameter: _figure(key, table, level) for key in keys_of(self.declared) if not key.flight_only}
        figures = {key.parameter: _figure(key, table, level) for key in (BIAS_TIME, PERIOD, MAX_RANGE)}
        for error in self.declared.errors:
            for name in self.stored_as(error):
                figures[name] = table[error.name] / level
                if isinstance(error, Markov) and not isinstance(error, Misalignment | Constant):
                    figures[name.replace("bias", "time_constant")] = table[BIAS_TIME.name]
        fields = self.declared.fields
        return figures | {
            "part": part_record(self.part, table)
            | {
                "value_names": " ".join(field.name for field in fields),
                "value_count": len(fields),
                "angles": sum((field.kind == "angle") << k for k, field in enumerate(fields)),
                "has_jacobian": self.declared.jacobian is not None,
            }
        }
