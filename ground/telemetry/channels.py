"""Every quantity that can be plotted or exported: the dictionary's fields, and a few made from them."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.parameters import FlightParameters, plugin_sensors
from ground.errors import InputError
from ground.files.tables import suggest
from ground.scenario.contact import QUANTITIES, STATE_KEYS, TITLES, UNITS, quantities
from ground.telemetry.packets import MESSAGES
from telemetry_defs.dictionary import DICTIONARY, code, fields_of, type_of
from telemetry_defs.dictionary.sensors import SLOTS
from telemetry_defs.records import Floats
from telemetry_defs.suite import MEASUREMENTS
from telemetry_defs.units import unit_of, without_unit
from telemetry_defs.vehicle_records import MAX_NOZZLES

Records = NDArray[Any]
RIC_AXES = ("radial", "in_track", "cross_track")
SENSORS = tuple(key for key, field in fields_of("navigation").items() if "group" in field)
_SLOTS = tuple(slot.name for slot in SLOTS)
HEALTH_COUNTS = ("missed_deadlines", "late_packets", "lost_packets", "repeated_packets", "dropped_messages")
_TESTED = [code("measurement", status) for status in ("accepted", "rejected")]
# Fields that are always zero in a flight without nozzles, without a port, or without the target's rotation.
_OF_NOZZLES = ("propellant_kg", "closed")
_OF_PORT = (*STATE_KEYS, "contact", "docking", "min_outside_range_m")
_OF_ROTATION = ("navigation.target_attitude", "navigation.target_rate", "error.target_")


@dataclass(frozen=True)
class Channel:
    name: str  # the message's, a dot, and the field's
    doc: str
    read: Callable[[Records], Records]
    units: tuple[str, ...] = ("",)  # one for each component
    frame: str = ""
    labels: tuple[str, ...] = ()  # of an enumeration's values
    counts: Callable[[Records], Records] | None = None  # which records hold a value at all
    parts: tuple[str, ...] = ()  # the components' names, if they are not axes

    @property
    def message(self) -> str:
        return self.name.partition(".")[0]

    @property
    def unit_text(self) -> str:
        return ", ".join(dict.fromkeys(self.units))

    @property
    def components(self) -> tuple[str, ...]:
        if self.parts:
            return self.parts
        if len(self.units) == 3:
            return RIC_AXES if self.frame == "RIC" else tuple("xyz" if self.frame else "123")
        return tuple("wxyz") if len(self.units) == 4 else ("",)

    def values(self, records: Records) -> Floats:
        """A row for each record, which is NaN where there was no reading."""
        with np.errstate(all="ignore"):
            values = np.array(self.read(records), float).reshape(len(records), len(self.units))
        if self.counts:
            values[~self.counts(records)] = np.nan
        return values


def _field(*path: str) -> Callable[[Records], Records]:
    return (lambda records: records[path[0]]) if len(path) == 1 else lambda records: records[path[0]][path[1]]


def _diagnostics(sensor: str, doc: str, shown_as: str = "") -> Iterator[Channel]:
    """A measurement's innovation channels. Each sensor has its own units, which stand in brackets in `doc`."""
    units = re.findall(r"\[(.*?)\]", doc) or [""]
    units += units[-1:] * (3 - len(units))
    fields, stem = fields_of("diagnostic"), f"navigation.{shown_as or sensor}"

    def tested(records: Records) -> Records:
        return np.isin(records[sensor]["status"], _TESTED)

    def in_sigmas(records: Records) -> Records:
        return np.asarray(records[sensor]["innovation"] / np.sqrt(records[sensor]["variance"]))

    labels = tuple(DICTIONARY["enums"]["measurement"])
    yield Channel(f"{stem}.status", "How the filter treated the reading", _field(sensor, "status"), labels=labels)
    for key, shown in (("innovation", units), ("variance", [f"({unit})^2" for unit in units]), ("test_ratio", [""])):
        text = f"{fields[key]['doc']}. {doc}" if len(shown) > 1 else fields[key]["doc"]
        yield Channel(f"{stem}.{key}", text, _field(sensor, key), tuple(shown), counts=tested)
    yield Channel(f"{stem}.residual", f"The innovation over its sigma. {doc}", in_sigmas, ("sigma",) * 3, counts=tested)


def _declared(message: str) -> Iterator[Channel]:
    fields = fields_of(message)
    for key, field in fields.items():
        if "group" in field:
            yield from _diagnostics(key, field["doc"])
        elif key not in ("time_s", "on_time_s") and type_of(field) in ("float", "int", "bool"):
            flags = [flag for flag in fields if flag.endswith("_valid") and key.startswith(flag.removesuffix("valid"))]
            yield Channel(
                f"{message}.{key}",
                field["doc"],
                _field(key),
                (field.get("unit", ""),) * field.get("size", 1),
                field.get("frame", ""),
                tuple(DICTIONARY["enums"][field["enum"]]) if "enum" in field else (),
                _field(flags[0]) if flags and key != flags[0] else None,
            )


def _range(records: Records) -> Records:
    return np.asarray(np.linalg.norm(records["position_m"], axis=1))


def _range_rate(records: Records) -> Records:
    return np.asarray(np.sum(records["position_m"] * records["velocity_m_s"], axis=1) / _range(records))


def _channels() -> Iterator[Channel]:
    for message in MESSAGES[:-1]:
        yield from _declared(message)
        if message in ("navigation", "truth"):
            yield Channel(f"{message}.range_m", "Distance between the centres", _range, ("m",))
            yield Channel(
                f"{message}.range_rate_m_s", "Range rate, negative while the vehicles close", _range_rate, ("m/s",)
            )
    for key, unit in (("position_m", "m"), ("velocity_m_s", "m/s")):
        yield Channel(f"error.{key}", "The estimate minus the truth", _field(key), (unit,) * 3, "RIC")
    for key, doc, unit in (
        ("target_attitude_rad", "The rotation from the target's true attitude to its estimate", "rad"),
        ("target_rate_rad_s", "The estimate of the target's rate minus the truth", "rad/s"),
    ):
        yield Channel(f"error.{key}", doc, _field(key), (unit,) * 3, "target")


def _on_times(count: int) -> Channel:
    """The packet has room for more nozzles than most chasers have."""
    doc, parts = fields_of("actuators")["on_time_s"]["doc"], tuple(f"nozzle_{n}" for n in range(1, count + 1))
    return Channel(
        "actuators.on_time_s", doc, lambda records: records["on_time_s"][:, :count], ("s",) * count, parts=parts
    )


def _contact_quantity(index: int) -> Callable[[Records], Records]:
    return lambda records: quantities(np.hstack([records[key] for key in STATE_KEYS]))[:, index]


def _of_vehicles(nozzles: int, has_port: bool) -> Iterator[Channel]:
    if nozzles:
        yield _on_times(nozzles)
    for message in ("navigation", "truth") if has_port else ():
        for index, (key, title, unit) in enumerate(zip(QUANTITIES, TITLES, UNITS, strict=True)):
            yield Channel(f"{message}.port_{key}", f"The {title} between the ports", _contact_quantity(index), (unit,))


CHANNELS = {channel.name: channel for channel in _channels()}


@dataclass(frozen=True)
class Measured:
    """One of the filter's measurements, as a flight's plots and channels call it."""

    field: str  # of the navigation packet
    name: str
    title: str
    values: tuple[str, ...]  # their titles; an empty one is not used


def _title(name: str) -> str:
    return name if len(name) == 1 else name.replace("_", " ").capitalize()


def measurements_of(parameters: FlightParameters | None) -> list[Measured]:
    """In the packet's order. A plug-in's sensor goes by its own names, and an empty slot is left out."""
    plugins, found = plugin_sensors(parameters) if parameters is not None else {}, {}
    for taken in MEASUREMENTS:
        name, values = taken.name, taken.measurement.values
        if taken.name in plugins:
            name, fields = str(plugins[name].name), str(plugins[name].value_names).split()
            found[taken.name] = Measured(
                taken.name, name, _title(name), tuple(_title(without_unit(x)) for x in fields[:3])
            )
        elif taken.name not in _SLOTS:
            found[name] = Measured(name, name, taken.measurement.title or _title(name), tuple(map(_title, values)))
    return [found[field] for field in SENSORS if field in found]


def _value(slot: str, index: int) -> Callable[[Records], Records]:
    return lambda records: records[f"{slot}_values"][:, index]


def _of_plugin(slot: str, name: str, fields: list[str]) -> Iterator[Channel]:
    valid = _field(f"{slot}_valid")
    yield Channel(f"sensors.{name}_valid", f"The {name} has a reading", valid)
    for index, field in enumerate(fields):
        yield Channel(
            f"sensors.{name}_{field}", f"A reading of the {name}", _value(slot, index), (unit_of(field),), counts=valid
        )
    yield from _diagnostics(slot, ", ".join(f"{without_unit(field)} [{unit_of(field)}]" for field in fields), name)


def _is_idle(name: str, parameters: FlightParameters) -> bool:
    key = name.partition(".")[2]
    return (
        (key in _OF_NOZZLES and not parameters.propulsion.nozzles.count)
        or (key in _OF_PORT and not parameters.ports.on)
        or (name.startswith(_OF_ROTATION) and not parameters.filter.target_rotation.on)
    )


def channels_of(parameters: FlightParameters | None) -> dict[str, Channel]:
    """The channels of a flight. Its parameters name its plug-ins' sensors, so no plug-in need be loaded."""
    found = {name: each for name, each in CHANNELS.items() if not name.partition(".")[2].startswith(_SLOTS)}
    if parameters is None:
        return found
    found = {name: each for name, each in found.items() if not _is_idle(name, parameters)}
    found |= {each.name: each for each in _of_vehicles(parameters.propulsion.nozzles.count, parameters.ports.on)}
    for slot, part in plugin_sensors(parameters).items():
        found |= {each.name: each for each in _of_plugin(slot, str(part.name), str(part.value_names).split()[:3])}
    return found


def possible_channels() -> dict[str, Channel]:
    """Every channel that a flight may have, except those of plug-ins."""
    return channels_of(None) | {each.name: each for each in _of_vehicles(MAX_NOZZLES, True)}


def channels_named(
    name: str, others: tuple[str, ...] = (), among: Mapping[str, Channel] | None = None
) -> list[Channel]:
    """`name` is one channel's, or a prefix of several, as in `truth` or `navigation.lidar`."""
    among = among or channels_of(None)
    found = [channel for key, channel in among.items() if f"{key}.".startswith(f"{name}.")]
    if not found:
        raise InputError(f"there is no channel '{name}'. {suggest(name, [*MESSAGES, *others, *among])}")
    return found
