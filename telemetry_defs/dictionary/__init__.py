"""The dictionary: every packet, command, event and table row, from the files in this folder."""

import hashlib
import json
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from telemetry_defs.dictionary.guidance import LAWS
from telemetry_defs.records import Declared
from telemetry_defs.suite import diagnostic_fields, part_names, sensor_fields

Fields = dict[str, dict[str, Any]]

DICTIONARY: dict[str, dict[str, Any]] = {
    part: tomllib.loads((Path(__file__).parent / f"{part}.toml").read_text(encoding="utf-8"))
    for part in ("enums", "packets", "table", "commands", "controls", "events", "messages")
}
DICTIONARY["packets"]["sensors"]["fields"] |= sensor_fields()
DICTIONARY["packets"]["navigation"]["fields"] |= diagnostic_fields()
DICTIONARY["enums"]["part"] = list(dict.fromkeys(DICTIONARY["enums"]["part"] + part_names()))
DICTIONARY["enums"]["step_kind"] = [law.name for law in LAWS]
DEFINITIONS: dict[str, Any] = {
    name: entry
    for part in ("packets", "table", "commands", "controls", "messages")
    for name, entry in DICTIONARY[part].items()
}
COMMANDS = frozenset(DICTIONARY["commands"])
CONTROLS = frozenset(DICTIONARY["controls"])
BURN_REPEATS = 3  # under the clock, the actuator packet of a burn may be sent again in this many cycles


def _without_prose(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: _without_prose(item) for key, item in value.items() if key not in ("doc", "text")}


DICTIONARY_HASH = hashlib.sha256(json.dumps(_without_prose(DICTIONARY)).encode()).hexdigest()
# Earlier dictionaries to which this one only adds. A simulator or an uplink written for one of them is still served.
FORMAT_OF_HASH = {
    "39ad7aa6f696ba7d0d2fc072b5509c9df2079c1862b9523c8ddf6f91da58fa85": 1,
    "98fe44324de5abdb5ed23a58836316544e82613143ed34d1fc7eaa394cacf320": 2,
    "f3c4ea98ac075ad44b4ed4ff9fa825c43e852b8d92dfc03435c581c4ac4c7ec0": 3,
}
EARLIER_HASHES = frozenset(FORMAT_OF_HASH)


def code(enum: str, name: str) -> int:
    """The number that stands for a named value."""
    return int(DICTIONARY["enums"][enum].index(name))


def label(enum: str, value: int) -> str:
    """The name of a numbered value."""
    return str(DICTIONARY["enums"][enum][value])


def labels_in(enum: str, mask: int) -> list[str]:
    """The names whose numbers are the bits set."""
    return [name for number, name in enumerate(DICTIONARY["enums"][enum]) if mask >> number & 1]


def event_text(name: str, values: dict[str, Any]) -> str:
    return str(DICTIONARY["events"][name]["text"].format(**values))


def fields_of(name: str) -> Fields:
    fields: Fields = DEFINITIONS[name]["fields"]
    return fields


def type_of(field: dict[str, Any]) -> str:
    return "group" if "group" in field else "int" if "enum" in field else str(field.get("type", "float"))


def layout_of(name: str) -> np.dtype[Any]:
    """The memory layout of a definition that holds only numbers."""
    scalars = {"float": np.float64, "int": np.int64, "bool": np.bool_}
    members: list[Any] = []
    for key, field in fields_of(name).items():
        base = layout_of(field["group"]) if "group" in field else scalars[type_of(field)]
        members.append((key, base, (field["size"],) if "size" in field else ()))
    return np.dtype(members, align=True)


def json_schema(name: str) -> dict[str, Any]:
    """The JSON Schema of a message, for readers of the log."""
    kinds = {
        "float": "number",
        "int": "integer",
        "bool": "boolean",
        "text": "string",
        "list": "array",
        "map": "object",
    }
    properties = {}
    for key, field in fields_of(name).items():
        schema = json_schema(field["group"]) if "group" in field else {"type": kinds[type_of(field)]}
        if "size" in field:
            schema = {"type": "array", "items": schema, "minItems": field["size"], "maxItems": field["size"]}
        if "enum" in field:
            schema["labels"] = DICTIONARY["enums"][field["enum"]]
        notes = {note: field[note] for note in ("unit", "frame") if note in field}
        properties[key] = schema | notes | {"description": field["doc"]}
    return {
        "title": name,
        "description": DEFINITIONS[name]["doc"],
        "type": "object",
        "properties": properties,
    }


class SensorPacket(Declared):
    declared_layout = layout_of("sensors")


class ActuatorPacket(Declared):
    declared_layout = layout_of("actuators")


class NavigationPacket(Declared):
    declared_layout = layout_of("navigation")


class Diagnostic(Declared):
    declared_layout = layout_of("diagnostic")


class TruthPacket(Declared):
    declared_layout = layout_of("truth")


class TimingPacket(Declared):
    declared_layout = layout_of("timing")


class Step(Declared):
    declared_layout = layout_of("step")


class TubeSegment(Declared):
    declared_layout = layout_of("tube_segment")
