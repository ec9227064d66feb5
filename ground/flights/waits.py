"""How long each flight of a campaign waits for go."""

import numpy as np

from telemetry_defs.codec import Message

_STREAM = 0x676F  # apart from any other draw of the same seed and run


def wait_limits(rows: list[Message]) -> list[float]:
    return [row["duration_s"] for row in rows if row.get("wait_for_go")]


def drawn_waits(limits: list[float], seed: int, run: int) -> list[float]:
    """Each is as likely to be any length up to its limit."""
    return [limit * np.random.default_rng([seed, run, _STREAM, hold]).random() for hold, limit in enumerate(limits)]
