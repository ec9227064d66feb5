"""The six quantities by which a contact is judged."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ground.scenario.requirements import Contact
from telemetry_defs.records import Floats

QUANTITIES = ("closing_speed_m_s", "lateral_speed_m_s", "lateral_offset_m", "tilt_deg", "roll_deg", "rate_deg_s")
TITLES = ("closing speed", "lateral speed", "lateral offset", "tilt", "roll", "rate")
UNITS = ("m/s", "m/s", "m", "deg", "deg", "deg/s")
STATE_KEYS = ("port_position_m", "port_velocity_m_s", "port_turn_rad", "port_rate_rad_s")  # of a packet


def quantities(states: Floats) -> Floats:
    """From how the ports lie, in twelve numbers along the last axis. The rate is that about all three axes."""

    def size(first: int, end: int) -> Floats:
        return np.asarray(np.linalg.norm(states[..., first:end], axis=-1))

    angles = np.degrees([size(7, 9), size(6, 7), size(9, 12)])
    return np.stack([-states[..., 3], size(4, 6), size(1, 3), *angles], axis=-1)


def usage(values: Floats, limits: Contact) -> Floats:
    """Each quantity as a share of what its limit allows: for the closing speed, from the middle of its range."""
    low, high = limits.min_closing_speed_m_s, limits.max_closing_speed_m_s
    middles = np.r_[0.5 * (low + high), np.zeros(5)]
    return np.asarray(
        np.abs(values - middles) / [0.5 * (high - low), *(getattr(limits, key) for key in QUANTITIES[1:])]
    )


def is_captured(states: Floats, limits: Contact) -> NDArray[np.bool_]:
    return np.asarray((usage(quantities(states), limits) <= 1.0).all(axis=-1))


def limit_text(index: int, limits: Contact) -> str:
    if index == 0:
        return f"{limits.min_closing_speed_m_s:g} to {limits.max_closing_speed_m_s:g} m/s"
    return f"at most {getattr(limits, QUANTITIES[index]):g} {UNITS[index]}"


def missed_limits(values: Floats, limits: Contact) -> Iterator[str]:
    for index in np.flatnonzero(~(usage(values, limits) <= 1.0)).tolist():
        value = f"{values[index]:.3g} {UNITS[index]}"
        yield f"at contact the {TITLES[index]} is {value}, and must be {limit_text(index, limits)}"
