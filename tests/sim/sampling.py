"""Checks on samples. Each allows 4.5 standard errors, which chance exceeds once in 150,000 comparisons."""

import numpy as np
from numpy.testing import assert_allclose

from sim.noise import seed_streams

STANDARD_ERRORS = 4.5


def seeded(record_type, run=0):
    record = record_type.new()
    seed_streams(record, 1, run)
    return record


def assert_distributed(samples, covariance):
    """The rows are independent draws of zero mean and this covariance."""
    scores = np.linalg.solve(np.linalg.cholesky(covariance), np.transpose(samples))
    size, count = scores.shape
    allowed = STANDARD_ERRORS / np.sqrt(count)
    assert_allclose(scores.mean(axis=1), 0, atol=allowed)
    assert_allclose((scores @ scores.T / count - np.eye(size)) / np.sqrt(1 + np.eye(size)), 0, atol=allowed)


def assert_white(samples, sigmas):
    """The columns have these sigmas, and are correlated neither with each other nor from row to row."""
    samples = np.asarray(samples)
    triples = samples[: len(samples) // 3 * 3].reshape(-1, 3 * samples.shape[1])
    assert_distributed(triples, np.diag(np.tile(np.broadcast_to(sigmas, samples.shape[1]), 3) ** 2.0))
