"""The spread of sampled vectors along their longest axis, and how well the sample knows it."""

from typing import NamedTuple

import numpy as np

from telemetry_defs.records import Floats

GAUSSIAN_KURTOSIS = 3.0


class Spreads(NamedTuple):
    """One of each for every place, such as a step's end."""

    sigma: Floats  # the sample's longest axis, which is too long where the true axes are alike
    fair_sigma: Floats  # without that bias
    error: Floats  # the standard error of either, as a share; heavy tails make it larger
    kurtosis: Floats


def means_of(values: Floats) -> Floats:
    """Over the flights that have a value; NaN where none has."""
    has = np.isfinite(values)
    return np.asarray(np.where(has, values, 0.0).sum(axis=0) / np.where(has.any(axis=0), has.sum(axis=0), np.nan))


def centred(values: Floats) -> tuple[Floats, Floats]:
    """Flights, by places, by axes: less their means, and zero where a flight has none. Then how many each place has."""
    has = np.isfinite(values).all(axis=-1, keepdims=True)
    counts = has.sum(axis=0)
    means = np.where(has, values, 0.0).sum(axis=0) / np.maximum(counts, 1)
    return np.where(has, values - means, 0.0), np.where(counts[:, 0] > 1, counts[:, 0], np.nan)


def covariances(values: Floats) -> Floats:
    offsets, counts = centred(values)
    return np.asarray(np.einsum("npi,npj->pij", offsets, offsets) / (counts - 1.0)[:, None, None])


def longest_axes(matrices: Floats) -> tuple[Floats, Floats]:
    """The sigma and the direction of each. The sigma is NaN for one that is not finite."""
    is_finite = np.isfinite(matrices.sum(axis=(1, 2)))
    variances, axes = np.linalg.eigh(np.where(is_finite[:, None, None], matrices, 0.0))
    return np.where(is_finite, np.sqrt(np.abs(variances[:, -1])), np.nan), axes[:, :, -1]


def _squares_along(offsets: Floats, axes: Floats) -> Floats:
    return np.asarray(np.einsum("npi,pi->np", offsets, axes) ** 2)


def spreads_of(values: Floats, predicted: Floats) -> Spreads:
    """The fair sigma is along the predicted axis or, if that is larger, along one that the other flights chose."""
    offsets, counts = centred(values)
    sigma, axes = longest_axes(covariances(values))
    halves = offsets[::2], offsets[1::2]
    chosen = [longest_axes(np.einsum("npi,npj->pij", half, half))[1] for half in halves]
    crossed = sum(_squares_along(half, axis).sum(axis=0) for half, axis in zip(halves, chosen[::-1], strict=True))
    expected = _squares_along(offsets, longest_axes(predicted)[1]).sum(axis=0)
    squares = _squares_along(offsets, axes)
    kurtosis = np.fmax(counts * (squares**2).sum(axis=0) / (squares.sum(axis=0) ** 2 + 1e-300), GAUSSIAN_KURTOSIS)
    fair = np.sqrt(np.maximum(crossed, expected) / (counts - 1.0))
    return Spreads(sigma, fair, np.sqrt((kurtosis - 1.0) / (4.0 * counts)), kurtosis)


def spreads_of_numbers(values: Floats) -> Spreads:
    """For flights by places."""
    return spreads_of(values[..., None], np.ones((values.shape[1], 1, 1)))
