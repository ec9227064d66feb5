"""Plans that start in a flight under way."""

import contextlib

import numpy as np
import pytest
from scipy.stats import chi2

from fsw.cycle import COMPLETE
from fsw.sequencer.validation import table_hash
from ground.compute.workers import Cores
from ground.errors import InputError
from ground.flights.samples import POSITION
from ground.scenario.load import scenario_from_text
from ground.scenario.plan import Plan
from ground.scenario.steps import Coast, Hold, Waypoint
from ground.verification.departure import departing
from ground.verification.verify import verify
from ground.verification.witness.flying import Witnesses
from telemetry_defs.codec import decode
from telemetry_defs.dictionary import code
from tests.fsw.closed_loop import APPROACH, Flight

pytestmark = pytest.mark.usefixtures("compiled")

INERTIAL = """
fsw.filter = "inertial"
sensors.gyro = { random_walk_rad_sqrt_s = 1e-5, bias_deg_h = 1 }
sensors.star_tracker = { period_s = 1, noise_rad = 1e-4, misalignment_rad = 1e-4 }
sensors.gps = { period_s = 5, position_noise_m = 5, velocity_noise_m_s = 0.05 }
"""
AWAY = Plan(
    "away", [Waypoint(do="waypoint", position_m=[10, -190, 20], duration_s=200), Coast(do="coast", duration_s=20)]
)


def verdict_from(flight, start_s, plan=AWAY):
    return verify(departing(flight.scenario, decode(flight.computer.snapshot())[1], start_s), plan)


def schedule(flight, plan):
    assert flight.command("load_table", steps=plan.rows, verification=plan.verification) == "none"
    for name in ("validate_table", "schedule_table"):
        assert flight.command(name, table_hash=table_hash(plan.rows)) == "none"


@pytest.mark.long
@pytest.mark.parametrize(
    ("extra", "command"),
    [("", None), ("", "hold"), ("", "abort"), (INERTIAL, None)],
    ids=["table", "hold", "abort", "inertial"],
)
def test_flights_end_as_far_from_their_new_plans_as_was_predicted(extra, command):
    """Each has its own estimate, so its own verdict. On the table, a pulse falls between the snapshot and the start."""
    runs, squares, first = 24, 0.0, verify(scenario_from_text(APPROACH + extra)).plan
    for run in range(runs):
        flight = Flight(APPROACH + extra, run)
        assert flight.upload(first.rows, first.verification) == "none"
        assert not command or flight.until(100).command(command) == "none"
        verdict = verdict_from(flight.until(120), 180)
        schedule(flight, verdict.plan)
        truth, end = flight.fly()[0][-1], verdict.analysis.steps[-1].end
        assert (flight.computer.mode, truth.time_s, end.time, flight.alarms()) == (COMPLETE, 400, 400, {})
        miss = truth.position_m - end.truth[:3]
        squares += miss @ np.linalg.solve(end.dispersion[:3, :3], miss)
    low, high = chi2.interval(0.999, 3 * runs)
    assert low < squares < high


def test_the_verdict_does_without_an_inhibited_sensor_and_counts_what_has_been_spent():
    flight = Flight(APPROACH + "thrusters.budget_m_s = 1", run=0).begun().until(120)
    hold = Plan("hold", [Hold(do="hold", duration_s=300)])
    seeing = verdict_from(flight, 130, hold)
    assert flight.command("inhibit", part=code("part", "lidar")) == "none"
    assert verdict_from(flight, 130, hold).final_dispersion_3sigma_m > 5 * seeing.final_dispersion_3sigma_m
    dash = Plan("dash", [Waypoint(do="waypoint", position_m=[0, -250, 0], duration_s=110)])
    verdict = verdict_from(flight, 130, dash)
    assert verdict.dv_3sigma_m_s < 1
    assert "in budget" in verdict.failures[0]


def test_what_cannot_be_planned_from_is_named():
    flight = Flight(APPROACH, run=0).begun()
    with pytest.raises(InputError, match="not under way"):
        verdict_from(flight, 100)
    with pytest.raises(InputError, match="which is 50 s"):
        verdict_from(flight.until(50), 40)
    with pytest.raises(InputError, match="another scenario"):
        departing(scenario_from_text(APPROACH + "fsw.gate_sigma = 7"), decode(flight.computer.snapshot())[1], 100)
    triggered = Flight(APPROACH.replace("pulses = 6", "pulses = 6, until = { range_below_m = 165 }"), run=0)
    with pytest.raises(InputError, match="a trigger may fire"):
        verdict_from(triggered.begun().until(100), 300)


@pytest.mark.parametrize("extra", ["", INERTIAL], ids=["relative", "inertial"])
def test_flights_from_a_snapshot_spread_as_lincov_says_and_its_budget_adds_up(extra):
    flight = Flight(APPROACH + extra, run=0).begun().until(120)
    scenario = departing(flight.scenario, decode(flight.computer.snapshot())[1], 180)
    verdict = verify(scenario, AWAY, linear=True, budget=True)
    assert sum(share.dispersion_share for share in verdict.budget) == pytest.approx(1, abs=0.005)
    with contextlib.closing(Cores()) as workers:
        witnesses = Witnesses(scenario, verdict.plan, verdict.analysis, workers, lambda *_: None)
        witnesses.fly(300)
    misses = witnesses.flights.ends[:, -1, POSITION]
    squares = np.sum(misses * np.linalg.solve(verdict.analysis.steps[-1].end.dispersion[:3, :3], misses.T).T)
    low, high = chi2.interval(0.999, misses.size)
    assert low < squares < high
