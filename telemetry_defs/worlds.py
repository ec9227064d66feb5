"""Whether the simulator and the flight software were set up from one scenario."""

from collections.abc import Mapping
from typing import Any


def is_one_world(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Compare the digests of two `start` messages. Equal inputs suffice, since two installs may round differently."""
    has_same_inputs = one.get("inputs_digest", 0) == other.get("inputs_digest", 0) != 0
    return bool(one["world_digest"] == other["world_digest"] or has_same_inputs)
