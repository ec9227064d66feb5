import numpy as np
import pytest

from fsw.clock import FlightClock


def test_cycles_fall_due_half_a_period_after_their_sensors_however_many_have_passed():
    clock = FlightClock(10.0)
    clock.set(100, 5.0, now=7.0)
    assert [clock.due(100), clock.due(100 + 10**6)] == pytest.approx([7.01, 20007.01], abs=1e-9)
    assert [clock.latest_due(now) for now in (7.009, 7.011, 7.031)] == [99, 100, 101]


@pytest.mark.parametrize("drift", [-1e-4, 1e-4])
def test_it_follows_another_computers_clock_for_an_hour_through_a_jittery_link(drift):
    clock, random = FlightClock(100.0), np.random.default_rng(1)
    clock.set(0, 1.0, now=0.03)  # even the first message was held up
    errors = []
    for cycle in range(20, 360_000, 20):
        sampled = cycle / 100 * (1 + drift)
        clock.correct(cycle, sampled + random.exponential(0.002))
        errors.append(clock.due(cycle) - 0.005 - sampled)
    assert 0 <= min(errors[50:]) < max(errors[50:]) < 0.003
