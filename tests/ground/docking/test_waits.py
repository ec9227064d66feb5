"""A verdict covers every wait for go, and the retreat when none comes."""

import math

import numpy as np
import pytest

from ground.verification.verify import verify
from tests.ground.docking.scenarios import DOCKING, loaded, refusal, verdict_of

TURNING = """
[target]
mean_motion_rad_s = 0.00113
radius_m = 3
rate_deg_s = [0, 0, 0.3]
port = { position_m = [0, 3, 0], axis = [0, 1, 0] }

[chaser]
position_m = [0, 30, 0]
position_error_m = 0.05
velocity_error_m_s = 0.0002
mass_kg = 300
radius_m = 0.8
inertia_kg_m2 = [80, 100, 110]
port = { position_m = [0.8, 0, 0] }

[sensors]
gyro = { bias_deg_h = 1, random_walk_rad_sqrt_s = 1e-5 }
star_tracker = { period_s = 2, noise_rad = 2e-4 }
pose = { period_s = 1, position_noise_m = 0.01, angle_noise_rad = 0.003 }

[thrusters]
layout = "box-24"
thrust_n = 20
isp_s = 200
scale_error = 0.02

[requirements]
keep_out_radius_m = 17
drift_horizon_s = 600

[[step]]
do = "hold"
duration_s = 150
wait_for_go = true

[[step]]
do = "glideslope"
frame = "port"
position_m = [15, 0, 0]
duration_s = 100
"""


def test_a_missed_burn_after_an_early_go_is_checked_even_where_lincov_misses_another_limit():
    verdict = verify(loaded(TURNING, "chaser.propellant_kg=0.4"))
    assert not refusal(TURNING, "step.1.wait_for_go=false")
    assert "if each go comes at once" in verdict.failures[0] and "is missed" in verdict.failures[0]


def test_the_waits_are_tried_all_round_a_tumble():
    """It turns twice in the hold, so no wait, half of it and all of it meet the same side."""
    settings = "target.attitude_deg=[0,0,45]", "step.1.duration_s=2400"
    assert not refusal(TURNING, *settings, "step.1.wait_for_go=false")
    assert "if each go comes after" in refusal(TURNING, *settings)


def test_the_lighting_follows_a_port_that_turns():
    """The target turns about the orbit's normal, and the Sun lies in the orbit's plane."""
    steps = (
        'step=[{do="glideslope",frame="port",position_m=[20,0,0],duration_s=100},'
        '{do="hold",frame="port",duration_s=100,wait_for_go=true}]'
    )
    settings = steps, "environment.sun_direction=[1,0,0]", "requirements.lighting={}", "requirements.drift_horizon_s=0"
    scenario = loaded(TURNING, *settings)
    arrival = verify(scenario, linear=True).arrival
    inertial_rate = math.degrees(scenario.world.target.rate_body[2])
    assert arrival.least_phase_angle_deg == pytest.approx(90 + 100 * inertial_rate, abs=1)
    assert arrival.most_phase_angle_deg == pytest.approx(90 + 200 * inertial_rate, abs=1)


@pytest.mark.long
def test_the_tank_must_hold_the_retreat_after_no_go():
    """Backing out along a turning axis, to 60 m, costs far more than the docking."""
    settings = "target.holds_attitude=false", "target.deadband_deg=0", "target.rate_deg_s=[0,0,0.2]"
    settings += ("requirements.keep_out_radius_m=60",)
    verdict = verdict_of(DOCKING, *settings)
    (retreat,) = verdict.retreats
    assert verdict.verified and retreat.least_range_m > 60 and retreat.step == 2
    # The Coriolis acceleration alone takes twice the rate times the distance.
    assert retreat.propellant_3sigma_kg > 500 * 2 * math.radians(0.2) * 46 / (220 * 9.80665)
    tank = np.mean([verdict.propellant_3sigma_kg, retreat.propellant_3sigma_kg])
    (failure,) = verify(loaded(DOCKING, *settings, f"chaser.propellant_kg={tank}")).failures
    assert failure.startswith("if step 2 gets no go, the plan and the retreat need")


def test_a_retreat_that_drifts_into_a_keep_out_zone_is_refused():
    """Motion across the orbit's plane is a swing, so no burn keeps the chaser off that plane."""
    settings = (
        'step=[{do="hold",duration_s=20,wait_for_go=true}]',
        "chaser.position_m=[0,0,26]",
        "chaser.pointing=target",
    )
    settings += ('requirements.zone=[{kind="keep_out",semi_axes_m=[3000,3000,20]}]',)
    assert not refusal(DOCKING, *settings)
    (failure,) = verify(loaded(DOCKING, *settings)).failures
    assert failure.startswith("if step 1 gets no go, the retreat hits the target or enters a keep-out zone in 32 of 32")
