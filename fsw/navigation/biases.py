"""The process model of the biases, and how a measurement depends on them. Okasha (2012), eq. 5.47-5.48."""

import math

import numpy as np

from fsw.astro.matrices import add_block
from fsw.astro.vectors import Mat3
from fsw.kernels.kernel import Matrix, kernel
from fsw.kernels.memory import numbers_of
from fsw.navigation.core import Update
from fsw.navigation.layout import SOURCE_SIZES
from fsw.navigation.state import BIAS_PLACES, Estimate, model_of
from fsw.parameters import FilterTuning, MarkovModel
from telemetry_defs.declarations import Misalignment
from telemetry_defs.suite import MEASUREMENTS, SOURCES, Source, Taken, spoiled

_TURN, _APART = 3, -1


def _first_value(taken: Taken, source: Source) -> int:
    """The first of the measurement's values that the bias adds to."""
    values = spoiled(source.error, taken.measurement) if source.owner == taken.sensor.name else []
    return _APART if not values else _TURN if isinstance(source.error, Misalignment) else values[0]


_FIRST_VALUES = np.array([[_first_value(taken, source) for source in SOURCES] for taken in MEASUREMENTS])


@kernel
def markov_decay(model: MarkovModel, duration: float) -> float:
    return math.exp(-duration / model.time_constant) if model.sigma > 0.0 and model.time_constant else 1.0


@kernel
def decay_biases(estimate: Estimate, tuning: FilterTuning, duration: float) -> None:
    """And fill their part of the transition matrix."""
    blocks, known_for, known = estimate.blocks, 0.0, 1.0  # most biases share one time constant
    for index in range(blocks.source_count):
        source = blocks.sources[index]
        first, model, decay = blocks.first[source], model_of(tuning, source), 1.0
        if model.sigma > 0.0 and model.time_constant:
            if model.time_constant != known_for:
                known_for, known = model.time_constant, markov_decay(model, duration)
            decay = known
        for k in range(SOURCE_SIZES[source]):
            numbers_of(estimate)[BIAS_PLACES[source] + k] *= decay
            estimate.transition[first + k, first + k] = decay


@kernel
def add_bias_noise(estimate: Estimate, tuning: FilterTuning) -> None:
    """As much as keeps the variance of a bias that nothing measures."""
    blocks = estimate.blocks
    for index in range(blocks.source_count):
        source = blocks.sources[index]
        first = blocks.first[source]
        variance = model_of(tuning, source).sigma ** 2 * (1.0 - estimate.transition[first, first] ** 2)
        for i in range(first, first + SOURCE_SIZES[source]):
            estimate.covariance[i, i] += variance


@kernel
def add_bias_partials(update: Update, measurement: int, source: int, out: Matrix, column: int) -> None:
    """Of the measurement by that bias, whose states start at `column`."""
    value = _FIRST_VALUES[measurement, source]
    if value != _APART:
        partials, value = (update.turn_jacobian, 0) if value == _TURN else (update.bias_jacobian, value)
        for row in range(3):
            for k in range(SOURCE_SIZES[source]):
                out[row, column + k] += partials[row, value + k]


@kernel
def add_by_block(out: Matrix, row: int, first: int, partials: Mat3, factor: float) -> None:
    """Nothing is added where `first` is 0, which stands for a bias without a state."""
    if first:
        add_block(out, row, first, partials, factor)
