"""Woffinden, Shuster, Geller and Bieniawski: an optimised schedule with one camera beats a fixed one with two."""

import contextlib

import pytest

from ground.compute.workers import Cores
from ground.planner.planning import PlanOptions, find_plan
from ground.scenario.load import load_scenario
from ground.verification.verify import verify

EFFORT = 0.12


def planned(*settings, **options):
    scenario = load_scenario("nrho-rendezvous", ["sensors.opnav.cameras=1", *settings])
    with contextlib.closing(Cores(2)) as workers:
        return find_plan(scenario, PlanOptions(effort=EFFORT, linear=True, **options), workers)


def dv_dispersion(verdict):
    return verdict.dv_3sigma_m_s - verdict.dv_nominal_m_s


@pytest.mark.long
def test_problems_1_and_2_each_beat_the_baseline_schedule(compiled):
    """Each gain must exceed the 3 % by which the search's inner loop may differ from LinCov."""
    baseline = verify(load_scenario("nrho-rendezvous"), linear=True)
    cheapest = planned()
    tightest = planned(f"requirements.dv_dispersion_3sigma_m_s={dv_dispersion(baseline)}", least_dispersion=True)
    for name, verdict in (("Baseline", baseline), ("Problem 1", cheapest), ("Problem 2", tightest)):
        print(f"{name}: {verdict.final_dispersion_3sigma_m:.0f} m, {dv_dispersion(verdict):.1f} m/s")
    assert baseline.failures == cheapest.failures == tightest.failures == []

    assert cheapest.final_dispersion_3sigma_m <= 3500
    assert dv_dispersion(cheapest) < 0.97 * dv_dispersion(baseline)

    assert dv_dispersion(tightest) <= dv_dispersion(baseline)
    assert tightest.final_dispersion_3sigma_m < 0.97 * baseline.final_dispersion_3sigma_m
