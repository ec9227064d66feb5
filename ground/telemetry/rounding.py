"""Tells another machine's rounding from a real difference, in the outputs of a replay."""

import math
from typing import Any

# A relative state may be the difference of two inertial ones, so its rounding does not shrink with it.
_FLOORS = {"_m": 1e-5, "_m_s": 1e-7, "innovation": 1e-5, "test_ratio": 1e-3}
_OTHER_FLOOR = 1e-7
_SHARE = 1e-6  # of a number, or of the largest in its vector


def is_rounding(field: str, logged: Any, replayed: Any) -> bool:
    """Only floats round: a count, a flag, a mode or a text that differs is a real difference."""
    if type(logged) is not list or type(replayed) is not list:
        logged, replayed = [logged], [replayed]
    numbers = [*logged, *replayed]
    if len(logged) != len(replayed) or not all(type(number) is float and math.isfinite(number) for number in numbers):
        return False
    floor = next((floor for ending, floor in _FLOORS.items() if field.endswith(ending)), _OTHER_FLOOR)
    limit = floor + _SHARE * max(map(abs, numbers))
    return all(abs(one - other) <= limit for one, other in zip(logged, replayed, strict=True))
