"""Plug-ins' parts beside built-in ones that do the same."""

import numpy as np
import pytest

import proxops
from ground.planner.scope import lacking
from ground.scenario.load import scenario_from_text
from ground.scenario.plan import plan_from_text
from ground.scenario.steps import step_from_row
from tests.fsw.closed_loop import Flight
from tests.ground.montecarlo.campaigns import campaign_of
from tests.ground.montecarlo.suites import APPROACH, ATTITUDE, CAMERA, INERTIAL, LIDAR, RADAR
from tests.ground.planner.searches import scenario_of
from tests.ground.planner.test_scope import BASE, differences

TWINS = """
import math
import numpy as np
from proxops.parts import *

def angles(sight):
    return norm(sight), math.atan2(sight.y, sight.x), np.arcsin(sight.z / norm(sight))

def look(scene, keys):
    return angles(scene.sight)

def line(leg, keys):
    velocity = (keys.end_m - leg.origin) / leg.duration
    return leg.origin + leg.elapsed * velocity, velocity, Vec3(0, 0, 0)

def spring(state, wanted, keys, gains):
    pull = (wanted.position - state.position) * 0.02**2
    return wanted.feedforward + pull + (wanted.velocity - state.velocity) * 0.028

def brake(state, keys):
    return state.velocity * keys.share

scanner = Sensor(
    "scanner",
    fields=[Field("range_m"), Field("azimuth_rad", kind="angle"), Field("elevation_rad")],
    errors=[
        White("range_noise_m", on="range_m"),
        White("angle_noise_rad", on=["azimuth_rad", "elevation_rad"]),
        Markov("range_bias_m", on="range_m"),
        Markov("angle_bias_rad", on=["azimuth_rad", "elevation_rad"]),
        Misalignment("misalignment_rad", estimated=True),
    ],
    read=look,
    predict=look,
)
straight = Guidance("straight", keys=[Key("end_m", size=3)], path=line)
slow = Guidance("slow", keys=[Key("share", 0.0)], burn=brake)
own_pd = Controller("own_pd", control=spring)
"""
GLIDESLOPE = 'do = "glideslope", position_m = [-40, -40, 0]'


def figures(text):
    verdict = proxops.verify(scenario_from_text(text))
    assert verdict.failures == []
    return np.array([[s.dispersion_3sigma_m, s.navigation_error_3sigma_m, s.dv_3sigma_m_s] for s in verdict.steps])


@pytest.fixture
def twins(load):
    load("twins.py", source=TWINS)


# Schmidt's filter depends a little on the order of one cycle's readings, and GPS comes between these two sensors.
SELDOM_GPS = INERTIAL.replace("period_s = 5,", "period_s = 5000,")


@pytest.mark.parametrize("rest", ["", ATTITUDE, SELDOM_GPS], ids=["ideal", "attitude", "inertial"])
def test_a_lidar_written_as_a_plugin_gets_the_verdict_of_the_built_in_one(twins, rest):
    expected = figures(APPROACH + LIDAR + rest)
    assert figures(APPROACH + LIDAR.replace("lidar", "scanner") + rest) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("flown", "as_built_in"), [("", ""), (", pulses = 4", ", pulses = 4"), (', control = "own_pd"', "")]
)
def test_a_straight_path_and_a_pd_law_as_plugins_get_the_verdict_of_the_built_in_ones(twins, flown, as_built_in):
    own = APPROACH.replace(GLIDESLOPE, f'do = "straight", end_m = [-40, -40, 0]{flown}')
    expected = figures(APPROACH.replace(GLIDESLOPE, GLIDESLOPE + as_built_in) + LIDAR)
    assert figures(own + LIDAR) == pytest.approx(expected, rel=1e-6)


def test_a_burn_to_rest_as_a_plugin_is_a_match_of_velocity(twins):
    last = '{ do = "hold", duration_s = 100 }'
    unstopped = APPROACH.replace(GLIDESLOPE, GLIDESLOPE + ", stop = false") + LIDAR
    own = figures(unstopped.replace(last, '{ do = "slow", duration_s = 100 }'))
    built_in = figures(unstopped.replace(last, '{ do = "match_velocity" }, { do = "coast", duration_s = 100 }'))
    assert own[-1] == pytest.approx([*built_in[-1, :2], built_in[-2, 2]], rel=1e-6)


def test_a_plugins_steps_come_from_csv_and_back_from_their_rows(twins):
    plan = plan_from_text("do,duration_s,end_m,control,share\nstraight,50,1 2 3,own_pd,\nslow,5,,,0.5", "mine.csv")
    assert [step.model_dump(exclude_unset=True) for step in plan.steps] == [
        {"do": "straight", "duration_s": 50, "end_m": [1, 2, 3], "control": "own_pd"},
        {"do": "slow", "duration_s": 5, "share": 0.5},
    ]
    assert [step_from_row(row).row() for row in plan.rows] == plan.rows


def test_a_jacobian_changes_nothing_but_the_time_taken(load):
    load("radar.py")
    expected = figures(APPROACH + RADAR + CAMERA + INERTIAL)
    load("radar.py", "    jacobian=jacobian,\n", "")
    assert figures(APPROACH + RADAR + CAMERA + INERTIAL) == pytest.approx(expected, rel=1e-6)


@pytest.mark.long
@pytest.mark.parametrize("rest", [ATTITUDE, INERTIAL], ids=["relative", "inertial"])
def test_flights_on_a_radar_agree_with_lincov(load, rest):
    load("radar.py")
    result = campaign_of(scenario_from_text(APPROACH + RADAR + CAMERA + rest), 300)
    assert result.failures == result.disagreements == []


def test_another_sensor_changes_none_of_a_plugins_draws(load, twins):
    load("radar.py")
    coast = (
        APPROACH[: APPROACH.index("step =")]
        + 'step = [{ do = "coast", duration_s = 20 }]'
        + LIDAR.replace("lidar", "scanner")
    )
    alone, second = (
        proxops.fly(scenario_from_text(coast + more)).channels["sensors.scanner_range_m"] for more in ("", RADAR)
    )
    assert np.count_nonzero(np.isfinite(alone)) == 10
    assert alone.tobytes() == second.tobytes()


@pytest.mark.parametrize(
    ("fault", "monitor"),
    [
        ('kind = "sensor_freeze"', "frozen_sensor"),
        ('kind = "sensor_bias", range_m = 40', "rejected_readings"),
        ('kind = "sensor_outage"', "stale_navigation"),
    ],
)
def test_the_monitors_watch_a_plugins_sensor(load, fault, monitor):
    load("radar.py")
    text = f'{APPROACH}{RADAR}protection.stale_s = 60\nfault = [{{ {fault}, sensor = "radar", start_s = 150 }}]'
    flight = Flight(text, run=0).begun()
    flight.fly()
    alarms = flight.alarms()
    assert min(alarms, key=alarms.get) == monitor


def test_the_planners_inner_loop_takes_a_plugins_sensor_with_its_outages(load):
    load("radar.py")
    radar = "sensors.radar={ period_s = 20, range_noise_m = 1, rate_noise_m_s = 0.01, angle_noise_rad = 0.002 }"
    seeing, blind = (scenario_of(BASE, radar, f"sensors.radar.min_range_m={least}") for least in (5, 600))
    assert lacking(seeing) == lacking(blind) == []
    assert max(differences(seeing), differences(blind)) < 0.02
