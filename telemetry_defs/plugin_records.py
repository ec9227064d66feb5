"""How parameters refer to a plug-in: by a hash of its source, and never by its code."""

from typing import Annotated, Any

import numpy as np

from telemetry_defs.records import Floats, Record

SENSOR_SLOTS, CONTROLLER_SLOTS = 4, 2
MOST_NUMBERS = 8  # among a part's own keys
GAIN_SHAPE = (6, 12)
FILTER_STATES, FILTER_MEMORY = 48, 32  # the most that a plug-in's filter has of each
LONGEST_NAME = 32
Name = Annotated[str, np.dtype((np.str_, 3 * LONGEST_NAME + 2))]


class PluginPart(Record):
    code: int  # a hash of its source and its name; 0 in a slot that is empty
    label: int  # a hash of its name alone
    name: Name
    file: Name  # for messages: no hash covers it
    numbers: Annotated[Floats, np.dtype((np.float64, MOST_NUMBERS))]


class PluginSensor(PluginPart):
    value_names: Name  # separated by spaces
    value_count: int
    angles: int  # a bit for each value that wraps
    has_jacobian: bool


class PluginController(PluginPart):
    gains: Annotated[Floats, np.dtype((np.float64, GAIN_SHAPE))]
    gain_rows: int  # how many its design gave
    gain_columns: int


def without_files(values: dict[str, Any]) -> dict[str, Any]:
    """Parameters as plain values, for a hash: it covers what a plug-in's file holds, and not what it is called."""
    return {key: without_files(item) if type(item) is dict else item for key, item in values.items() if key != "file"}
