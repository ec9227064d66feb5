"""Whatever a log holds, replay gives a verdict or raises LogError."""

import contextlib
import math

import msgpack
import pytest
from hypothesis import given, settings, strategies as st

from fsw.executive.memory import Setup, memory_bytes
from fsw.parameters import FlightParameters
from fsw.sequencer.steps import MAX_STEPS
from fsw.sequencer.validation import table_hash
from ground.telemetry.replay import replay
from telemetry_defs.codec import PacketCodec, decode, encode
from telemetry_defs.log import LogError, LogReader, LogWriter
from telemetry_defs.log_feed import LOG_FORMAT
from telemetry_defs.records import as_dict
from tests.fsw.closed_loop import EVERY_SENSOR, Flight, row, verification
from tests.telemetry_defs.test_codec_properties import (
    ANYTHING,
    NUMBERS,
    WIRES,
    allocating_under,
    damaged,
    event_holding,
    plain,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

HOP = [row("waypoint", 2, position_m=[20, -199.9, 10], pulses=1)]


def header(parameters):
    fields = plain("flight_header") | {"log_format": LOG_FORMAT, "parameters": parameters}
    return "flight_header", encode("flight_header", **fields)


def paths_in(values):
    for key, value in values.items():
        yield (key,)
        if isinstance(value, dict):
            yield from ((key, *path) for path in paths_in(value))


def with_parameters(messages, changes):
    parameters = decode(messages[0][1])[1]["parameters"]
    for (*groups, key), value in sorted(changes.items(), key=lambda change: -len(change[0])):
        group = parameters
        for name in groups:
            group = group[name]
        group[key] = value
    return [header(parameters), *messages[1:]]


@pytest.fixture(scope="module")
def messages():
    """Those of a short flight, as the flight process logs them."""
    flight = Flight(EVERY_SENSOR)
    computer, logged = flight.computer, [header(as_dict(flight.parameters))]

    def log(*entries):
        logged.extend([*entries, *(("event", event) for event in computer.events)])
        computer.events.clear()

    for name, values in {
        "load_table": {"steps": HOP, "verification": verification(flight.parameters, HOP)},
        "validate_table": {"table_hash": table_hash(HOP)},
        "activate_table": {"table_hash": table_hash(HOP)},
    }.items():
        command = encode(name, request_id=name, **values)
        log((name, command), ("ack", computer.command(*decode(command))))
    for _ in range(3):
        sensors = PacketCodec("sensors", flight.sensors).encode()
        flight.cycle()
        outputs = {"actuators": computer.actuator_packet(), "navigation": computer.navigation_packet()}
        log(("sensors", sensors), *outputs.items())
    log(("end", encode("end", **plain("end") | {"source": "fsw"})))
    return logged


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "a.mcap"

    def run(messages):
        with contextlib.closing(LogWriter(path)) as writer:
            for name, data in messages:
                writer.write(name, 0.0, data)
        return replay(LogReader(path))

    return run


def test_the_unchanged_log_replays_identically(messages, replayed):
    result = replayed(messages)
    assert (result.cycles, result.identical, result.truncated) == (3, True, False)


@settings(max_examples=80)
@given(data=st.data())
def test_a_damaged_or_misplaced_message_gives_a_verdict_or_a_log_error(messages, replayed, data):
    at = data.draw(st.integers(0, len(messages) - 1))
    name, wire = messages[at]
    values = msgpack.unpackb(wire)
    changes = st.dictionaries(st.sampled_from(list(values)), NUMBERS | ANYTHING, min_size=1, max_size=2)
    edited = changes.map(lambda change: msgpack.packb(values | change))
    other = data.draw(edited | damaged(wire) | st.sampled_from(WIRES))
    with contextlib.suppress(LogError):
        assert replayed([*messages[:at], (name, other), *messages[at + 1 :]]).cycles <= 3


@settings(max_examples=120)
@given(
    changes=st.dictionaries(
        st.sampled_from(list(paths_in(as_dict(FlightParameters.new())))),
        NUMBERS | ANYTHING | st.sampled_from([3, 4, 6]).flatmap(lambda size: NUMBERS.map(lambda x: [x] * size)),
        min_size=1,
        max_size=2,
    ),
    inertial=st.booleans(),
)
def test_odd_parameters_give_a_verdict_or_a_log_error(messages, replayed, changes, inertial):
    with contextlib.suppress(LogError):
        assert replayed(with_parameters(messages, {("filter", "inertial"): inertial} | changes)).cycles <= 3


@pytest.mark.parametrize("rate_hz", [0, -1, 1e-300, 0.009, 1001, math.inf, math.nan])
def test_a_rate_that_no_scenario_allows_is_refused(messages, replayed, rate_hz):
    """The rate sets the longest gap between packets, and so the work of one cycle."""
    with pytest.raises(LogError, match="rate_hz"):
        replayed(with_parameters(messages, {("rate_hz",): rate_hz}))


@pytest.mark.parametrize("rate_hz", [0.01, 1000])
def test_the_slowest_and_the_fastest_rate_are_replayed(messages, replayed, rate_hz):
    assert replayed(with_parameters(messages, {("rate_hz",): rate_hz})).cycles == 3


@pytest.mark.parametrize("value", [2**64 - 1, math.inf])
def test_a_parameter_too_large_for_an_integer_is_refused(messages, replayed, value):
    with pytest.raises(LogError, match="parameters"):
        replayed(with_parameters(messages, {("model",): value}))


@pytest.mark.parametrize("channel", ["flight_header", "end", "load_table", "sensors", "ack"])
def test_a_message_on_the_channel_of_another_is_refused(messages, replayed, channel):
    with pytest.raises(LogError, match=f"expected {channel}, got heartbeat"):
        replayed([(name, encode("heartbeat") if name == channel else data) for name, data in messages])


def test_a_second_header_cannot_hide_a_difference(messages, replayed):
    without_answers = [message for message in messages if message[0] != "actuators"]
    with pytest.raises(LogError, match="second flight header"):
        replayed(without_answers + messages)


def test_a_deeply_nested_event_is_refused_in_little_memory(messages, replayed):
    deep = event_holding(b"\x91" * 1000 + b"\x00")
    computer_bytes = memory_bytes(Setup.new(most_steps=MAX_STEPS, keeps_history=True))
    with allocating_under(computer_bytes + 2**21), pytest.raises(LogError):
        replayed([(name, deep if name == "event" else data) for name, data in messages])
