"""Collects the rows of a table, and notes those that cannot be read."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.files.orbit_files.table import Table

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class Rows:
    def __init__(self) -> None:
        self.epochs: list[Epoch] = []
        self.values: list[list[float]] = []
        self._faults: list[tuple[int, str]] = []

    def add(self, epoch: Epoch, values: list[float]) -> None:
        self.epochs.append(epoch)
        self.values.append(values)

    @contextlib.contextmanager
    def reading(self, line: int) -> Iterator[None]:
        """An error inside costs that row, and refuses only what is needed near it."""
        try:
            yield
        except InputError as error:
            self._faults.append((max(len(self.epochs) - 1, 0), f"line {line}: {error}"))

    def table(self, name: str, frame: str, metres: float, seconds: float = 1.0) -> Table:
        """The rows are positions, or positions and velocities, in units of so many `metres` and `seconds`."""
        if not self.epochs:
            raise InputError(self._faults[0][1] if self._faults else f"it holds no state of {name}. Export it again.")
        states = metres * np.array(self.values)
        states[:, 3:] /= seconds
        faults = tuple((self.epochs[index], cause) for index, cause in self._faults)
        return Table(name, self.epochs, states, frame, faults=faults)


def named_month_epoch(year: str, month: str, day: str, clock: str, scale: str) -> Epoch:
    if month.lower() not in _MONTHS:
        raise InputError(f"'{month}' is not a month. Write it in English, as in Jan.")
    return parse_epoch(f"{year}-{_MONTHS.index(month.lower()) + 1:02}-{day:0>2}T{clock}", scale)
