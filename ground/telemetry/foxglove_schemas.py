"""JSON Schemas in the subset that Foxglove reads: every array has typed items, and every object has properties."""

from typing import Any

from telemetry_defs.dictionary import json_schema

Schema = dict[str, Any]

_NUMBER, _INTEGER, _TEXT = ({"type": kind} for kind in ("number", "integer", "string"))


def _object(**properties: Schema) -> Schema:
    return {"type": "object", "properties": properties}


_TIME = {"title": "time"} | _object(sec=_INTEGER, nsec=_INTEGER)
_VECTOR, _QUATERNION = (_object(**dict.fromkeys(axes, _NUMBER)) for axes in ("xyz", "xyzw"))

# Foxglove knows these by their names, and draws them.
POSE = {"title": "foxglove.PoseInFrame"} | _object(
    timestamp=_TIME, frame_id=_TEXT, pose=_object(position=_VECTOR, orientation=_QUATERNION)
)
TRANSFORM = {"title": "foxglove.FrameTransform"} | _object(
    timestamp=_TIME, parent_frame_id=_TEXT, child_frame_id=_TEXT, translation=_VECTOR, rotation=_QUATERNION
)
LOG = {"title": "foxglove.Log"} | _object(
    timestamp=_TIME, level=_INTEGER, message=_TEXT, name=_TEXT, file=_TEXT, line=_INTEGER
)
LOG_LEVELS = {"info": 2, "warning": 3, "error": 4}


def _narrowed(schema: Schema) -> Schema:
    if "labels" in schema:
        choices = [{"title": name, "const": number} for number, name in enumerate(schema["labels"])]
        return {"description": schema["description"], "oneOf": choices}
    if schema["type"] == "object":
        return schema | {"properties": {key: _narrowed(each) for key, each in schema.get("properties", {}).items()}}
    return {"items": _TEXT} | schema if schema["type"] == "array" else schema


def message_schema(name: str, **added: str) -> Schema:
    """The schema of a dictionary message, with its lists as text. `added` gives the units of further numbers."""
    schema = _narrowed(json_schema(name)) | {"title": f"proxops.{name}"}
    schema["properties"] |= {key: _NUMBER | {"unit": unit} for key, unit in added.items()}
    return schema
