"""The operator's commands, and restarts, on the flight computer."""

import math

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from fsw.computer import FlightComputer
from fsw.cycle import ABORTED, COMPLETE, FLYING
from fsw.sequencer.validation import table_hash
from telemetry_defs.codec import MalformedMessage, decode
from telemetry_defs.dictionary import code
from tests.fsw.closed_loop import APPROACH, BEHIND, EVERY_SENSOR, Flight, row, verification
from tests.ground.telemetry.test_replay_properties import paths_in
from tests.telemetry_defs.test_codec_properties import ANYTHING, NUMBERS

THRUSTERS, LIDAR = ({"part": code("part", name)} for name in ("thrusters", "lidar"))
LIMITED = "thrusters.max_thrust_n = 20\nthrusters.min_impulse_n_s = 0.5"


@pytest.mark.parametrize("extra", ["", LIMITED], ids=["impulses", "finite burns"])
def test_a_hold_keeps_its_point_and_the_resumed_table_ends_where_it_would_have(extra):
    flight = Flight(APPROACH + extra, run=0).begun().until(230)
    point = flight.truth.position_m + flight.truth.velocity_m_s
    assert flight.command("hold") == "none"
    assert flight.until(800).truth.position_m == pytest.approx(point, abs=0.3)
    assert flight.command("resume") == "none"
    truth, _, _ = flight.fly()
    ((resumed, _, _),) = flight.events("table_resumed")
    assert (flight.computer.mode, flight.alarms(), truth.time_s[-1]) == (COMPLETE, {}, 1250 + resumed - 231)
    assert truth.position_m[-1] == pytest.approx([0, -60, 0], abs=0.3)


def test_a_hold_from_the_ground_lifts_the_time_limit_of_a_monitors_hold():
    fault = 'fault = [{ kind = "sensor_bias", sensor = "lidar", range_m = 5, start_s = 100 }]'
    flight = Flight(APPROACH + fault, run=0).begun().until(200)
    assert (list(flight.alarms()), flight.command("hold")) == (["rejected_readings"], "none")
    assert not flight.until(1000).events("retreat_started")


def test_an_abort_leaves_and_cannot_be_taken_back():
    flight = Flight(APPROACH, run=0).begun().until(600)
    assert [flight.command(name) for name in ("abort", "abort", "hold", "resume")] == ["none"] * 2 + [
        "flight_aborted"
    ] * 2
    truth, actuators, _ = flight.fly()
    ranges = np.linalg.norm(truth.position_m, axis=1)
    assert (flight.computer.mode, np.count_nonzero(actuators.burn), len(ranges)) == (ABORTED, 1, 601)
    assert ranges.min() > 0.95 * ranges[0]


def test_an_abort_works_with_the_monitors_off():
    flight = Flight(APPROACH + "protection.enabled = false", run=0).begun().until(600)
    assert flight.command("abort") == "none"
    assert flight.fly()[0].min_range_m[-1] > 65


def test_commands_out_of_place_are_refused():
    flight = Flight(APPROACH)
    assert [flight.command(name) for name in ("hold", "resume", "abort")] == ["wrong_mode"] * 3
    flight.begun().until(10)
    assert flight.command("resume") == "wrong_mode"
    assert flight.command("inhibit", part=code("part", "camera")) == "no_such_part"
    assert [flight.command("hold"), flight.command("inhibit", **THRUSTERS)] == ["none"] * 2
    assert flight.command("resume") == "wrong_mode"
    assert len(flight.events("command_refused")) == 6


def test_inhibited_thrusters_fire_nothing_and_the_filter_knows():
    flight = Flight(APPROACH, run=0).begun()
    assert flight.command("inhibit", **THRUSTERS) == "none"
    flight.until(60)
    assert (flight.truth.delta_v_total_m_s, flight.events("measurement_rejected")) == (0, [])
    assert flight.command("enable", **THRUSTERS) == "none"
    assert flight.command("abort") == "none"
    assert flight.until(62).truth.delta_v_total_m_s > 0


@pytest.mark.parametrize("sensor", ["lidar", "position", "camera", "gyro", "star_tracker"])
def test_an_inhibited_sensor_is_flown_exactly_as_one_that_is_out(sensor):
    inhibited, out = Flight(EVERY_SENSOR, run=0), Flight(EVERY_SENSOR, 0, [{"part": sensor, "start": 10, "end": 20}])
    for flight in (inhibited, out):
        flight.upload([row("hold", 30)])
    for time, name in ((9, "inhibit"), (19, "enable")):
        assert inhibited.until(time).command(name, part=code("part", sensor)) == "none"
    assert inhibited.fly()[2].tobytes() == out.until(19).fly()[2].tobytes()


def test_a_reset_frees_a_filter_that_is_locked_out():
    fault = 'fault = [{ kind = "thrust_stuck", acceleration_m_s2 = [0, 0, 0.3], start_s = 20, duration_s = 1 }]'
    flight = Flight(APPROACH + "protection.enabled = false\n" + fault, run=0).begun().until(60)
    assert abs(flight.truth.position_m[2] - flight.navigation.position_m[2]) > 10
    assert flight.command("reset_filter") == "none"
    assert flight.until(100).navigation.position_m == pytest.approx(flight.truth.position_m, abs=0.2)
    assert Flight(BEHIND).command("reset_filter") == "no_such_part"


def schedule(flight, rows, **changes):
    record = verification(flight.parameters, rows, **changes)
    assert flight.command("load_table", steps=rows, verification=record) == "none"
    assert flight.command("validate_table", table_hash=table_hash(rows)) == "none"
    return flight.command("schedule_table", table_hash=table_hash(rows))


CLIMB = [row("match_velocity", velocity_m_s=[0, 0, 1]), row("coast", 5)]


def waiting(duration_s=100):
    flight = Flight(BEHIND)
    flight.upload([row("coast", duration_s)])
    return flight.until(2)


@pytest.mark.parametrize("duration_s", [100, 10], ids=["over a table", "after its end"])
def test_a_scheduled_table_starts_in_its_cycle_whatever_is_loaded_since(duration_s):
    flight = waiting(duration_s)
    assert schedule(flight, CLIMB, start_time_s=20.0) == "none"
    assert flight.command("load_table", steps=[row("hold", 5)], verification={}) == "none"
    _, actuators, _ = flight.fly()
    assert (actuators.time_s[actuators.burn > 0].tolist(), actuators.time_s[-1]) == ([20], 25)


def test_a_scheduled_table_whose_start_is_missed_leaves_the_active_one_flying():
    flight = waiting()
    assert schedule(flight, CLIMB, start_time_s=2.0) == "wrong_start_time"
    assert schedule(flight, CLIMB, start_time_s=20.0, position_m=[0.0, -190.0, 0.0]) == "none"
    _, actuators, _ = flight.fly()
    assert (actuators.burn.any(), actuators.time_s[-1]) == (False, 100)
    assert flight.events("table_refused")[-1][2]["reason"] == "outside_dispersion"


def test_a_retreat_cancels_the_scheduled_table():
    flight = waiting()
    assert [schedule(flight, CLIMB, start_time_s=20.0), flight.command("abort")] == ["none"] * 2
    flight.fly()
    assert [len(flight.events(name)) for name in ("table_cancelled", "table_activated")] == [1, 1]


@pytest.mark.parametrize("name", ["hold", "abort"])
def test_a_table_scheduled_in_a_hold_or_a_retreat_is_cancelled_by_the_same_command_again(name):
    flight = waiting()
    assert flight.command(name) == "none"
    assert [schedule(flight.until(4), CLIMB, start_time_s=20.0), flight.command(name)] == ["none"] * 2
    flight.until(40)
    assert [len(flight.events(name)) for name in ("table_cancelled", "table_activated")] == [1, 1]


def test_a_monitors_hold_and_a_restart_each_cancel_the_scheduled_table():
    blind = 'protection.stale_s = 5\nfault = [{ kind = "sensor_outage", sensor = "lidar", start_s = 10 }]'
    tripped, restarted = (Flight(APPROACH + extra, run=0).begun().until(5) for extra in (blind, ""))
    assert [schedule(flight, CLIMB, start_time_s=40.0) for flight in (tripped, restarted)] == ["none"] * 2
    restarted.computer.restart()
    for flight in (tripped.until(45), restarted.until(45)):
        assert [len(flight.events(name)) for name in ("table_cancelled", "table_activated")] == [1, 1]


def reborn(flight, snapshot):
    flight.computer = FlightComputer(flight.parameters)
    flight.computer.restore(snapshot)
    return flight


@pytest.mark.parametrize("commands", [[], ["hold"], ["abort"]], ids=str)
def test_a_computer_restored_from_a_snapshot_flies_on_to_the_same_bits(commands):
    flights = [Flight(APPROACH + LIMITED, run=0).begun().until(52) for _ in "ab"]
    for flight in flights:
        assert [flight.command(name) for name in commands] == ["none"] * len(commands)
        flight.until(54)
    reborn(flights[0], decode(flights[0].computer.snapshot())[1])
    assert len({flight.until(500).computer.snapshot() for flight in flights}) == 1


def test_after_a_restart_it_fires_nothing_until_it_has_readings_then_goes_back_and_waits():
    flight = Flight(APPROACH, run=0).begun().until(200)
    assert flight.command("inhibit", "once", **LIDAR) == flight.command("enable", **LIDAR) == "none"
    snapshot, point = decode(flight.computer.snapshot())[1], flight.truth.position_m.copy()
    reborn(flight.until(290), snapshot).computer.restart()
    assert flight.command("inhibit", "once", **LIDAR) == "none"  # remembered, and so not run again
    spent = flight.truth.delta_v_total_m_s
    assert flight.until(294).truth.delta_v_total_m_s == spent
    assert flight.command("resume") == "outside_dispersion"
    assert flight.until(2000).truth.position_m == pytest.approx(point, abs=0.5)
    assert (flight.computer.mode, flight.alarms(), flight.command("resume")) == (FLYING, {}, "none")
    assert flight.fly()[0].position_m[-1] == pytest.approx([0, -60, 0], abs=0.3)


@pytest.fixture(scope="module")
def in_flight():
    flight = Flight(APPROACH, run=0).begun().until(149)
    return flight, flight.computer.snapshot()


@settings(max_examples=200)
@given(data=st.data())
def test_a_damaged_snapshot_is_refused_or_flies_with_finite_commands(in_flight, data):
    flight, snapshot = in_flight[0], msgpack.unpackb(in_flight[1])
    paths = [path for path in paths_in(snapshot) if len(path) > 1 and "verification" not in path[:-1]]
    *groups, key = data.draw(st.sampled_from(paths))
    group = snapshot
    for name in groups:
        group = group[name]
    group[key] = data.draw(NUMBERS | st.integers(-3, 3) | ANYTHING)
    computer = FlightComputer(flight.parameters)
    try:
        computer.restore(snapshot)
        for _ in range(3):
            computer.tick(computer.next_cycle, [])
    except MalformedMessage:
        return
    assert all(map(math.isfinite, decode(computer.actuator_packet())[1]["delta_v_m_s"]))
