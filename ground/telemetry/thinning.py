"""Decimates time series for plots, keeping every peak."""

import math
from typing import NamedTuple

import numpy as np

from telemetry_defs.records import Floats

_BINS, _MOST_ROWS = 1024, 16384


class Series(NamedTuple):
    times: Floats
    values: Floats  # a row for each time

    def between(self, start_s: float, end_s: float) -> "Series":
        """With a sample more on each side, so that a line reaches the edges."""
        first, last = np.searchsorted(self.times, start_s), np.searchsorted(self.times, end_s, "right")
        rows = slice(max(int(first) - 1, 0), int(last) + 1)
        return Series(self.times[rows], self.values[rows])

    def column(self, index: int) -> "Series":
        return Series(self.times, self.values[:, index : index + 1])


def in_order(parts: list[Series]) -> Series:
    times, values = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    order = np.argsort(times, kind="stable")
    return Series(times[order], values[order])


def thinned(series: Series, bins: int) -> Series:
    """Keeps the ends and, in each of up to `bins` stretches of time, the rows with each column's least and greatest.

    The stretches are a power of two seconds long. So thinning again loses no peak that thinning once would keep.
    """
    times, values = series
    if len(times) <= 2 * bins:
        return series
    width = 2.0 ** math.ceil(math.log2(max((times[-1] - times[0]) / bins, 1e-9)))
    starts = np.flatnonzero(np.diff(np.floor(times / width), prepend=-math.inf))
    lengths, rows = np.diff(starts, append=len(times)), np.arange(len(times))
    kept = np.zeros(len(times), bool)
    kept[[0, -1]] = True
    for column in np.ascontiguousarray(values.T):
        for extreme in (np.fmin, np.fmax):
            reached = column == np.repeat(extreme.reduceat(column, starts), lengths)
            kept[np.minimum.reduceat(np.where(reached, rows, len(times) - 1), starts)] = True
    return Series(times[kept], values[kept])


class RunningTotal:
    """The sum of a series up to each time, in memory that does not grow with it. An outline's peaks give no mean."""

    def __init__(self) -> None:
        self.series = Series(np.zeros(0), np.zeros((0, 0)))

    def add(self, series: Series) -> None:
        totals = Series(series.times, np.cumsum(series.values, axis=0))
        if len(self.series.times):
            totals = in_order([self.series, Series(totals.times, totals.values + self.series.values[-1])])
        if len(totals.times) > _MOST_ROWS:
            rows = np.searchsorted(totals.times, np.linspace(totals.times[0], totals.times[-1], _MOST_ROWS // 2))
            rows = np.union1d(rows[:-1], len(totals.times) - 1)
            totals = Series(totals.times[rows], totals.values[rows])
        self.series = totals


class Outline:
    """A channel's whole history, in memory that does not grow with it."""

    def __init__(self, width: int) -> None:
        self._parts, self._rows = [Series(np.zeros(0), np.zeros((0, width)))], 0

    def add(self, series: Series) -> None:
        self._parts.append(series)
        self._rows += len(series.times)
        if self._rows > _MOST_ROWS:
            self._parts = [thinned(in_order(self._parts), _BINS)]
            self._rows = len(self._parts[0].times)

    @property
    def series(self) -> Series:
        if len(self._parts) > 1:
            self._parts = [in_order(self._parts)]
        return self._parts[0]
