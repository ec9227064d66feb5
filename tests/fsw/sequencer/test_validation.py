import math

import pytest

from fsw.parameters import FlightParameters
from fsw.sequencer.validation import check_steps
from telemetry_defs.sockets import Refusal
from tests.fsw.closed_loop import row

CIRCLE = {"radius_m": 50, "axis": [0, 0, 1], "revolutions": 1}
BAD = [
    (row("coast", math.nan), "duration_s is not finite"),
    (row("hold", 10, position_m=[0, math.inf, 0]), "position_m is not finite"),
    (row("coast", -1), "duration_s is negative"),
    (row("hold", 10, pulses=-1), "pulses is negative"),
    (row("coast", 10, pulses=1), "does not take"),
    (row("match_velocity", 10), "does not take"),
    (row("hold", 0.5), "less than one cycle"),
    (row("hold", 10, pulses=11), "less than one cycle"),
    (row("waypoint", 10), "position_m is missing"),
    (row("glideslope", 10), "position_m is missing"),
    (row("flyaround", 900, **CIRCLE | {"axis": [0, 0, 0]}), "must not be zero"),
    (row("flyaround", 900, **CIRCLE | {"radius_m": 0}), "must not be zero"),
    (row("flyaround", 900, pulses=2, **CIRCLE), "cross the circle"),
    (row("natural_flyaround", 900), "at least one pulse"),
    (row("lambert", 900, position_m=[0, 0, 0]), "at least one pulse"),
    (row("lambert", 900, pulses=1), "position_m is missing"),
    (row("coelliptic", 10), "does not take"),
]
EXCESSIVE = [
    (row("hold", 10, position_m=[600, 801, 0]), "max_range_m"),
    (row("flyaround", 9000, **CIRCLE | {"radius_m": 1001}), "max_range_m"),
    (row("match_velocity", velocity_m_s=[0, 0, -2.1]), "max_speed_m_s"),
    (row("glideslope", 10, position_m=[0, 0, 0], start_speed_m_s=2.1), "max_speed_m_s"),
    (row("flyaround", 157, **CIRCLE), "max_speed_m_s"),
]
ON_THE_LIMITS = [
    row("coast", 0),
    row("hold", 10, pulses=10, position_m=[600, 800, 0]),
    row("match_velocity", velocity_m_s=[0, 0, -2]),
    row("flyaround", 158, pulses=3, **CIRCLE),
]


def refusal_of(steps, frequency=0.02):
    control, limits = {"translation_frequency": frequency, "damping_ratio": 0.7}, {"max_range": 1000, "max_speed": 2}
    with pytest.raises(Refusal) as refused:
        check_steps(steps, FlightParameters.new(rate_hz=1, control=control, limits=limits))
    return refused.value


@pytest.mark.parametrize(
    ("reason", "step", "words"), [*(("bad_step", *c) for c in BAD), *(("outside_limits", *c) for c in EXCESSIVE)]
)
def test_a_refusal_passes_over_steps_on_the_limits_and_names_the_one_at_fault(reason, step, words):
    refusal = refusal_of([*ON_THE_LIMITS, step])
    assert refusal.reason == reason
    assert refusal.detail.startswith("step 5 ")
    assert words in refusal.detail


def test_a_loop_too_fast_for_the_cycle_is_refused_only_where_it_is_used():
    refusal = refusal_of([row("hold", 10, pulses=1), row("hold", 10)], frequency=0.6)
    assert refusal.detail.startswith("step 2 (hold): the cycle is too slow")


def test_a_plan_of_too_many_cycles_is_refused():
    assert refusal_of([row("coast", 6e7)] * 2).reason == "outside_limits"
