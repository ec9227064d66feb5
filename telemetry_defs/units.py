"""The unit in which a name ends."""

import math

_UNITS = {
    "m_s_sqrt_s": "m/s^1.5",
    "rad_sqrt_s": "rad/s^0.5",
    "m_s2": "m/s^2",
    "rad_s": "rad/s",
    "deg_s": "deg/s",
    "deg_h": "deg/h",
    "m_s": "m/s",
    "rad": "rad",
    "deg": "deg",
    "kg": "kg",
    "hz": "Hz",
    "m": "m",
    "s": "s",
}


def _ending(name: str) -> str:
    return next((ending for ending in _UNITS if name.endswith(f"_{ending}")), "")


def unit_of(name: str) -> str:
    """Empty if the name ends in no unit."""
    return _UNITS.get(_ending(name), "")


def without_unit(name: str) -> str:
    return name.removesuffix(f"_{_ending(name)}")


def in_si(name: str, value: float) -> float:
    unit = unit_of(name)
    return math.radians(value) / (3600.0 if unit == "deg/h" else 1.0) if unit.startswith("deg") else value
