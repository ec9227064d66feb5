"""Keeps NaNs and infinities from crossing between a device and the flight software."""

import math

from telemetry_defs.codec import Message
from telemetry_defs.suite import READINGS, packet_key

_READING_KEYS = {
    f"{reading.name}_valid": {packet_key(reading, field) for field in reading.fields} for _, reading in READINGS
}


def not_finite(values: Message) -> set[str]:
    """The fields that hold such a number."""
    rows = {key: value if isinstance(value, list) else [value] for key, value in values.items()}
    return {key for key, row in rows.items() if any(type(x) is float and not math.isfinite(x) for x in row)}


def without_readings(sensors: Message, spoiled: set[str]) -> Message:
    """As though the readings with those fields had not been made. One failed sensor should not blind the others."""
    cleared = dict(sensors)
    for flag, keys in _READING_KEYS.items():
        if keys & spoiled:
            cleared[flag] = False
            cleared |= {key: [0.0] * len(sensors[key]) if isinstance(sensors[key], list) else 0.0 for key in keys}
    return cleared
