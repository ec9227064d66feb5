"""Contact and collision, so high up that motion is straight.

The target's port is 5 m along its x axis, which is radial. The chaser's is 2 m along its own -x axis.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw.kernels.kernel import bind
from ground.scenario.contact import STATE_KEYS, is_captured, quantities
from ground.scenario.load import scenario_from_text
from ground.scenario.requirements import Contact
from sim.dynamics.cislunar import BODIES
from sim.faults import outage_table
from sim.step import TruthState, start_truth, step_truth
from telemetry_defs.dictionary import ActuatorPacket, SensorPacket, TruthPacket

PAIR = """
environment = { dynamics = "linear", gravity_gradient = false }
sensors.gyro = {}
target.mean_motion_rad_s = 1e-7
target.radius_m = 6
target.port = { position_m = [5, 0, 0], clear_radius_m = 1, clear_angle_deg = 30 }
chaser.radius_m = 2
chaser.pointing = "ric"
chaser.port = { position_m = [-2, 0, 0], axis = [-1, 0, 0] }
"""
CLOSE = 1e-5  # what so slow an orbit bends a path by


def drift(position, velocity, turn_deg=(0, 0, 0), armed=True, cycles=30, more="", rate=(0, 0, 0)):
    """How it ends, the last truth packet, and the cycle of the sensor packet that follows the end."""
    keys = {"position_m": position, "velocity_m_s": velocity, "attitude_offset_deg": turn_deg}
    text = PAIR + more + "".join(f"\nchaser.{key} = {list(map(float, value))}" for key, value in keys.items())
    world, state, faults = scenario_from_text(text).world, TruthState.new(), outage_table([])
    world.chaser.rate_body += rate
    report, sensors = TruthPacket.new(), SensorPacket.new()
    start_truth(state, world, faults, sensors)
    step = bind(step_truth, state, world, faults, ActuatorPacket.new(docking=armed), report, sensors)
    while sensors.cycle < cycles and not (sensors.contact or state.struck):
        step()
    cycle = int(sensors.cycle)
    step()
    step()
    return (
        "collision" if state.struck == BODIES.index("target") else "contact" if report.contact else "clear",
        report,
        cycle,
    )


def mating(report):
    return np.hstack([report[key] for key in STATE_KEYS])


def test_contact_keeps_the_figures_of_its_instant_between_two_cycles():
    end, report, cycle = drift([8, 0.1, -0.2], [-0.08, 0.01, 0.02])
    assert (end, cycle) == ("contact", 13)
    assert_allclose(mating(report), [0, 0.225, 0.05, -0.08, 0.01, 0.02, *[0] * 6], atol=CLOSE)


def test_a_turning_chasers_port_swings_on_its_arm():
    end, report, _ = drift([7.25, 0, 0], [-0.1, 0, 0], rate=[0, 0, 0.002])
    angle = 0.002 * 2.5
    expected = [0.1 - 0.004 * angle, 0.004, 2 * angle, np.degrees(angle), 0, np.degrees(0.002)]
    assert end == "contact"
    assert_allclose(quantities(mating(report)), expected, rtol=2e-4, atol=1e-9)


def test_the_ports_velocity_is_the_rate_of_its_place_when_both_vehicles_turn():
    more = "fsw.rate_hz = 100\ntarget.rate_deg_s = [1, -2, 3]"
    start = [20, 3, -4], [-0.1, 0.2, 0.05], [10, 20, -30]
    before, now, after = (mating(drift(*start, cycles=n, more=more, rate=[0.02, 0.01, -0.03])[1]) for n in (1, 2, 3))
    assert_allclose((after - before)[:3] / 0.02, now[3:6], atol=1e-6)
    turned = Rotation.from_rotvec(after[6:9]) * Rotation.from_rotvec(before[6:9]).inv()
    assert_allclose(turned.as_rotvec() / 0.02, now[9:], atol=1e-7)


@pytest.mark.parametrize(("turn", "tilt", "roll"), [([3, 0, 0], 0, 3), ([0, 3, -4], 5, 0), ([170, 0, 0], 0, 170)])
def test_roll_is_about_the_ports_axis_and_tilt_is_across_it(turn, tilt, roll):
    end, report, _ = drift([8, 0, 0], [-0.08, 0, 0], turn)
    assert end == "contact"
    assert_allclose(quantities(mating(report))[3:5], [tilt, roll], atol=1e-9)


@pytest.mark.parametrize(("offset", "expected"), [(0.99, "contact"), (1.01, "collision")])
def test_the_ports_touch_only_within_the_throat(offset, expected):
    assert drift([9, offset, 0], [-0.08, 0, 0])[0] == expected


def test_a_touch_while_the_mechanism_is_not_ready_is_a_collision():
    end, report, cycle = drift([8, 0, 0], [-0.08, 0, 0], armed=False)
    assert (end, cycle, report.contact) == ("collision", 13, False)


@pytest.mark.parametrize(("tilt", "expected"), [(44, "contact"), (46, "collision"), (180, "collision")])
def test_a_grossly_tilted_chaser_strikes_with_its_hull(tilt, expected):
    assert drift([8, 2 * np.sin(np.radians(tilt)), 0], [-0.08, 0, 0], [0, 0, tilt])[0] == expected


@pytest.mark.parametrize("side", [[-1, 0, 0], [0, 1, 0], [0, 0, -1]])
def test_a_touch_anywhere_else_is_a_collision_at_the_sum_of_the_radii(side):
    end, _, cycle = drift(np.multiply(side, 9), np.multiply(side, -0.08))
    assert (end, cycle) == ("collision", 13)


@pytest.mark.parametrize(("miss", "expected"), [(7.9, "collision"), (8.1, "clear")])
def test_a_fast_pass_is_seen_between_cycles(miss, expected):
    end, report, _ = drift([0, -50, miss], [0, 100, 0], cycles=2)
    assert end == expected
    assert report.min_outside_range_m == pytest.approx(miss, abs=CLOSE)


def test_within_the_cone_the_chaser_may_be_nearer_than_the_sum_of_the_radii():
    assert drift([7.5, 0, 0], [0, 0, 0])[0] == "clear"


def test_leaving_the_cone_sideways_is_a_collision():
    end, _, cycle = drift([7.5, 0, 0], [0, 0.1, 0])
    assert (end, cycle) == ("collision", np.ceil((1 + 0.5 * np.tan(np.radians(30))) / 0.1))


def test_a_port_that_comes_through_the_target_from_behind_makes_no_contact():
    end, report, _ = drift([-20, 0, 0], [50, 0, 0])
    assert (end, report.contact) == ("collision", False)


@pytest.mark.parametrize(
    ("index", "inside", "outside"),
    [(3, -0.051, -0.049), (3, -0.099, -0.101), (4, 0.039, 0.041), (2, -0.099, -0.101)]
    + [(index, *np.radians([0.99, 1.01]) * limit) for index, limit in ((6, -4), (7, 4), (8, 4), (9, 0.2), (11, 0.2))],
)
def test_each_limit_alone_decides_capture(index, inside, outside):
    states = np.tile(np.eye(12)[3] * -0.075, (3, 1))
    states[:, index] = inside, outside, np.nan
    assert is_captured(states, Contact()).tolist() == [True, False, False]
