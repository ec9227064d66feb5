import math
import pickle
import re
import subprocess
import sys

import pytest

from fsw.parameters import parameters_hash
from ground.errors import InputError
from ground.examples import example_names
from ground.files.tables import parse
from ground.scenario.load import load_scenario, scenario_from_text
from ground.scenario.schema import ScenarioFile
from tests.shared_files import shared_file

TARGET = "target.mean_motion_rad_s = 0.001\n"
BOTH = TARGET + "chaser.position_m = [0, -100, 0]\n"


@pytest.mark.parametrize("name", example_names())
def test_only_a_reproduction_sizes_burn_error_on_the_planned_burn(name):
    scenario = load_scenario(name)
    assert (scenario.file.thrusters.proportional_to == "planned") == ("Stastny (2022)" in scenario.text)


def test_sigma_level_scales_errors_and_nothing_else():
    world = scenario_from_text(
        BOTH
        + """sigma_level = 3
        chaser.position_error_m = [3, 6, 9]
        sensors.gyro.bias_deg_h = 3
        sensors.lidar = { period_s = 3, range_noise_m = 0.3, angle_noise_rad = 0.003, max_range_m = 300 }"""
    ).world
    assert world.start.position_sigma.tolist() == [1, 2, 3]
    assert world.gyro.bias == pytest.approx(math.pi / 180 / 3600)
    assert (world.lidar.period, world.lidar.range_noise, world.lidar.max_range) == pytest.approx((3, 0.1, 300))


@pytest.mark.parametrize(
    ("change", "lapses"),
    [
        ('name = "other"', False),
        ('fault = [{ kind = "thrust_lost" }]', False),
        ("fsw.rate_hz = 2", True),
        ("requirements.keep_out_radius_m = 5", True),
        ("wheels.noise_n_m = 1", True),
    ],
)
def test_a_verdict_lapses_with_anything_that_it_rests_on(change, lapses):
    before, after = (parameters_hash(scenario_from_text(text).flight) for text in (BOTH, BOTH + change))
    assert (before != after) == lapses


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TARGET, "chaser: is missing"),
        (BOTH + "[sensor.lidar]", "unknown key 'sensor'. Did you mean 'sensors'"),
        (BOTH + "fsw.rate_hz = true", "fsw.rate_hz: must be a valid number"),
        (BOTH + "fsw.rate_hz = inf", "must be a finite number, not inf"),
        (BOTH + "chaser.velocity_m_s = [1, 2]", "must have 3 values, not 2"),
        (BOTH + "chaser.velocity_m_s = [0, 9000, 0]", "chaser: the orbit escapes"),
        (BOTH + "target.elements.semi_major_axis_m = 7e6", "exactly one of"),
        (BOTH + "format = 99", "upgrade proxops"),
        (BOTH + 'step = [{ do = "glidslope" }]', "step 1: 'do' cannot be 'glidslope'. Did you mean 'glideslope'"),
        (BOTH + 'step = [{ do = "hold", duration_s = 1, pulses = 2, control = "pd" }]', "not both"),
        (BOTH + 'step = [{ do = "coast", duration_s = 1, until = {} }]', "exactly one of range_below_m"),
        (BOTH + "sensors.star_tracker = { period_s = 1, noise_rad = 0.1 }", "needs a gyro"),
        (BOTH + 'fault = [{ kind = "sensor_outage", sensor = "lidar" }]', r"no \[sensors.lidar\] to fail"),
        (TARGET + "chaser.position_m = [0, 0, 0]", "docked or are one object"),
        (BOTH + "[fsw", "not valid TOML"),
        (BOTH + "target.burn = [{ time_s = -1 }]", "target.burn 1, time_s: must be greater"),
        (BOTH + "step = [{ duration_s = 1 }]", "step 1: needs the key 'do'"),
        (BOTH + "step = [3]", "step 1: must be a table, not 3"),
    ],
)
def test_an_error_names_the_file_the_key_and_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^mine.toml: .*{cause}"):
        scenario_from_text(text, "mine.toml")


def pair(name, target, chaser, epoch=""):
    path = shared_file(f"data/tle/{name}")
    text = f"[chaser]\nfile = '{path.name}'\nobject = {chaser}\n[target]\nfile = '{path.name}'\nobject = {target}\n"
    return scenario_from_text(text + epoch, folder=path.parent)


def test_tandem_x_is_where_an_independent_sgp4_puts_it():
    scenario = pair("terrasarx_tandemx_2023.tle", "'TERRASAR-X'", "'TANDEM-X'", "epoch = 2023-07-04T13:00:00Z")
    assert scenario.orbits.relative_ric.position == pytest.approx((242.3, 238.4, 48.2), abs=0.1)


def test_docked_vehicles_get_a_clear_message():
    with pytest.raises(InputError, match="docked"):
        pair("mev1_is901_2022.tle", 26824, 44625)


def test_a_word_in_capitals_and_a_limit_of_zero_are_read():
    plain = scenario_from_text(BOTH + 'environment.dynamics = "linear"')
    loose = 'environment.dynamics = "LINEAR"\nrequirements.keep_out_radius_m = 0\nthrusters.budget_m_s = 0.0'
    assert scenario_from_text(BOTH + loose).file == plain.file


def test_a_key_that_is_near_no_other_gets_the_list():
    with pytest.raises(InputError, match=r"unknown key 'drogue_m'\. Use one of"):
        scenario_from_text("target = { mean_motion_rad_s = 0.001, drogue_m = 1 }\nchaser = { position_m = [0, 9, 0] }")


EVERY_WORD = """
target.mean_motion_rad_s = 0.001
target.port = {}
chaser.position_m = [0, -100, 0]
sensors.gyro = {}
fsw.estimator = "ekf"
thrusters = { layout = "box-12", thrust_n = 1, isp_s = 200 }
goal = { time_s = 100, burns = "auto" }
step = [{ do = "hold", duration_s = 1 }]
fault = [{ kind = "sensor_outage", sensor = "gyro" }]
requirements.zone = [{ kind = "corridor", frame = "port", radius_m = 9, half_angle_deg = 9 }]
"""
TO_THE_MOON = """
target.nrho = {}
chaser.position_m = [0, -100, 0]
environment = { central_body = "earth", dynamics = "three_body" }
"""


@pytest.mark.parametrize("text", [EVERY_WORD, TO_THE_MOON])
def test_every_word_may_be_in_capitals(text):
    loud = re.sub('"[^"]*"', lambda word: word[0].upper(), text)
    assert parse(ScenarioFile, loud, "loud") == parse(ScenarioFile, text, "plain")


def test_a_new_process_builds_only_the_tables_in_use_and_can_dump_any(tmp_path):
    file = parse(ScenarioFile, EVERY_WORD, "mine")
    (tmp_path / "file").write_bytes(pickle.dumps(file))
    script = """if True:
        import pickle, sys
        from ground.scenario import load, steps
        load.load_scenario("resize-lidar")
        assert steps.Waypoint.__pydantic_complete__ and not steps.Hold.__pydantic_complete__
        print(pickle.load(open(sys.argv[1], "rb")).model_dump())
    """
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "file"], text=True)
    assert printed.strip() == str(file.model_dump())
