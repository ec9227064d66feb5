"""LinCov against many dispersed flights of the real flight cycle, for every step, sensor and trigger."""

from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest

from fsw.astro.kernel import bind
from fsw.cycle import flight_cycle, initial_state, start_table
from fsw.sequencer.tables import table_of
from ground.lincov.follow import burn_owner
from ground.lincov.nominal import analyse
from ground.scenario.load import load_scenario
from ground.verification.verify import verify
from sim.faults import outage_table
from sim.step import seeded_truth, start_truth, step_truth
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, TruthPacket

RUNS = 500
# A sample's sigma errs by 1 / sqrt(2 N) of itself. The cases make about 150 comparisons, so 4 of those are allowed.
SAMPLING = 4.0 / np.sqrt(2 * RUNS)
LINEARISATION = 0.05
CASES = sorted((Path(__file__).parent / "cases").glob("*.toml"))

Campaign = namedtuple("Campaign", "predicted times truth estimate burns")


def fly_once(scenario, table, run):
    """For each step: the time, the truth and the estimate at its end; and its burns as they happened."""
    state, truth, faults = initial_state(scenario.flight), seeded_truth(2024, run), outage_table([])
    sensors, actuators, report = SensorPacket.new(), ActuatorPacket.new(), TruthPacket.new()
    start_table(state, len(table))
    start_truth(truth, scenario.world, faults, sensors)
    cycle = bind(flight_cycle, state, scenario.flight, table, sensors, actuators, NavigationPacket.new())
    step = bind(step_truth, truth, scenario.world, faults, actuators, report, sensors)
    relative, after, firing = truth.relative_ric, report.velocity_m_s, actuators.base["burn"]
    ends, burns = [], [[] for _ in table]
    while len(ends) < len(table):
        if cycle():
            ends += [np.r_[sensors.time_s, relative, state.steered_from]] * (state.sequence.step - len(ends))
            owner = burn_owner(state, table)
        before = relative[3:].copy()
        step()
        if firing.item():
            burns[owner].append(after - before)
    return ends, [np.reshape(vectors, (-1, 3)) for vectors in burns]


@pytest.fixture(scope="module", params=CASES, ids=lambda path: path.stem)
def campaign(request):
    scenario = load_scenario(request.param)
    assert not verify(scenario).failures
    rows = scenario.plan.rows
    table = table_of(rows)
    ends, burns = zip(*(fly_once(scenario, table, run) for run in range(RUNS)), strict=True)
    ends = np.array(ends)
    predicted = analyse(scenario.flight, scenario.world, rows, True, 10.0, lambda drifts: None).steps
    return Campaign(predicted, ends[..., 0], ends[..., 1:7], ends[..., 7:13], list(zip(*burns, strict=True)))


def spreads(covariances):
    """Position and velocity: the root of the trace."""
    variances = np.einsum("nii->ni", covariances)
    return np.sqrt([variances[:, :3].sum(axis=1), variances[:, 3:].sum(axis=1)])


def sampled(states):
    return np.array([np.cov(states[:, step].T) for step in range(states.shape[1])])


def assert_agrees(flown, predicted):
    np.testing.assert_allclose(flown, predicted, rtol=SAMPLING + LINEARISATION, atol=1e-12)


def test_true_dispersion_agrees_at_the_end_of_every_step(campaign):
    assert_agrees(spreads(sampled(campaign.truth)), spreads(campaign.predicted["dispersion"]))


def test_navigation_error_agrees_at_the_end_of_every_step(campaign):
    assert_agrees(spreads(sampled(campaign.truth - campaign.estimate)), spreads(campaign.predicted["navigation_error"]))


def test_event_times_agree(campaign):
    assert_agrees(campaign.times.std(axis=0, ddof=1), campaign.predicted["time_sigma"])


def test_delta_v_spread_agrees_in_every_step_with_a_fixed_number_of_burns(campaign):
    fixed = [index for index, flights in enumerate(campaign.burns) if len({len(burns) for burns in flights}) == 1]
    flown = [np.sqrt(np.var(campaign.burns[index], axis=0, ddof=1).sum(axis=1)).sum() for index in fixed]
    assert len(fixed) >= len(campaign.burns) - 1
    assert_agrees(flown, campaign.predicted["delta_v_spread"][fixed])


def test_the_nominal_lies_in_the_middle_of_the_flights(campaign):
    offset = np.linalg.norm(campaign.truth.mean(axis=0)[:, :3] - campaign.predicted["truth"][:, :3], axis=1)
    assert np.all(offset < 0.5 * spreads(campaign.predicted["dispersion"])[0])
