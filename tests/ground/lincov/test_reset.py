"""What the covariance reset of Sievers, Zanetti and Woffinden is for."""

import numpy as np
import pytest

from ground.lincov.engine import CLOCK
from ground.lincov.nominal import analyse
from ground.scenario.load import load_scenario

pytestmark = pytest.mark.usefixtures("compiled")


def both_ways(steps):
    scenario = load_scenario("two-triggers")
    rows = scenario.plan.rows[:steps]
    return [
        analyse(scenario.flight, scenario.world, rows, True, 10.0, lambda _: None, resets=on) for on in (True, False)
    ]


def conditioning(analysis):
    """Of the correlations of both vehicles' dispersions, so that units play no part."""
    both = np.r_[0:6, analysis.target : analysis.target + 6]
    covariance = analysis.covariance[np.ix_(both, both)]
    return np.linalg.cond(covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance))))


def spreads(analysis):
    """Three sigma at each step's end. Rounding can make a variance negative."""
    return [3 * np.sqrt(np.abs(np.linalg.eigvalsh(end[:3, :3])).max()) for end in analysis.steps["end"]["dispersion"]]


def test_a_reset_leaves_relative_dispersions_and_navigation_errors_unchanged():
    reset, kept = both_ways(1)
    for name in ("dispersion", "navigation_error"):
        after, before = reset.steps["end"][name][0], kept.steps["end"][name][0]
        scale = np.sqrt(np.outer(np.diag(before), np.diag(before)))
        np.testing.assert_allclose(after / scale, before / scale, atol=1e-3)
    errors = slice(CLOCK + 1, reset.target)
    np.testing.assert_allclose(reset.covariance[errors, errors], kept.covariance[errors, errors], rtol=1e-12)
    assert np.sqrt(reset.covariance[0, 0]) < 1e3 < 1e5 < np.sqrt(np.trace(kept.covariance[:3, :3]))


def test_a_reset_keeps_the_covariance_well_conditioned():
    reset, kept = both_ways(5)
    print(f"condition numbers {conditioning(reset):.1e} and {conditioning(kept):.1e}")
    assert conditioning(reset) < 1e7
    assert conditioning(kept) > 1e12
    assert spreads(reset)[:3] == pytest.approx(spreads(kept)[:3], rel=0.02)  # up to the second trigger


@pytest.mark.long
def test_without_resets_rounding_swamps_the_dispersion_at_the_last_trigger():
    reset, kept = both_ways(6)
    print(f"final dispersions {spreads(reset)[-1]:.2f} m and {spreads(kept)[-1]:.0f} m")
    assert spreads(reset)[-1] < 1
    assert not spreads(kept)[-1] < 10
