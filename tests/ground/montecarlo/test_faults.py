"""A campaign for each kind of fault, and the example `dart`."""

import math

import pytest

from ground.scenario.load import load_scenario, scenario_from_text
from tests.fsw.closed_loop import APPROACH
from tests.ground.montecarlo.campaigns import campaign_of

pytestmark = pytest.mark.usefixtures("compiled")

RUNS = 100
# Each strikes 100 m out, closing at 0.23 m/s. Then the monitor that must trip; with none, every flight completes.
FAULTS = {
    "outage": ('kind = "sensor_outage", sensor = "lidar"', "stale_navigation"),
    "bias": ('kind = "sensor_bias", sensor = "lidar", range_m = 15', "rejected_readings"),
    "freeze": ('kind = "sensor_freeze", sensor = "lidar"', "stale_navigation"),
    "outliers": ('kind = "sensor_outliers", sensor = "lidar", range_m = 30', None),
    "most are outliers": (
        'kind = "sensor_outliers", sensor = "lidar", range_m = 35, probability = 0.8',
        "rejected_readings",
    ),
    "all are outliers": (
        'kind = "sensor_outliers", sensor = "lidar", range_m = 35, probability = 1',
        "rejected_readings",
    ),
    "lost": ('kind = "thrust_lost", duration_s = 100', "missed_burn"),
    "stuck a while": ('kind = "thrust_stuck", acceleration_m_s2 = [0, 0.02, 0], duration_s = 20', "rejected_readings"),
    "delay": ('kind = "link_delay", delay_s = 1, jitter_s = 2', None),
    "loss": ('kind = "link_loss", probability = 0.1', None),
    "cut": ('kind = "link_loss", duration_s = 200', "silent_simulator"),
}


def campaign(fault, extra=""):
    return campaign_of(scenario_from_text(f"{APPROACH}{extra}\nfault = [{{ {fault}, start_s = 480 }}]"), RUNS)


@pytest.mark.long
@pytest.mark.parametrize(("fault", "monitor"), FAULTS.values(), ids=FAULTS)
def test_the_chaser_never_enters_the_keep_out_zone(fault, monitor):
    result = campaign(fault)
    assert result.min_range_m.least > 20
    if monitor:
        assert len(result.alarms[monitor]) == len(result.unfinished_runs["aborted"]) == RUNS
        assert result.drift_range_m > 20
    else:
        assert (result.alarms, result.unfinished_runs["aborted"], math.isnan(result.drift_range_m)) == ({}, [], True)


@pytest.mark.long
def test_outliers_in_the_last_hold_are_not_believed():
    for share in (0.6, 0.8, 1):
        fault = f'kind = "sensor_outliers", sensor = "lidar", range_m = 35, probability = {share}, start_s = 700'
        result = campaign_of(scenario_from_text(f"{APPROACH}fault = [{{ {fault} }}]"), RUNS)
        assert min(result.min_range_m.least, result.drift_range_m) > 20


@pytest.mark.long
def test_a_lost_last_burn_fails_the_campaign():
    text = APPROACH.replace('{ do = "hold", duration_s = 600 },', "")
    lost, sound = (
        campaign_of(scenario_from_text(text + fault), 10)
        for fault in ('fault = [{ kind = "thrust_lost", start_s = 640 }]', "")
    )
    assert (lost.last_burn_failures, sound.last_burn_failures) == ([*range(10)], [])
    assert "10 of 10 runs ended far from their estimated velocity" in "".join(lost.failures)


@pytest.mark.long
def test_without_the_monitors_it_does():
    fault = 'kind = "thrust_stuck", acceleration_m_s2 = [-0.003, 0.02, 0], duration_s = 20'
    assert len(campaign(fault, "protection.enabled = false").keep_out_violations) == RUNS
    assert not campaign(fault).keep_out_violations


def test_a_thruster_that_stays_stuck_and_outpushes_the_others_cannot_be_survived():
    fault = 'kind = "thrust_stuck", acceleration_m_s2 = [0, 0.1, 0]'
    result = campaign(fault, "thrusters.max_thrust_n = 50")
    assert f"{RUNS} of {RUNS} runs entered the keep-out zone" in "".join(result.failures)


@pytest.mark.long
def test_dart_collides_without_protection_and_not_with_it():
    bare, guarded = (campaign_of(load_scenario("dart", [f"protection.enabled={on}"]), 20) for on in ("false", "true"))
    assert len(bare.unfinished_runs["collision"]) == len(guarded.unfinished_runs["aborted"]) == 20
    assert min(guarded.min_range_m.least, guarded.drift_range_m) > 200
