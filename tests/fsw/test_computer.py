"""Commands and events of the flight computer, as an operator meets them."""

import math

import pytest

from fsw.cycle import COMPLETE, FLYING, STANDBY
from fsw.sequencer.steps import MAX_STEPS
from fsw.sequencer.validation import table_hash
from telemetry_defs.codec import MalformedMessage
from tests.fsw.closed_loop import BEHIND, Flight, row, verification

HOP = [row("waypoint", 20, position_m=[0, -199.9, 0], pulses=2), row("match_velocity")]
WAIT = [row("coast", 5)]


def sealed(rows=WAIT, **changes):
    return lambda flight: flight.upload(rows, verification(flight.parameters, rows, **changes))


def edited(**changes):
    return lambda flight: flight.upload(WAIT, verification(flight.parameters, WAIT) | changes)


def unvalidated(flight):
    flight.command("load_table", steps=WAIT, verification=verification(flight.parameters, WAIT))
    return flight.command("activate_table", table_hash=table_hash(WAIT))


MISTAKES = {
    "no steps": ("malformed", sealed([])),
    "too many steps": ("malformed", sealed(WAIT * (MAX_STEPS + 1))),
    "unknown kind": ("malformed", sealed([WAIT[0] | {"kind": 99}])),
    "missing fields": ("malformed", sealed([{"kind": 0}])),
    "record of the wrong form": ("malformed", edited(verified="yes")),
    "validate another table": ("no_table", lambda flight: flight.command("validate_table", table_hash="other")),
    "activate another table": ("no_table", lambda flight: flight.command("activate_table", table_hash="other")),
    "skip validation": ("not_validated", unvalidated),
    "no record": ("not_verified", lambda flight: flight.upload(WAIT, {})),
    "failed verdict": ("not_verified", sealed(verified=False)),
    "edited steps": ("table_edited", sealed(table_hash=table_hash([row("coast", 5.001)]))),
    "edited record": ("record_edited", edited(position_sigma_m=[99.0] * 3)),
    "other scenario": (
        "other_parameters",
        lambda flight: flight.upload(WAIT, verification(Flight(BEHIND + "fsw.gate_sigma = 5").parameters, WAIT)),
    ),
    "bad step": ("bad_step", sealed([row("coast", -1)])),
    "too far": ("outside_limits", sealed([row("hold", 5, position_m=[0, 1e6, 0])])),
    "other position": ("outside_dispersion", sealed(position_m=[4.1, -200.0, 0.0])),
    "other velocity": ("outside_dispersion", sealed(velocity_m_s=[0.0, 0.0, 0.041])),
    "start is not a number": ("outside_dispersion", sealed(position_m=[math.nan] * 3)),
    "other time": ("wrong_start_time", sealed(start_time_s=100.0)),
}


def under_way():
    flight = Flight(BEHIND)
    assert flight.upload(HOP) == "none"
    for _ in range(3):
        flight.cycle()
    return flight


def test_a_table_is_loaded_validated_activated_and_flown_to_its_end():
    flight = Flight(BEHIND)
    assert flight.computer.mode == STANDBY
    flight.fly(HOP)
    assert flight.computer.mode == COMPLETE
    assert [event[:2] for event in flight.events()] == [
        (0, "table_loaded"),
        (0, "table_validated"),
        (0, "table_activated"),
        (0, "step_started"),
        (0, "pulse_fired"),
        (10, "pulse_fired"),
        (20, "step_started"),
        (20, "pulse_fired"),
        (20, "table_completed"),
    ]


@pytest.mark.parametrize(("reason", "attempt"), MISTAKES.values(), ids=MISTAKES)
def test_a_refusal_gives_its_reason_and_leaves_the_active_table_flying(reason, attempt):
    flight = under_way()
    assert attempt(flight) == reason
    assert [values["reason"] for _, _, values in flight.events("table_refused")] == [reason]
    assert flight.fly()[1].tobytes() == under_way().fly()[1].tobytes()


def test_a_table_verified_for_the_next_cycle_takes_over_then():
    flight = under_way()
    assert sealed(start_time_s=3.0, position_m=[3.9, -200.0, 0.0])(flight) == "none"
    _, actuators, _ = flight.fly()
    assert actuators.time_s.tolist() == [3, 4, 5, 6, 7, 8]
    assert not actuators.burn.any()


def test_a_repeated_command_gets_the_same_answer_and_runs_once():
    flight, table = Flight(BEHIND), table_hash(HOP)
    flight.command("load_table", steps=HOP, verification=verification(flight.parameters, HOP))
    flight.command("validate_table", table_hash=table)
    for _ in range(3):
        assert flight.command("activate_table", "go", table_hash=table) == "none"
        flight.cycle()
    assert len(flight.events("table_activated")) == len(flight.events("pulse_fired")) == 1
    assert flight.command("activate_table", "go again", table_hash=table) == "wrong_start_time"


def test_a_trigger_announces_whether_it_fired_or_ran_out_of_time():
    flight = Flight(BEHIND)
    steps = [
        row("match_velocity", velocity_m_s=[0, 1, 0]),
        row("coast", 50, "range_below", trigger_m=190.5),
        row("coast", 5, "altitude_above", trigger_m=100),
    ]
    flight.fly(steps)
    assert flight.events("trigger_fired", "trigger_timed_out") == [
        (10, "trigger_fired", {"step": 2, "trigger": "range_below", "threshold_m": 190.5}),
        (15, "trigger_timed_out", {"step": 3}),
    ]


@pytest.mark.parametrize("time", [1.0, 1e9, math.nan], ids=["earlier", "far later", "nan"])
def test_a_packet_with_an_impossible_time_is_refused_and_runs_no_cycle(time):
    flight = under_way()
    flight.sensors.time_s = time
    with pytest.raises(MalformedMessage, match="cannot follow"):
        flight.cycle()
    assert (flight.computer.cycles, flight.computer.time_s, flight.computer.mode) == (3, 2.0, FLYING)
