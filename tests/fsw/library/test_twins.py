"""The compiled library and the flight process's own computer, given the same messages, answer alike."""

import random
from functools import partial

import pytest

from fsw.computer import FlightComputer
from fsw.library.pipe import Pipe
from fsw.library.program import Program
from fsw.sequencer.validation import table_hash
from ground.scenario.load import scenario_from_text
from ground.verification.verify import verify
from telemetry_defs.codec import decode
from telemetry_defs.dictionary import DICTIONARY, code, fields_of
from telemetry_defs.lifetime import ProgramError
from telemetry_defs.sockets import LinkError
from tests.building import program_for
from tests.fsw.closed_loop import APPROACH, Flight, row, verification

NUMBERS = [0, 1, -1, 3, 0.3, 1e-7, 123.456789012345, 1e5, 1e200, float("inf"), float("nan")]


@pytest.fixture(scope="module")
def program(tmp_path_factory, compiled):
    return program_for(scenario_from_text(APPROACH), tmp_path_factory.mktemp("library"))


@pytest.fixture
def twins(program):
    return Flight(APPROACH, run=0), Flight(APPROACH, run=0, processor=partial(Program, program))


def alike(twins, act):
    here, there = map(act, twins)
    assert here == there
    assert twins[0].computer.events == twins[1].computer.events
    return here


def any_row(rng):
    step = row(rng.choice(DICTIONARY["enums"]["step_kind"]), 100.0, position_m=[0.0, -90.0, 0.0])
    for key, field in rng.sample(sorted(fields_of("step").items()), rng.randrange(4)):
        if "enum" in field:
            step[key] = rng.randrange(len(DICTIONARY["enums"][field["enum"]]))
        elif "type" in field:
            step[key] = rng.choice([True, False] if field["type"] == "bool" else [-1, 0, 1, 5, 2**62])
        else:
            step[key] = rng.choices(NUMBERS, k=field["size"]) if "size" in field else rng.choice(NUMBERS)
    return step


def test_any_table_gets_the_same_answer_in_the_same_words(twins):
    rng, parameters, reasons = random.Random(0), twins[0].parameters, []
    need = {"name": "radar", "file": "radar.py", "code": 7}
    changes = [{}] * 20 + [{"verified": False}, {"parameters_hash": "0" * 64}, {"plugins": [need]}]
    changes += [{"start_time_s": 5.0}, {"position_m": [0.0, 5.0, 0.0]}, {"tube": [[0.0] * 12, [0.5] * 12] * 9}]
    for _ in range(400):
        rows = [any_row(rng) for _ in range(rng.choice([1, 1, 2]))] * rng.choice([1, 1, 17])
        record = verification(parameters, rows, **rng.choice(changes))
        record = rng.choice([record] * 20 + [{}, record | {"dv_3sigma_m_s": 0.5}, record | {"table_hash": "1" * 64}])
        reasons.append(alike(twins, partial(Flight.upload, rows=rows, record=record)))
    assert set(reasons) == {
        *("none", "not_verified", "table_edited", "record_edited", "other_parameters", "other_plugin"),
        *("bad_step", "outside_limits", "outside_dispersion", "wrong_start_time"),
    }


def test_a_blank_table_has_the_same_hash(twins):
    assert alike(twins, lambda flight: flight.upload([row("coast")])) == "none"


def replan(flight):
    """A coast from ten seconds on."""
    rows, start = [row("coast", 300.0)], {"position_sigma_m": [500.0] * 3, "velocity_sigma_m_s": [5.0] * 3}
    record = verification(flight.parameters, rows, start_time_s=flight.computer.time_s + 10.0, **start)
    flight.command("load_table", steps=rows, verification=record)
    return [flight.command(name, table_hash=table_hash(rows)) for name in ("validate_table", "schedule_table")]


def late_link(seed):
    rng, held = random.Random(seed), []

    def link(packet):
        held.extend([packet] * rng.choice([0, 1, 1, 1, 1, 2]))
        return [held.pop() for _ in range(len(held) * (rng.random() < 0.7))]

    return link


@pytest.mark.parametrize("by_clock", [False, True], ids=["lockstep", "late packets"])
def test_a_harassed_flight_is_the_same_to_the_bit(twins, by_clock):
    rng, plan = random.Random(1), verify(twins[0].scenario, linear=True).plan
    links = {flight: late_link(0) if by_clock else None for flight in twins}
    orders = [partial(Flight.command, name=name) for name in ("hold", "resume", "resume", "go", "reset_filter")]
    for name, part in (("inhibit", "lidar"), ("enable", "lidar"), ("enable", "lidar"), ("inhibit", "gps")):
        orders.append(partial(Flight.command, name=name, part=code("part", part)))
    orders += [replan, lambda flight: flight.computer.restart(), lambda flight: flight.computer.forget_packets()]

    def fly(flight, cycles):
        for _ in range(cycles):
            flight.cycle(links[flight])
        computer = flight.computer
        return computer.actuator_packet(), computer.navigation_packet(), computer.snapshot(), computer.health()

    alike(twins, lambda flight: flight.begun(plan).computer.mode)
    for order in [*rng.choices(orders, k=80), replan, partial(Flight.command, name="abort")]:
        alike(twins, order)
        alike(twins, partial(fly, cycles=rng.randrange(1, 20)))
    seen = {name for _, name, _ in twins[1].events()}
    assert seen >= {"table_cancelled", "table_scheduled", "filter_reset", "flight_recovered", "escape_planned"}
    assert len(twins[1].events("table_activated")) > 1


def test_a_snapshot_of_either_flies_on_in_the_other(twins, program):
    for flight in twins:
        replan(flight.begun().until(200))
    snapshots = [decode(flight.computer.snapshot())[1] for flight in twins]
    twins[0].computer = FlightComputer(twins[0].parameters)
    twins[1].computer = FlightComputer(twins[1].parameters, partial(Program, program))
    for flight, snapshot in zip(twins, reversed(snapshots), strict=True):
        flight.computer.restore(snapshot)
    alike(twins, lambda flight: [packets.tobytes() for packets in flight.fly()])
    assert [name for _, name, _ in twins[1].events()] == ["table_activated", "step_started", "table_completed"]


def test_a_small_build_refuses_what_it_has_no_room_for(tmp_path, compiled):
    small = program_for(scenario_from_text(APPROACH), tmp_path, most_steps=10, by_clock=False)
    flight = Flight(APPROACH, processor=partial(Program, small)).begun()
    assert flight.upload([row("coast", 1.0)] * 11) == "malformed"
    assert flight.events()[-1][2]["detail"] == "a table has 1 to 10 steps, not 11"
    with pytest.raises(LinkError, match="--lockstep-only"):
        flight.cycle(lambda packet: [packet])
    assert flight.fly()[0].position_m[-1] == pytest.approx([0, -60, 0], abs=0.01)


def test_a_program_for_other_parameters_is_refused(program):
    with pytest.raises(ProgramError, match="built for another scenario"):
        Flight(APPROACH + "protection.enabled = false", processor=partial(Program, program))


def test_a_program_that_stops_answering_is_ended():
    with pytest.raises(LinkError, match=r"gave no answer in 0\.2 s"):
        Pipe("sleep 60", patience_s=0.2).exchange(b"?", [bytearray(1)])
