"""The port's frame and the paths in it: velocities and accelerations are the derivatives of the positions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw.astro.port_frame import frame_after, port_frame, port_to_ric, ric_to_port, store_frame
from fsw.guidance.port import _on_the_way, wanted_at, within_braking
from fsw.sequencer.sequence import Sequence
from fsw.sequencer.tables import fill_table
from ground.scenario.load import scenario_from_text
from telemetry_defs.dictionary import Step
from tests.fsw.mechanics import as_motion, as_quaternion, as_rotation, as_vec, orbit, ric_axes, two_body
from tests.fsw.navigation.by_a_port import HOLDING, TUMBLING

ORBIT, ATTITUDE = orbit(), Rotation.from_rotvec([0.3, -1.2, 0.8])
OWN_PORT = "port = { position_m = [1.5, 0.2, -0.3], axis = [1, 1, 0] }"
STEPS = {
    "dock": 'do = "dock", closing_speed_m_s = 0.075',
    "hold": 'do = "hold", position_m = [4, 1, 0]',
    "glideslope": 'do = "glideslope", position_m = [4, 1, 0]',
    "waypoint": 'do = "waypoint", position_m = [4, 1, 0], control = "pd"',
    "flyaround": 'do = "flyaround", radius_m = 12',
}
ORIGIN, DURATION = [12.0, 5.0, -3.0], 200.0


def scenario(step="dock", target=TUMBLING):
    steps = f'step = [{{ {STEPS[step]}, frame = "port", duration_s = {DURATION} }}]'
    return scenario_from_text(target.replace("chaser = {", f"chaser = {{ {OWN_PORT},") + steps)


def frame_at(ports, time):
    """Of a body that spins up about one of its axes, while that axis cones about the pole."""
    spin, spin_rate, coning = 0.02 * time + 1e-4 * time**2, 0.02 + 2e-4 * time, np.array([0, 0, 0.01])
    attitude = Rotation.from_rotvec(coning * time) * ATTITUDE * Rotation.from_rotvec([spin, 0, 0])
    own, carried = np.array([spin_rate, 0, 0]), attitude.inv().apply(coning)
    turning = as_vec(own + carried), as_vec(np.cross(carried, own) + np.array([2e-4, 0, 0]))
    return port_frame(ports, as_motion(two_body(ORBIT, time) if time else ORBIT), as_quaternion(attitude), *turning)


class Path:
    def __init__(self, *arguments):
        made = scenario(*arguments)
        self.parameters, self.table = made.flight, Step.array(1)
        fill_table(self.table, made.plan.rows)
        self.first = frame_at(made.flight.ports, 0.0)
        self.sequence = Sequence.new(
            step_count=1, leg_end=DURATION, entry_rate=np.dot(self.first.axes, self.first.rate)
        )

    def at(self, time):
        """In RIC."""
        self.sequence.time, self.frame = time, frame_at(self.parameters.ports, time)
        store_frame(self.sequence.port, self.frame)
        return np.array(wanted_at(self.parameters, self.table, self.sequence, as_vec(ORIGIN), time))

    def in_port(self, time):
        state = as_motion(self.at(time)[:2].ravel())
        return np.ravel(ric_to_port(self.frame, state))


def test_the_origin_is_where_a_chaser_has_its_port_on_the_targets_and_facing_it():
    ports = scenario().flight.ports
    frame, target = frame_at(ports, 0.0), ric_axes(ORBIT).inv() * ATTITUDE
    chaser = Rotation.from_matrix(frame.axes).inv() * as_rotation(ports.chaser.frame).inv()
    assert_allclose(frame.axes.x, target.apply([-2, 1, 2]) / 3)
    assert_allclose(chaser.apply([1, 1, 0]) / np.sqrt(2), -np.array(frame.axes.x))
    assert_allclose(np.array(frame.origin) + chaser.apply([1.5, 0.2, -0.3]), target.apply([-4, 1, 0.5]))


def test_the_frames_rate_and_spin_up_are_the_derivatives_of_its_axes():
    ports, step = scenario().flight.ports, 0.01
    before, now, after = (frame_at(ports, 30 + time) for time in (-step, 0, step))
    assert_allclose(np.subtract(after.axes, before.axes) / (2 * step), np.cross(now.rate, now.axes), rtol=0, atol=1e-9)
    assert_allclose(np.subtract(after.rate, before.rate) / (2 * step), now.spin_up, rtol=0, atol=1e-10)


def test_a_frame_carried_forward_errs_by_the_cube_of_the_time():
    ports = scenario().flight.ports
    for time in (1.0, 4.0):
        carried, true = frame_after(frame_at(ports, 0.0), time), frame_at(ports, time)
        assert_allclose(carried.axes, true.axes, rtol=0, atol=2e-6 * time**3)
        assert_allclose(carried.origin, true.origin, rtol=0, atol=2e-6 * time**3 * np.linalg.norm(true.origin))


def test_a_state_comes_back_from_the_ports_frame():
    frame, state = frame_at(scenario().flight.ports, 0.0), [40, -120, 30, 0.1, 0.2, -0.05]
    assert_allclose(np.ravel(port_to_ric(frame, ric_to_port(frame, as_motion(state)))), state)


@pytest.mark.parametrize(
    ("step", "target"), [*((step, HOLDING) for step in STEPS), ("glideslope", TUMBLING)], ids=[*STEPS, "going round"]
)
def test_in_a_turning_frame_velocity_and_acceleration_are_the_derivatives_of_the_position(step, target):
    """The way round takes its own differences, over a quarter of a second."""
    path, allowed = Path(step, target), 1e-5 if target == TUMBLING else 1e-7
    for time in (5.0, 40.0, 150.0):
        slope = (path.at(time + 0.01) - path.at(time - 0.01)) / 0.02
        assert_allclose(path.at(time)[1:], slope[:2], rtol=0, atol=allowed)


def test_the_way_round_starts_at_rest_in_ric_and_ends_at_rest_at_its_aim():
    path = Path("glideslope", TUMBLING)
    assert_allclose(path.at(0.0)[1], 0, atol=1e-4)
    assert_allclose(path.in_port(0.0)[:3], ORIGIN)
    assert_allclose(path.in_port(DURATION), [4, 1, 0, 0, 0, 0], atol=1e-5)


def test_the_way_round_comes_no_nearer_the_targets_centre_than_its_ends():
    path = Path("glideslope", TUMBLING)
    assert (np.diff([np.linalg.norm(path.at(time)[0]) for time in np.linspace(0, DURATION, 21)]) < 0).all()


def test_a_docking_closes_at_one_speed_and_is_on_the_axis_after_a_third_of_the_way():
    path = Path("dock")
    assert_allclose(path.in_port(0.0), [*ORIGIN, -0.075, 0, 0], atol=1e-12)
    for left in (8.0, 3.0, 0.0, -0.1):
        assert_allclose(path.in_port((12 - left) / 0.075), [left, 0, 0, -0.075, 0, 0], atol=1e-12)


@pytest.mark.parametrize(("distance", "acceleration", "speed"), [(0.1, 0.02, 0.01), (100, 0.02, 1), (100, 0, 10)])
def test_an_error_is_closed_no_faster_than_a_quarter_of_the_thrust_can_stop(distance, acceleration, speed):
    error = within_braking(as_vec([0, distance, 0]), 0.14, 0.7, float(acceleration))
    assert_allclose(np.array(error) * 0.14 / (2 * 0.7), [0, speed, 0])


def test_half_way_round_it_turns_no_faster_than_half_the_tumble_and_the_longest_arc_make_it():
    """Wherever it starts. The arc is at most half a turn, and is then flown at 1.5 times its mean rate."""
    rate, aim = np.array([0.0, 0.01, 0.03]), as_vec([8, 0, 0])
    for start in Rotation.random(50, np.random.default_rng(0)).apply([12.0, 0, 0]):
        before, after = (
            Rotation.from_rotvec(rate * time).apply(_on_the_way(as_vec(start), aim, as_vec(rate), DURATION, time))
            for time in (99.5, 100.5)
        )
        turned = np.arccos(before @ after / np.linalg.norm(before) / np.linalg.norm(after))
        assert turned <= 0.5 * np.linalg.norm(rate) + 1.5 * np.pi / DURATION
