"""Whatever the message, the flight computer acknowledges it, and a refusal changes nothing."""

import math

import msgpack
import pytest
from hypothesis import given, settings, strategies as st

from fsw.sequencer.validation import table_hash
from telemetry_defs.codec import MalformedMessage, decode, encode
from telemetry_defs.dictionary import COMMANDS, DEFINITIONS, label
from tests.fsw.closed_loop import BEHIND, Flight, row, verification
from tests.telemetry_defs.test_codec_properties import ANYTHING, NUMBERS, allocating_under, damaged, plain

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

HOP = [row("waypoint", 4, position_m=[0, -199.9, 0], pulses=2), row("match_velocity")]
ROWS = [
    *HOP,
    row("coast", 5, "range_below", trigger_m=10),
    row("glideslope", 500, position_m=[0, -20, 0], pulses=4, start_speed_m_s=0.5),
    row("flyaround", 900, radius_m=50, axis=[0, 0, 1], revolutions=1),
    row("natural_flyaround", 900, pulses=1),
    row("hold", 10),
    row("lambert", 900, position_m=[0, -20, 0], pulses=1),
    row("coelliptic"),
]
SCENARIO = BEHIND + "fsw.rate_hz = 2"


def like(value):
    """Odd values of the same type, which get past the check of form."""
    if isinstance(value, list):
        return st.lists(NUMBERS, min_size=len(value), max_size=len(value))
    return {bool: st.booleans(), int: st.sampled_from([-1, 0, 1, 2, 2**63 - 1]), str: st.just("")}.get(
        type(value), NUMBERS
    )


def changes_to(fields, values=like):
    pairs = st.sampled_from(list(fields)).flatmap(lambda key: st.tuples(st.just(key), values(fields[key])))
    return st.lists(pairs, max_size=2).map(dict)


def edited(fields, values=like):
    return changes_to(fields, values).map(lambda changes: fields | changes)


def answer_to(flight, name, values):
    kind, answer = decode(flight.computer.command(name, values))
    assert (kind, answer["request_id"]) == ("ack", values.get("request_id", ""))
    return label("refusal", answer["reason"])


def flown(flight):
    return [packets.tobytes() for packets in flight.fly()]


def ready():
    """HOP is loaded and validated."""
    flight = Flight(SCENARIO)
    assert flight.command("load_table", steps=HOP, verification=verification(flight.parameters, HOP)) == "none"
    assert flight.command("validate_table", table_hash=table_hash(HOP)) == "none"
    return flight


def activated(flight):
    assert flight.command("activate_table", table_hash=table_hash(HOP)) == "none"
    return flight


@pytest.fixture(scope="module")
def undisturbed():
    return flown(activated(ready()))


@pytest.mark.parametrize("name", sorted(DEFINITIONS.keys() - COMMANDS))
def test_a_message_that_is_no_command_is_refused_as_malformed(name, undisturbed):
    flight = ready()
    assert answer_to(flight, *decode(encode(name, **plain(name)))) == "malformed"
    assert flown(activated(flight)) == undisturbed


def load_of(steps, record):
    return msgpack.packb({"message": "load_table", "request_id": "odd", "steps": steps, "verification": record})


@settings(max_examples=80)
@given(
    st.builds(
        load_of,
        st.lists(ANYTHING | edited(HOP[0], lambda value: ANYTHING), max_size=2),
        edited(plain("verification"), lambda value: ANYTHING),
    )
    | damaged(load_of(HOP, plain("verification")))
)
def test_a_refused_load_leaves_the_validated_table_ready_to_fly(undisturbed, data):
    try:
        message = decode(data)
    except MalformedMessage:
        return
    flight = ready()
    if answer_to(flight, *message) != "none":
        assert flown(activated(flight)) == undisturbed


@pytest.mark.long
@settings(max_examples=150)
@given(
    rows=st.lists(st.sampled_from(ROWS).flatmap(edited), min_size=1, max_size=2),
    changes=changes_to({key: value for key, value in plain("verification").items() if "hash" not in key}),
)
def test_a_sealed_table_of_odd_numbers_flies_or_leaves_the_active_one_flying(undisturbed, rows, changes):
    flight = activated(ready())
    record = verification(flight.parameters, rows, **changes)
    _, values = decode(load_of(rows, record))
    if flight.upload(values["steps"], values["verification"]) != "none":
        assert flown(flight) == undisturbed
    elif all(step["duration_s"] < 1e4 for step in rows):  # guidance integrates over the whole of a leg
        for _ in range(3):
            flight.cycle()
            assert all(map(math.isfinite, flight.actuators.delta_v_m_s))


@pytest.mark.parametrize(
    ("reason", "rows", "changes"),
    [
        ("outside_limits", [row("hold", 1.7e308)], {}),
        ("outside_dispersion", HOP, {"position_sigma_m": [-1.7e308] * 3}),
        ("outside_dispersion", HOP, {"position_m": [math.inf] * 3, "position_sigma_m": [math.inf] * 3}),
    ],
)
def test_numbers_that_overflow_are_refused_without_a_warning(reason, rows, changes):
    flight = Flight(SCENARIO)
    assert flight.upload(rows, verification(flight.parameters, rows, **changes)) == reason


def test_long_request_ids_are_refused_and_not_kept():
    flight = Flight(SCENARIO)
    with allocating_under(2**21):
        reasons = {flight.command("validate_table", f"{count:100000}", table_hash="") for count in range(100)}
    assert reasons == {"malformed"}
