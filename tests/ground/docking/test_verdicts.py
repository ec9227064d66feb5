import math
import re

import numpy as np
import pytest

import proxops
from fsw.astro.earth import MU, RADIUS
from ground.scenario.load import load_scenario
from ground.verification.verify import verify
from tests.ground.docking.scenarios import DOCKING, HOP, campaign, loaded, refusal, verdict_of


def test_the_verdicts_contact_is_that_of_other_flights():
    verdict = verdict_of(DOCKING)
    result, runs = campaign(loaded(DOCKING), verdict, 300, seed=5)
    assert verdict.verified and verdict.basis == "flights" and verdict.contact.captured > 0.999
    assert result.agrees and not result.failures and not result.alarms and result.contact.captured == 1.0
    offsets = np.hypot(runs["contact"][:, 1], runs["contact"][:, 2])
    assert verdict.contact.lateral_offset_m.mean == pytest.approx(offsets.mean(), rel=0.15)
    assert verdict.contact.closing_speed_m_s.mean == pytest.approx(0.08, abs=0.001)
    assert 2 / 3 < result.nees.flown < 1.5


def test_lincov_alone_gives_the_offset_at_contact_within_a_third():
    verdict = verdict_of(DOCKING)
    assert verdict.linear.contact.lateral_offset_m.mean == pytest.approx(
        verdict.contact.lateral_offset_m.mean, rel=1 / 3
    )


def test_a_campaign_draws_each_wait_and_the_verdict_has_propellant_for_the_longest():
    verdict = verdict_of(DOCKING)
    _, runs = campaign(loaded(DOCKING), verdict, 300, seed=5)
    waits = runs["waits"][:, 0]
    assert waits.min() < 3 and waits.max() > 57 and waits.mean() == pytest.approx(30, abs=3)
    assert runs["end_time"] - waits == pytest.approx(80 + 8 / 0.08, abs=4)
    assert np.mean(runs["propellant"][waits > 45] > verdict.propellant_3sigma_kg) < 0.03


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("step.3.closing_speed_m_s=0.12", "the closing speed is 0.12"),
        ("sensors.pose.position_bias_m=0.06", "the lateral offset is"),
        ("step.3.duration_s=90", "step 3 makes no contact within"),
        ("chaser.propellant_kg=0.01", "kg of propellant (3 sigma, with the longest waits)"),
        ("chaser.position_m=[0,22,0]", "hits the target"),
        ("step.1.position_m=[4,4,0]", "outside the cone in front of the port"),
        ('requirements.zone=[{kind="corridor",frame="port",radius_m=30,half_angle_deg=1,throat_radius_m=0}]', "strays"),
        (
            'requirements.zone=[{kind="exclusion",axis=[0,-1,0],radius_m=30,half_angle_deg=20}]',
            "into zone 1 (exclusion)",
        ),
    ],
)
def test_a_docking_that_would_fail_is_refused_with_its_cause(setting, words):
    assert words in refusal(DOCKING, setting)


def test_an_exclusion_zone_that_looks_elsewhere_is_kept():
    assert not refusal(DOCKING, 'requirements.zone=[{kind="exclusion",axis=[1,0,0],radius_m=30,half_angle_deg=20}]')


def test_a_zone_in_ric_allows_for_where_the_port_may_point():
    """The hold is 14 m from the centre, so 4 sigma of 0.03 rad moves it 1.7 m across the corridor."""
    corridor = (
        'requirements.zone=[{kind="corridor",radius_m=30,axis=[0,-1,0],half_angle_deg=15,first_step=2,last_step=2}]'
    )
    sure, unsure = (
        verify(loaded(DOCKING, corridor, f"target.attitude_error_rad={sigma}"), linear=True).zones[0].margin.value
        for sigma in (0.001, 0.03)
    )
    assert sure - unsure == pytest.approx(4 * 0.03 * 14, rel=0.2)


def test_the_cycle_in_which_the_ports_touch_adds_nothing_to_the_final_dispersion():
    """The nominal touches just as a cycle ends, so the flights end 0.08 m apart."""
    assert verdict_of(DOCKING).final_dispersion_3sigma_m < 0.04


def test_a_limit_at_contact_without_a_docking_and_a_sensor_that_never_sees_are_warned_of():
    assert "no dock step" in " ".join(
        verify(loaded(DOCKING[: DOCKING.rindex("[[step]]")], "requirements.contact={}"), linear=True).warnings
    )
    blind = "sensors={lidar={period_s=2,range_noise_m=0.1,angle_noise_rad=0.001,field_of_view_deg=30}}"
    warnings = verify(loaded(re.sub("(wheels|thrusters) = .*", "", HOP), blind), linear=True).warnings
    assert "sensors.lidar never has the target in view" in " ".join(warnings)
    assert "never has" not in " ".join(verdict_of(HOP).warnings)


def test_a_go_that_comes_at_once_is_verified_too():
    """The chaser must roll half a turn, for which only the hold has the time."""
    settings = "chaser.attitude_offset_deg=[0,0,170]", "step.1.pointing=inertial", "step.2.duration_s=200"
    assert not refusal(DOCKING, *settings, "step.2.wait_for_go=false", "step.1.position_m=[4,0,0]")
    assert "if each go comes at once" in refusal(DOCKING, *settings, "step.1.position_m=[4,0,0]")


@pytest.mark.parametrize(("wait_s", "is_lit"), [(60, True), (2000, False)])
def test_the_lighting_holds_for_every_wait(wait_s, is_lit):
    """With the Sun overhead at the start, the target enters the shadow a quarter of an orbit later, plus its dip."""
    settings = "environment.sun_direction=[1,0,0]", "requirements.lighting={}", f"step.2.duration_s={wait_s}"
    verdict = verify(loaded(DOCKING, *settings), linear=True)
    dusk_s = (math.pi / 2 + math.acos(RADIUS / (MU / 0.0011**2) ** (1 / 3))) / 0.0011
    assert verdict.verified == verdict.arrival.sunlit == is_lit
    assert verdict.arrival.earliest_s == pytest.approx(180, abs=4)
    assert is_lit or verdict.arrival.fault_at_s == pytest.approx(dusk_s, abs=3)


def test_the_phase_angle_is_that_between_the_sun_and_the_chaser():
    """The chaser arrives from behind and a little above, and the Sun has by then moved back from overhead."""
    settings = "environment.sun_direction=[1,0,0]", "step.2.wait_for_go=false"
    arrival = verify(loaded(DOCKING, *settings, "requirements.lighting={}"), linear=True).arrival
    sun, chaser = np.array([math.cos(0.0011 * 240), -math.sin(0.0011 * 240), 0.0]), np.array([1.0, -6.0, 0.5])
    phase = math.degrees(math.acos(sun @ chaser / np.linalg.norm(chaser)))
    assert phase - 2 < arrival.least_phase_angle_deg < phase < arrival.most_phase_angle_deg < phase + 2
    assert "the phase angle is" in refusal(DOCKING, *settings, "requirements.lighting.max_phase_angle_deg=60")


def test_a_chaser_with_one_face_turns_burns_and_turns_back_and_is_blind_meanwhile():
    flight = proxops.fly(loaded(HOP))
    channels = flight.channels
    fired = np.flatnonzero(channels["actuators.on_time_s"].sum(axis=1) > 0.5)
    seen = np.flatnonzero(channels["sensors.lidar_valid"])
    assert flight.outcome == "completed" and math.dist(flight.final_position_m, [0, -260, 0]) < 5
    assert fired[0] > 30 and not np.any((seen > fired[0]) & (seen < fired[-1])) and seen[-1] > 510
    assert flight.propellant_kg == pytest.approx(
        12 * flight.dv_total_m_s / (60 * 9.80665 * math.cos(math.radians(10))), rel=0.01
    )
    assert verdict_of(HOP).analysis.longest_gap_s > fired[-1] - fired[0] + 20


def test_it_is_refused_a_path_that_needs_thrust_to_the_side():
    words = (
        "must thrust sideways while it keeps the target in view, and the nozzles give no force along -x, +y, -y, +z, -z"
    )
    assert words in refusal(HOP, "step.2.control=pd")


@pytest.mark.long
def test_nozzles_unload_wheels_that_the_air_would_fill():
    air = "environment.drag=true", "target.mean_motion_rad_s=0.00117", "chaser.centre_of_pressure_m=[0,0.3,0]"
    settings = (
        *air,
        "chaser.drag_area_m2=0.3",
        "step.2.control=pd",
        "thrusters.layout=box-12",
        "step.2.duration_s=900",
    )
    flight = proxops.fly(loaded(HOP, *settings))
    assert np.abs(flight.channels["truth.wheel_momentum_n_m_s"]).max() < 0.02
    assert "a wheel reaches" in refusal(HOP, *settings, "thrusters={}")


@pytest.mark.long
def test_flights_that_may_lose_the_target_from_view_are_allowed_for():
    """The chaser starts 8 m off at 200 m, which is 2.3 deg, and never finds a target that it has not seen at once."""
    settings = "thrusters={}", "chaser.position_error_m=8", "requirements.final_dispersion_3sigma_m=5"
    assert not refusal(HOP, *settings, "sensors.lidar.field_of_view_deg=60")
    assert "field_of_view_deg" in refusal(HOP, *settings, "sensors.lidar.field_of_view_deg=10")
    assert not verify(loaded(HOP, *settings, "sensors.lidar.field_of_view_deg=10")).verified


@pytest.mark.long
@pytest.mark.parametrize(("name", "runs"), [("iss-docking", 100), ("tumbling-capture", 300), ("cubesat-pair", 100)])
def test_an_example_verifies_and_its_flights_agree(name, runs):
    scenario = load_scenario(name)
    result, _ = campaign(scenario, verdict := verify(scenario, recalls=True), runs)
    assert verdict.verified and result.agrees and not result.failures and not result.alarms
    assert 2 / 3 < result.nees.flown < 1.5


@pytest.mark.long
def test_a_tumble_that_is_too_fast_is_refused_with_the_fastest_that_verifies():
    shorter = "step.1.duration_s=120", "step.2.duration_s=200", "step.3.duration_s=100", "fsw.rate_hz=1"
    shorter += ("fsw.attitude_frequency_rad_s=0.2", "fsw.port_frequency_rad_s=0.2")
    verdict = verify(load_scenario("tumbling-capture", [*shorter, "target.rate_deg_s=[1.5,1.8,4.2]"]), advises=True)
    assert "4.81 deg/s is too fast for the thrusters" in verdict.failures[0]
    slower = load_scenario("tumbling-capture", [*shorter, *verdict.remedy])
    # 40 N on 1,200 kg, along the diagonal at best, cannot hold a circle of 9.5 m any faster.
    assert 1.0 < math.hypot(*slower.file.target.rate_deg_s) < math.degrees(math.sqrt(math.sqrt(3) * 40 / 1200 / 9.5))
    assert verify(slower, recalls=True).verified
