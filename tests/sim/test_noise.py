import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import chisquare, kstest, norm

from fsw.kernels.kernel import Matrix, kernel
from sim.noise import Bias, Stream, draw, gaussian, uniform, wander
from sim.step import seeded_truth
from tests.sim.sampling import assert_distributed, assert_white, seeded


def test_the_stream_is_numpys_sfc64_bit_for_bit():
    generator = np.random.SFC64(12345)
    stream = Stream.new(seeded=True, words=generator.state["state"]["state"])
    assert_array_equal([uniform(stream) for _ in range(1000)], np.random.Generator(generator).random(1000))


def test_gaussian_draws_are_normal_and_white():
    stream = seeded(Stream)
    samples = np.array([gaussian(stream, 2.0) for _ in range(9000)])
    assert_white(samples, 2.0)
    assert kstest(samples.ravel() / 2.0, "norm").pvalue > 1e-4


@kernel
def fill_with_draws(stream: Stream, out: Matrix) -> None:
    for row in out:
        row[0], row[1], row[2] = gaussian(stream, 1.0)


def test_gaussian_draws_are_normal_far_into_the_tails():
    draws = np.zeros((1_000_000, 3))
    fill_with_draws(seeded(Stream), draws)
    edges = np.r_[-np.inf, np.linspace(-4.2, 4.2, 85), np.inf]
    assert chisquare(np.histogram(draws, edges)[0], np.diff(norm.cdf(edges)) * draws.size).pvalue > 1e-4


def test_a_stream_never_seeded_draws_zeros():
    assert gaussian(Stream.new(), 1.0) == (0, 0, 0)


def streams_of(record):
    if "words" in record.dtype.names:
        return [tuple(record["words"])]
    return [words for name in record.dtype.names if record.dtype[name].names for words in streams_of(record[name])]


def test_every_source_of_every_run_and_seed_has_a_stream_of_its_own():
    streams = [words for seed, run in [(0, 0), (0, 1), (1, 0)] for words in streams_of(seeded_truth(seed, run))]
    assert len(set(streams)) == len(streams) > 60


@pytest.mark.parametrize("steps", [1, 10])
def test_a_markov_bias_keeps_its_variance_and_forgets_in_its_time_constant_at_any_step(steps):
    bias, pairs = seeded(Bias), []
    for _ in range(1500):
        draw(bias, 3.0)
        first = bias.value.copy()
        for _ in range(steps):
            wander(bias, 3.0, 40.0, 40.0 / steps)
        pairs.extend(zip(first, bias.value, strict=True))
    assert_distributed(pairs, 9 * np.array([[1, 1 / np.e], [1 / np.e, 1]]))
