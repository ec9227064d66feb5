import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.astro.vectors import Vec3
from fsw.sequencer.sequence import Sequence, advance
from fsw.sequencer.tables import fill_table, table_of
from fsw.sequencer.triggers import trigger_axis, trigger_margin
from tests.fsw.closed_loop import row
from tests.fsw.mechanics import as_vec, differences

POSITION = Vec3(-30.0, -40.0, 120.0)  # at a range of 130 m


def run(rows, rate_hz=1.0, first_cycle=0):
    """The cycles on which each step ends, and those with a pulse. The chaser moves in-track at 1 m/s."""
    table, sequence = table_of(rows), Sequence.new(step_count=len(rows), step=-1)
    ends, pulses = [], []
    for cycle in range(first_cycle, 1000):
        advance(sequence, table, cycle / rate_hz, Vec3(0.0, cycle / rate_hz, 0.0), rate_hz)
        ends += [cycle] * (sequence.step - len(ends))
        pulses += [cycle] * bool(sequence.pulse_due)
    return ends, pulses


@pytest.mark.parametrize(
    ("durations", "rate_hz", "ends"),
    [
        ([10, 5], 1.0, [10, 15]),
        ([2.5, 2.5, 2.5, 2.5], 1.0, [3, 5, 8, 10]),
        ([0.1] * 300, 10.0, list(range(1, 301))),
        ([0, 0, 4, 0], 1.0, [0, 0, 4, 4]),
        ([25, 1, 1], 0.1, [3, 3, 3]),
    ],
    ids=["whole", "fractions", "rounding", "instant", "within one cycle"],
)
def test_a_step_ends_on_the_first_cycle_at_or_after_its_scheduled_time(durations, rate_hz, ends):
    assert run([row("coast", duration) for duration in durations], rate_hz) == (ends, [])


def test_a_table_counts_time_from_its_own_first_cycle():
    assert run([row("hold", 10, pulses=2)], first_cycle=37) == ([47], [37, 42])


@pytest.mark.parametrize(("pulses", "cycles"), [(1, [5]), (3, [5, 9, 12]), (10, list(range(5, 15)))])
def test_pulses_are_spread_evenly_from_the_start_of_their_step(pulses, cycles):
    assert run([row("coast", 5), row("hold", 10, pulses=pulses)]) == ([5, 15], cycles)


@pytest.mark.parametrize(
    ("threshold", "ends", "pulses"),
    [(12.5, [13, 18], [0, 10]), (500, [30, 35], [0, 10, 20]), (-1, [0, 5], [])],
    ids=["fires", "times out", "holds at the start"],
)
def test_a_trigger_ends_its_step_and_the_schedule_restarts_from_then(threshold, ends, pulses):
    assert run([row("hold", 30, "downrange_above", trigger_m=threshold, pulses=3), row("coast", 5)]) == (ends, pulses)


@pytest.mark.parametrize(("watched", "value"), [("range", 130), ("downrange", -40), ("altitude", -30)])
@pytest.mark.parametrize(("side", "sign"), [("below", 1), ("above", -1)])
def test_a_triggers_margin_is_the_distance_still_to_go(watched, value, side, sign):
    (step,) = table_of([row("coast", 1, f"{watched}_{side}", trigger_m=value - 7)])
    gradient = differences(lambda shift: trigger_margin(step, POSITION + as_vec(shift)), [1e-3] * 3)
    assert trigger_margin(step, POSITION) == pytest.approx(7 * sign)
    assert_allclose(np.multiply(trigger_axis(step, POSITION), sign), gradient, atol=1e-9)


def test_a_row_of_an_earlier_format_keeps_nothing_of_the_row_that_it_replaces():
    table = table_of([row("hold", 60.0, wait_for_go=True)])
    fill_table(table, [{key: value for key, value in row("hold", 30.0).items() if key != "wait_for_go"}])
    assert (table[0].duration_s, table[0].wait_for_go) == (30.0, False)
