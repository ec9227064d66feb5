"""The keys for nozzles, ports, sensors that point and the target's rotation, and the steps that use them."""

import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import TypeAdapter

from fsw.sequencer.validation import check_steps
from ground.errors import InputError
from ground.scenario.load import scenario_from_text
from ground.scenario.plan import Plan, plan_from_text, plan_text
from ground.scenario.propulsion import authority_of
from ground.scenario.steps import AnyStep, step_from_row
from telemetry_defs.dictionary import code
from telemetry_defs.sockets import Refusal
from tests.fsw.mechanics import as_rotation

BASE = "target.mean_motion_rad_s = 0.001\nchaser.position_m = [0, -100, 0]\n"
GYRO = "sensors.gyro = {}\n"
PORT = GYRO + "target.port.position_m = [0, -3, 0]\n"
RATED = "thrusters.thrust_n = 10\nthrusters.isp_s = 220\n"
POSE = "sensors.pose = { period_s = 1, position_noise_m = 0.02, angle_noise_rad = 0.005, %s }\n"
ONE = "{ position_m = [-1, 0, 0], direction = [1, 0, 0] }"


def layout(name):
    return f'{RATED}thrusters.layout = "{name}"\n'


BOX = layout("box-12")
BAD_KEYS = [
    (layout("box-13"), "layout.*box-12"),
    ('thrusters = { layout = "box-12", isp_s = 220 }', "nozzle 1 has no thrust_n"),
    ('thrusters = { layout = "box-12", thrust_n = 1 }', "nozzle 1 has no isp_s"),
    (BOX + "thrusters.min_on_s = 1.5", "min_on_s is longer than a cycle"),
    (layout("box-24") + f"thruster = [{', '.join([ONE] * 9)}]", "at most 32 nozzles, and this has 33"),
    (RATED + "thruster = [{ position_m = [1, 0, 0], direction = [0, 0, 0] }]", "direction.*must not be zero"),
    (RATED + "thruster = [{ position_m = [1, 0, 0], direction = [nan, 0, 1] }]", "direction"),
    (RATED + "thruster = [{ direction = [1, 0, 0] }]", "position_m"),
    (RATED + f"thruster = [{ONE}]\nthrusters.arm_m = 1", "arm_m: it sizes a ready layout"),
    (RATED, "thrust_n: it is for nozzles"),
    ("chaser.propellant_kg = 5", "propellant_kg: it is for nozzles"),
    (BOX + "chaser.propellant_kg = 1000", "propellant_kg is a part of mass_kg"),
    *(
        (BOX + f"thrusters.{key} = 1", f"{key}: nozzles do not take it")
        for key in ("max_thrust_n", "min_impulse_n_s", "noise_m_s", "bias_m_s", "bias_time_s")
    ),
    (BOX + 'thrusters.proportional_to = "planned"', "proportional_to.*nozzles do not take it"),
    (layout("single"), r"no force along -x, \+y, -y, \+z, -z, and a chaser with ideal attitude"),
    (layout("one-face-4") + GYRO, r"no torque about \+x, -x, \+y, -y, \+z, -z"),
    (
        RATED + GYRO + "wheels = {}\nthruster = [{ position_m = [0, 1, 0], direction = [1, 0, 0] }]",
        "no force along any axis without a large torque",
    ),
    (BOX + 'fault = [{ kind = "nozzle_off", nozzle = 13 }]', "fault 1: the chaser has 12 nozzles"),
    ('fault = [{ kind = "nozzle_stuck", nozzle = 1 }]', "fault 1: the chaser has no nozzles"),
    (BOX + 'fault = [{ kind = "nozzle_off", nozzle = 0 }]', "nozzle"),
    ("target.port = {}", r"target.port:.*\[sensors.gyro\]"),
    (GYRO + "target.port.axis = [0, 0, 0]", "axis.*must not be zero"),
    (GYRO + "target.port.clear_angle_deg = 90", "clear_angle_deg"),
    ("chaser.port = {}", "chaser.port: the target has no port"),
    ('chaser.pointing = "port"', "chaser.pointing: the target has no port"),
    ("requirements.contact = {}", "requirements.contact: the target has no port"),
    ('requirements.zone = [{ kind = "keep_out", radius_m = 1, frame = "port" }]', "zone 1: the target has no port"),
    ('requirements.zone = [{ kind = "exclusion", radius_m = 1, half_angle_deg = 5 }]', "axis"),
    (PORT + "requirements.contact.min_closing_speed_m_s = 0.1", "must be under max_closing_speed_m_s"),
    (PORT + "requirements.contact.capture_probability = 1", "capture_probability"),
    ("requirements.lighting.min_phase_angle_deg = 180", "must be under max_phase_angle_deg"),
    ("target.inertia_kg_m2 = [[5, 1, 0], [0, 5, 0], [0, 0, 5]]", "must be symmetric"),
    ("target.inertia_kg_m2 = [[5, 6, 0], [6, 5, 0], [0, 0, 5]]", "moments above zero"),
    ("target.inertia_kg_m2 = [[5, 4, 0], [4, 5, 0], [0, 0, 5]]", "larger than the sum of the other two"),
    ("target.inertia_kg_m2 = [[5, 0, 0], [0, 5, 0]]", "inertia_kg_m2"),
    ("target.inertia_kg_m2 = [[5, 0, 0], 5, 5]", "inertia_kg_m2"),
    ("chaser.inertia_kg_m2 = [[5, 0, 0], [0, 5, 0], [0, 0, 5]]", "chaser.inertia_kg_m2"),
    ("target.inertia_error = 0.3", "inertia_error: the filter can follow at most 0.25"),
    *(
        (f"target.holds_attitude = true\ntarget.{key} = {value}", f"{key} is for a target that turns freely")
        for key, value in (("rate_deg_s", [0, 0, 1]), ("rate_error_deg_s", 0.1), ("inertia_error", 0.1))
    ),
    ("target.deadband_deg = 1", "set holds_attitude = true"),
    ("target.holds_attitude = true\ntarget.deadband_rate_deg_s = 0.1", "needs deadband_deg"),
    (POSE % "max_range_m = 50", "gyro"),
    (GYRO + POSE % "boresight = [0, 0, 0]", "boresight must not be zero"),
    (GYRO + POSE % "field_of_view_deg = 0", "field_of_view_deg"),
    (GYRO + POSE % "field_of_view_deg = 361", "field_of_view_deg"),
    (GYRO + POSE % "max_aspect_deg = 181", "max_aspect_deg"),
    (GYRO + POSE % "position_m = [1, 2]", "position_m"),
    (PORT + 'step = [{ do = "dock" }]', "closing_speed_m_s"),
    (PORT + 'step = [{ do = "dock", closing_speed_m_s = 0.1, frame = "ric" }]', "frame"),
    (PORT + 'step = [{ do = "coast", duration_s = 5, wait_for_go = true }]', "wait_for_go"),
]


@pytest.mark.parametrize(("keys", "cause"), BAD_KEYS, ids=[cause for _, cause in BAD_KEYS])
def test_a_bad_key_names_its_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        scenario_from_text(BASE + keys)


DOCK, GATE = 'do = "dock", closing_speed_m_s = 0.075', 'do = "hold", duration_s = 9, wait_for_go = true'
BAD_STEPS = [
    ("", [DOCK], "the target has no port"),
    (GYRO, ['do = "coast", duration_s = 9, pointing = "port"'], "the target has no port"),
    (PORT, [DOCK, GATE], "a docking must be the last step"),
    (PORT, [DOCK + ', pointing = "target"'], 'needs pointing = "port"'),
    (PORT, [DOCK + ", pulses = 3"], "by continuous control until contact"),
    (PORT, [DOCK + ", until.range_below_m = 5"], "by continuous control until contact"),
    (PORT, ['do = "flyaround", shape = "natural", frame = "port", duration_s = 99'], "cannot be flown in the port's"),
    (PORT + "fsw.port_frequency_rad_s = 0.6\n", [DOCK], "lower port_frequency_rad_s"),
    ("", [GATE + ", until.range_below_m = 5"], "only a hold without `until`"),
    ("", [GATE] * 17, "at most 16 holds that wait for go"),
]


@pytest.mark.parametrize(("keys", "steps", "cause"), BAD_STEPS, ids=[cause for _, _, cause in BAD_STEPS])
def test_a_bad_step_names_its_cause(keys, steps, cause):
    scenario = scenario_from_text(f"{BASE}{keys}step = [{', '.join(f'{{ {step} }}' for step in steps)}]")
    with pytest.raises(Refusal) as refusal:
        check_steps(scenario.plan.rows, scenario.flight)
    assert cause in refusal.value.detail


def test_a_nozzle_takes_from_the_shared_table_what_it_leaves_out():
    own = "thruster = [{ position_m = [1, 2, 3], direction = [0, 3, 4], thrust_n = 400, scale_error = 0 }]"
    nozzles = scenario_from_text(f"{BASE}{BOX}sigma_level = 3\nthrusters.scale_error = 0.06\n{own}").world.nozzles
    assert nozzles.count == 13
    assert_allclose(nozzles.direction[12], [0, 0.6, 0.8])
    assert_allclose([nozzles.thrust[11:14], nozzles.scale_error[11:14]], [[10, 400, 0], [0.02, 0, 0]])
    assert_allclose(nozzles.exhaust_speed[:13], 220 * 9.80665)


def test_a_box_gives_the_force_of_two_nozzles_and_the_torque_of_their_couple():
    scenario = scenario_from_text(BASE + BOX + GYRO + "thrusters.arm_m = 1.5")
    authority = authority_of(scenario.file, scenario.world.nozzles)
    assert_allclose([*authority.forces.values(), *authority.torques.values()], [20] * 6 + [30] * 6, rtol=1e-5)
    assert (authority.steers, authority.burn_axis) == (True, [0, 0, 0])


def test_one_face_burns_along_its_axis_with_all_four():
    scenario = scenario_from_text(BASE + layout("one-face-4") + GYRO + "wheels = {}")
    authority = authority_of(scenario.file, scenario.world.nozzles)
    assert_allclose([*authority.burn_axis, authority.thrust], [1, 0, 0, 40 * np.cos(np.radians(10))], atol=1e-4)


@pytest.mark.parametrize("axis", [[1, 0, 0], [-1, 0, 0], [-1, 1e-9, 0], [0, 0, -2], [1, -2, 2]])
def test_a_ports_frame_points_out_of_the_target_and_into_the_chaser(axis):
    ports = scenario_from_text(f"{BASE}{GYRO}target.port.axis = {axis}\nchaser.port.axis = {axis}").world.ports
    for port, sign in ((ports.target, 1), (ports.chaser, -1)):
        assert_allclose(as_rotation(port.frame).apply([sign, 0, 0]), axis / np.linalg.norm(axis), atol=1e-8)


STEPS = [
    DOCK,
    DOCK + ", duration_s = 90",
    GATE,
    GATE + ', frame = "port", position_m = [20, 0, 0]',
    'do = "hold", duration_s = 9, frame = "port", pointing = "target"',
    'do = "hold", duration_s = 9, frame = "ric", pointing = "port"',
    'do = "hold", duration_s = 9, pointing = "ric"',
    'do = "match_velocity", frame = "port", velocity_m_s = [0.1, 0, 0]',
    'do = "waypoint", frame = "port", duration_s = 9, position_m = [4, 1, 0], control = "pd"',
    'do = "glideslope", frame = "port", duration_s = 9, position_m = [4, 1, 0], pulses = 3, pointing = "ric"',
    'do = "flyaround", frame = "port", duration_s = 900, radius_m = 20',
]


def step_of(keys):
    return TypeAdapter(AnyStep).validate_python(tomllib.loads(f"step = {{ {keys} }}")["step"])


@pytest.mark.parametrize("keys", STEPS)
def test_a_step_comes_back_from_its_row_and_from_a_plan_file(keys):
    step = step_of(keys)
    for each in (step, step_from_row(step.row())):
        assert plan_from_text(plan_text(Plan("plan", [each])), "plan.toml").rows == [each.row()] == [step.row()]


def test_in_the_ports_frame_a_step_lines_up_with_the_port_unless_told_otherwise():
    assert [step_of(keys).row()["pointing"] for keys in STEPS[2:5]] == [
        code("pointing", name) for name in ("target", "port", "target")
    ]


def test_a_plan_in_csv_takes_the_ports_frame_a_wait_for_go_and_a_docking():
    text = """do,duration_s,frame,position_m,wait_for_go,closing_speed_m_s,pointing
hold,9,,,TRUE,,
Hold,9,Port,20 0 0,yes,,
hold,9,port,,no,,target
dock,90,,,,0.075,
"""
    assert plan_from_text(text, "plan.csv").rows == [step_of(STEPS[index]).row() for index in (2, 3, 4, 1)]
