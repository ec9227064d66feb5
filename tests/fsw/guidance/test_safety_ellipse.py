"""The step `safety_ellipse`, and the refuge of an abort, on the truth model."""

import math

import numpy as np
import pytest

from fsw.cycle import ABORTED
from ground.design.drift import drift_path
from ground.errors import InputError
from ground.scenario.load import scenario_from_text
from tests.fsw.closed_loop import APPROACH, Flight, row

REFUGE = "protection.refuge = { radial_m = 80, cross_track_m = -80, walk_m_s = -0.005 }\n"


def test_on_linear_motion_it_flies_the_papers_equation_13():
    height, width, walk, phase = 200, 120, 0.03, 0.7

    def place(angle):
        along = 2 * height * np.cos(angle) + walk * (angle - math.pi / 2) / 0.001 - 50
        return np.stack([height * np.sin(angle) - 2 * walk / 0.003, along, width * np.cos(angle)], axis=-1)

    text = f"target.mean_motion_rad_s = 0.001\nchaser.position_m = {place(phase).tolist()}"
    text += "\nenvironment.dynamics = 'linear'"
    step = row("safety_ellipse", 7000, pulses=3, tilt_rad=math.atan(width / (2 * height)), walk_m_s=walk)
    truth, actuators, _ = Flight(text + "\nfsw.rate_hz = 0.1").fly([step])
    assert truth.position_m == pytest.approx(place(phase + 0.001 * truth.time_s), abs=1e-3)
    assert np.linalg.norm(actuators.delta_v_m_s[1:], axis=1).max() < 1e-7


@pytest.mark.parametrize("eccentricity", [0.001, 0.05])
def test_at_15_km_under_j2_it_walks_as_asked_where_a_linear_burn_does_not(eccentricity):
    axis_m, walked = 7300e3, {}
    orbit_s = 2 * math.pi * math.sqrt(axis_m**3 / 3.986004418e14)
    for model in ("ltv", "th"):
        flight = Flight(f"""
            target.elements = {{ semi_major_axis_m = {axis_m}, eccentricity = {eccentricity}, inclination_deg = 51.6 }}
            chaser.position_m = [1000, 15000, 0]
            fsw = {{ rate_hz = 0.1, model = "{model}" }}
        """)
        truth = flight.fly([row("safety_ellipse", 2 * orbit_s, pulses=1, tilt_rad=0.4, walk_m_s=-0.2)])[0]
        walked[model] = (truth.position_m[-1, 1] - 15000) / truth.time_s[-1]
    at_perigee = -0.2 * math.sqrt((1 + eccentricity) / (1 - eccentricity))  # where a lag in time is longest
    assert walked["ltv"] == pytest.approx(at_perigee, abs=0.01)
    assert abs(walked["th"] - at_perigee) > 0.05


@pytest.mark.parametrize(("setting", "cause"), [
    ('step = [{ do = "safety_ellipse", duration_s = 9, tilt_deg = 0 }]', "The nearest tilt is 1"),
    (REFUGE.replace("-80", "0"), "no tilt .* cross_track_m = 20.2"),
    (REFUGE.replace("-0.005", "0.2"), "walk_m_s = 0.089"),
])  # fmt: skip
def test_an_ellipse_that_would_cross_the_track_is_refused(setting, cause):
    with pytest.raises(InputError, match=cause):
        scenario_from_text(APPROACH.partition("step = ")[0] + setting)


def aborted(text, time_s):
    flight = Flight(text, run=0).begun().until(time_s)
    assert flight.command("abort") == "none"
    truth = flight.fly()[0]
    state = np.r_[truth.position_m[-1], truth.velocity_m_s[-1]]
    assert flight.computer.mode == ABORTED
    return flight, truth, drift_path(flight.scenario, state, truth.time_s[-1], 1.0)[1]


@pytest.mark.parametrize("time_s", [20, 400, 900])
def test_an_abort_goes_to_its_refuge_and_stays_off_the_track_for_a_day(time_s):
    flight, truth, drift = aborted(APPROACH + REFUGE, time_s)
    assert (flight.alarms(), truth.min_range_m[-1] > 40) == ({}, True)
    off_the_track = np.hypot(drift[:, 0], drift[:, 2])
    assert 55 < off_the_track.min() < off_the_track.max() < 105


def test_when_the_burn_to_the_refuge_fails_it_leaves_in_the_ordinary_way():
    flight, truth, drift = aborted(
        APPROACH + REFUGE + 'fault = [{ kind = "thrust_lost", start_s = 400, duration_s = 3 }]', 400
    )
    assert list(flight.alarms()) == ["missed_burn"]
    assert min(truth.min_range_m[-1], np.linalg.norm(drift, axis=1).min()) > 40
    assert np.linalg.norm(drift[-1]) > 1000
