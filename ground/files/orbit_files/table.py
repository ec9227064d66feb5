"""A table of states that is never interpolated beyond its ends: what OEM, SP3, STK and Horizons files hold."""

import bisect
import dataclasses
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files.covariance import Covariance
from ground.files.orbit_files.differentiation import velocities_of
from ground.files.orbit_files.state import Array

# Two states at one epoch are the two sides of a burn if their positions are this close [m].
_SAME_PLACE = 1.0
_FEWEST_POSITIONS = 5
# A step over this many times the usual one is a gap.
_GAP = 3.5


@dataclass(frozen=True)
class Table:
    name: str
    epochs: list[Epoch]
    states: Array  # N x 6, in m and m/s, in `frame`. `segments_in` also takes N x 3.
    frame: str
    frame_epoch: Epoch | None = None
    usable_from: Epoch | None = None
    usable_to: Epoch | None = None
    created: Epoch | None = None
    warnings: tuple[str, ...] = ()
    faults: tuple[tuple[Epoch, str], ...] = ()  # of each row that is left out: the epoch beside it, and the cause
    covariance_near: Callable[[Epoch], Covariance] | None = None
    follows_burn: bool = False  # the file says that there is one just before the first state
    velocity_errors: Array | None = None  # m/s, where the velocities are derived from the positions

    @property
    def start(self) -> Epoch:
        return max(self.epochs[0], self.usable_from or self.epochs[0])

    @property
    def stop(self) -> Epoch:
        return min(self.epochs[-1], self.usable_to or self.epochs[-1])


@dataclass(frozen=True)
class Unusable:
    """A segment that cannot be read. It refuses only what needs its span."""

    cause: str
    start: Epoch
    stop: Epoch
    created: Epoch | None = None


def rows_after_gaps(epochs: list[Epoch]) -> frozenset[int]:
    steps = np.array([later.seconds_since(earlier) for earlier, later in itertools.pairwise(epochs)])
    usual = np.median(steps[steps > 0.0]) if (steps > 0.0).any() else np.inf
    return frozenset(int(row) + 1 for row in np.flatnonzero(steps > _GAP * usual))


def segments_in(
    table: Table, breaks: frozenset[int] = frozenset(), burns: Sequence[Epoch] = ()
) -> list[Table | Unusable]:
    """Checks the order of a table's rows, and splits it where two at one epoch show a burn.

    It is also split before each row in `breaks`, and before each epoch in `burns`, by which one has been made.
    """
    after_burns = {bisect.bisect_left(table.epochs, epoch) for epoch in burns}
    runs, conflicts = [[0]], []
    for row, (earlier, later) in enumerate(itertools.pairwise(table.epochs), start=1):
        if later < earlier:
            raise InputError(
                f"the state at {later.utc_text()} is not later than the one before it. "
                "Put the states in order, and start a new segment at a manoeuvre."
            )
        if row in breaks or row in after_burns:
            runs.append([row])
        elif later > earlier:
            runs[-1].append(row)
        elif np.linalg.norm((change := table.states[row] - table.states[row - 1])[:3]) > _SAME_PLACE:
            runs[-1][-1] = row
            conflicts.append(f"it has two positions for {later.utc_text()}. The later line is used.")
        elif change[3:].any():
            runs.append([row])
    table = dataclasses.replace(table, warnings=(*table.warnings, *conflicts[:1]))
    parts = [
        dataclasses.replace(
            table,
            epochs=[table.epochs[row] for row in run],
            states=table.states[run],
            follows_burn=run[0] in after_burns,
        )
        for run in runs
    ]
    if not (parts := [part for part in parts if part.start <= part.stop]):
        raise InputError(
            f"the states from {table.epochs[0].utc_text()} to {table.epochs[-1].utc_text()} lie outside their "
            "segment's start and stop times. Correct those times."
        )
    return [_with_velocities(part) if part.states.shape[1] == 3 else part for part in parts]


def _with_velocities(table: Table) -> Table | Unusable:
    if len(table.epochs) < _FEWEST_POSITIONS:
        cause = (
            f"it has no velocities at {table.start.utc_text()}, and fewer than {_FEWEST_POSITIONS} positions in a row "
            "to derive them from. Export it with velocities."
        )
        return Unusable(cause, table.start, table.stop, table.created)
    times = np.array([epoch.seconds_since(table.epochs[0]) for epoch in table.epochs])
    velocities, errors = velocities_of(times, table.states)
    return dataclasses.replace(table, states=np.hstack([table.states, velocities]), velocity_errors=errors)
