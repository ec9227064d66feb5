"""Holds that wait for go, and a docking that ends on contact, on the flight computer."""

import numpy as np
import pytest

from fsw.computer import FlightComputer
from fsw.cycle import ABORTED, COMPLETE
from telemetry_defs.codec import decode
from telemetry_defs.dictionary import label
from tests.fsw.closed_loop import BEHIND, Flight, row

GATED = [
    row("coast", 10.0),
    row("hold", 30.0, wait_for_go=True),
    row("hold", 30.0, wait_for_go=True),
    row("coast", 10.0),
]
DOCKING = """
environment.dynamics = "linear"
target.mean_motion_rad_s = 0.001
target.radius_m = 3
target.holds_attitude = true
target.deadband_deg = 0.3
target.port = { position_m = [0, -3, 0], axis = [0, -1, 0] }
chaser = { position_m = [0, -9, 0], position_error_m = 0.1, radius_m = 1, port.position_m = [1, 0, 0] }
sensors.gyro.random_walk_rad_sqrt_s = 5e-6
sensors.star_tracker = { period_s = 1, noise_rad = 2e-4 }
sensors.pose = { period_s = 1, position_noise_m = 0.01, angle_noise_rad = 0.002 }
thrusters = { layout = "box-24", thrust_n = 10, isp_s = 220, min_on_s = 0.02, proportional_noise = 0.01 }
step = [
    { do = "hold", frame = "port", position_m = [5, 0, 0], duration_s = 100, wait_for_go = true },
    { do = "dock", closing_speed_m_s = 0.075, duration_s = 100 },
]
"""


def gated(rows=GATED):
    flight = Flight(BEHIND)
    assert flight.upload(rows) == "none"
    return flight


def times(flight, name):
    return [time for time, _, _ in flight.events(name)]


def activity(flight):
    return label("activity", flight.computer.health()["activity"])


def test_each_go_ends_one_hold_in_the_next_cycle_and_the_table_goes_on_from_then():
    flight = gated()
    assert flight.until(14).computer.health()["go_by_s"] == 40
    assert [flight.command("go"), flight.command("go")] == ["none"] * 2
    assert flight.until(24).computer.health()["go_by_s"] == 45
    assert flight.command("go") == "none"
    flight.fly()
    assert (times(flight, "waiting_for_go"), times(flight, "go_given")) == ([10, 15], [15, 25])
    assert (flight.computer.mode, flight.computer.time_s) == (COMPLETE, 35)


def test_a_first_step_that_waits_says_so():
    assert times(gated(GATED[1:]).until(5), "waiting_for_go") == [0]


def test_go_is_refused_while_no_hold_waits_and_is_not_kept_for_later():
    assert Flight(BEHIND).command("go") == "wrong_mode"
    flight = gated()
    assert [flight.command("go"), flight.until(9).command("go")] == ["wrong_mode"] * 2
    assert flight.computer.health()["go_by_s"] == 0
    assert not flight.until(39).events("go_given")
    assert gated([row("hold", 30.0)]).until(5).command("go") == "wrong_mode"


def test_a_go_in_the_last_cycle_is_in_time():
    flight = gated().until(39)
    assert flight.command("go") == "none"
    assert (times(flight.until(45), "go_given"), times(flight, "no_go")) == ([40], [])


def test_without_go_the_chaser_retreats_at_the_limit_and_a_late_go_is_refused():
    flight = gated().until(40)
    assert (times(flight, "no_go"), activity(flight)) == ([40], "retreat")
    assert flight.command("go") == "flight_aborted"
    flight.fly()
    assert flight.computer.mode == ABORTED
    assert (times(flight, "no_go"), times(flight, "step_started")) == ([40], [0, 10])


def test_go_is_refused_while_the_operator_has_stopped_the_table():
    flight = gated().until(15)
    assert flight.command("hold") == "none"
    assert flight.until(20).command("go") == "wrong_mode"


@pytest.mark.parametrize(("waits", "expected"), [([0], [11, 12]), ([5], [15, 20]), ([7, 1000], [17, 47])])
def test_a_standing_go_ends_each_hold_after_its_wait_or_at_its_limit(waits, expected):
    flight = Flight(BEHIND)
    assert flight.command("go", waits_s=waits) == "none"
    flight.fly(GATED)
    assert (times(flight, "go_given"), flight.computer.mode) == (expected, COMPLETE)


@pytest.mark.parametrize("waits", [[-1], [np.nan], ["5"], [True], [1] * 17])
def test_bad_waits_are_malformed(waits):
    assert gated().command("go", waits_s=waits) == "malformed"


def docking(text=DOCKING):
    flight = Flight(text, run=0)
    assert flight.upload(flight.scenario.plan.rows) == "none"
    assert flight.until(30).command("go") == "none"
    return flight


def test_contact_completes_the_table():
    flight = docking()
    flight.fly()
    assert flight.computer.mode == COMPLETE
    assert times(flight, "contact") == [pytest.approx(31 + 5 / 0.075, abs=2)]


def test_a_docking_that_runs_out_of_time_backs_out_along_the_axis():
    flight = docking(DOCKING.replace("0.075, duration_s = 100", "0.075, duration_s = 50"))
    truth = flight.fly()[0]
    (backed_out,) = times(flight, "corridor_left")
    assert (times(flight, "no_contact"), flight.computer.mode) == ([81], ABORTED)
    assert truth.port_position_m[:, 0].min() > 1
    assert np.abs(truth.port_position_m[truth.time_s < backed_out, 1:]).max() < 0.2


@pytest.mark.parametrize("time", [30, 60], ids=["with a go in hand", "closing"])
def test_a_computer_restored_in_a_docking_flies_on_to_the_same_bits(time):
    whole, broken = docking().until(time), docking().until(time)
    snapshot, broken.computer = broken.computer.snapshot(), FlightComputer(broken.parameters)
    broken.computer.restore(decode(snapshot)[1])
    assert [packets.tobytes() for packets in broken.fly()] == [packets.tobytes() for packets in whole.fly()]
    assert broken.truth.contact


def test_a_hold_command_withdraws_a_go_that_has_not_yet_acted():
    flight = gated().until(15)
    assert [flight.command("go"), flight.command("hold"), flight.until(100).command("resume")] == ["none"] * 3
    assert not flight.until(110).events("go_given")


def test_a_hold_stopped_in_its_last_cycle_still_needs_go_when_it_resumes():
    flight = gated().until(39)
    assert [flight.command("hold"), flight.until(100).command("resume")] == ["none"] * 2
    assert times(flight.until(110), "step_started") == [0, 10]


def test_a_docking_stopped_in_its_last_cycle_does_not_complete_without_contact():
    flight = docking(DOCKING.replace("0.075, duration_s = 100", "0.075, duration_s = 20")).until(50)
    assert [flight.command("hold"), flight.until(120).command("resume")] == ["none"] * 2
    assert flight.until(130).computer.mode != COMPLETE


def test_a_gap_in_the_cycles_passes_no_hold_that_waits_for_go():
    flight = gated().until(5)
    flight.sensors.cycle, flight.sensors.time_s = 45, 45.0
    flight.cycle()
    assert [values["step"] for _, _, values in flight.events("step_started")] == [1, 2]
