"""Which states the filter has, and where. They are laid out at the start, from what the scenario's parts ask for.

The error state is truth minus estimate. It begins with a position and a velocity, then the attitude unless that is
ideal. Each other block is found by its name.
"""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from fsw.parameters import CONSIDERED, ESTIMATED, FilterTuning
from telemetry_defs.dictionary.sensors import STATE_ORDER
from telemetry_defs.records import Record, at_path
from telemetry_defs.suite import SOURCE_COUNT, SOURCES, Source

POSITION, VELOCITY, ATTITUDE = 0, 3, 6
ForEachSource = Annotated[NDArray[np.int64], np.dtype((np.int64, SOURCE_COUNT))]
SOURCE_SIZES = np.array([source.size for source in SOURCES])

_SIZES = {"attitude": 3, "target": 6, "spin": 6, "inertia": 6} | {source.name: source.size for source in SOURCES}
_NUMBERS = {source.name: number for number, source in enumerate(SOURCES)}
_RANKS = {name: rank for rank, name in enumerate(name for row in STATE_ORDER for name in row)}
_RANKS |= dict.fromkeys(("spin", "inertia"), _RANKS["attitude"])  # so that the states that move stay together


class Layout(Record):
    motion: int  # the motion model's number
    inertial: bool  # the first six states are the chaser's own, in GCRF, and not relative
    has_attitude: bool
    coasts_in_hold: bool
    target: int  # where the target's six states start; 0 if it has none, as for the next
    spin: int  # the target's attitude, then its rate
    inertia: int  # the target's, in six numbers
    first: ForEachSource
    is_estimated: ForEachSource
    sources: ForEachSource  # the first `source_count` are those that have states
    source_count: int
    moving: int  # the states after these only decay
    correlated: bool  # some states are only considered, and the monitors allow for that
    corrected: int  # the states after these are only considered


def declared_use(source: Source) -> int:
    return ESTIMATED if source.error.estimated else CONSIDERED


def wanted_blocks(tuning: FilterTuning) -> dict[str, int]:
    """Each block's use, by its name."""
    blocks = {"attitude": tuning.estimates_attitude * ESTIMATED, "target": tuning.inertial * ESTIMATED}
    rotation = tuning.target_rotation
    blocks |= {"spin": rotation.on * ESTIMATED, "inertia": (rotation.inertia_sigma > 0.0) * ESTIMATED}
    for source in SOURCES:
        model = at_path(tuning, source.tuning)
        if model.sigma > 0.0 or source.error.always:
            blocks[source.name] = model.use or declared_use(source) * tuning.estimates_attitude
    return {name: int(use) for name, use in blocks.items() if use}


def starts_of(blocks: Mapping[str, int]) -> dict[str, range]:
    """The states of each. Those that are only considered come last, where an update can pass over them."""
    found, size = {}, 6
    for name in sorted(blocks, key=lambda name: (_RANKS.get(name, len(_RANKS)), blocks[name] == CONSIDERED)):
        found[name] = range(size, size := size + _SIZES[name])
    return found


def lay_out(layout: Layout, blocks: Mapping[str, int]) -> int:
    """Returns the number of states."""
    states = starts_of(blocks)
    layout.inertial, layout.has_attitude = "target" in blocks, "attitude" in blocks
    layout.target, layout.spin, layout.inertia = (
        states[name].start if name in states else 0 for name in ("target", "spin", "inertia")
    )
    layout.first[:] = layout.is_estimated[:] = layout.source_count = 0
    for name in filter(_NUMBERS.__contains__, states):
        number = layout.sources[layout.source_count] = _NUMBERS[name]
        layout.first[number], layout.is_estimated[number] = states[name].start, blocks[name] != CONSIDERED
        layout.source_count += 1
    layout.moving = max([6, *(states[name].stop for name in states if name not in {*_NUMBERS, "inertia"})])
    layout.corrected = max([6, *(states[name].stop for name in states if blocks[name] != CONSIDERED)])
    return 6 + sum(map(len, states.values()))
