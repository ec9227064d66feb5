"""What each fault does to the packets, and the limits that the actuators keep whatever they are told."""

import numpy as np
import pytest
from scipy.stats import binom

from fsw.kernels.kernel import bind
from ground.errors import InputError
from ground.scenario.load import scenario_from_text
from ground.scenario.truth import outages
from sim.faults import outage_table
from sim.link import SLOTS, Slot, deliver_sensors, pass_actuators, post_sensors, seeded_link
from telemetry_defs.dictionary import ActuatorPacket, SensorPacket
from tests.fsw.closed_loop import EVERY_SENSOR
from tests.fsw.mechanics import as_rotation, ric_axes
from tests.sim.open_loop import simulate, world

INERTIAL = (
    EVERY_SENSOR.replace("sensors.position =", "# ")
    + """
fsw = { filter = "inertial", rate_hz = 2 }
sensors.accelerometer = { random_walk_m_s_sqrt_s = 1e-5 }
sensors.gps = { period_s = 1, position_noise_m = 5, velocity_noise_m_s = 0.05 }
sensors.target_gps = { period_s = 1, position_noise_m = 5, velocity_noise_m_s = 0.05 }
"""
)
WINDOW = "start_s = 4, duration_s = 4"


def with_and_without(fault, text=INERTIAL, cycles=21):
    """Truth, and the sensors of both flights, at whole seconds."""
    scenario = scenario_from_text(f"{text}fault = [{{ {fault} }}]")
    (truth, faulty), (_, sound) = (
        simulate(scenario.world, cycles, 0, faults) for faults in (outages(scenario.file), [])
    )
    whole = truth.time_s % 1 == 0
    return truth[whole], faulty[whole], sound[whole]


@pytest.mark.parametrize(
    ("sensor", "offset", "field", "change"),
    [
        ("lidar", "range_m = 7", "lidar_range_m", 7),
        ("lidar", "elevation_rad = 0.1", "lidar_elevation_rad", 0.1),
        ("position", "position_m = [1, 2, 3]", "position_m", [1, 2, 3]),
        ("gyro", "rate_rad_s = [0, 0.1, 0]", "gyro_rate_rad_s", [0, 0.1, 0]),
        ("accelerometer", "acceleration_m_s2 = [0.2, 0, 0]", "accelerometer_delta_v_m_s", [0.1, 0, 0]),
    ],
)
def test_a_bias_shifts_its_reading_for_as_long_as_it_lasts(sensor, offset, field, change):
    fault = f'kind = "sensor_bias", sensor = "{sensor}", {offset}, {WINDOW}'
    _, faulty, sound = with_and_without(fault, EVERY_SENSOR if sensor == "position" else INERTIAL)
    assert faulty[field][4:8] - sound[field][4:8] == pytest.approx(np.array([change] * 4))
    assert np.flatnonzero(faulty != sound).tolist() == [4, 5, 6, 7]


@pytest.mark.parametrize("sensor", ["gps", "target_gps"])
def test_a_gps_bias_is_given_in_ric(sensor):
    truth, faulty, sound = with_and_without(f'kind = "sensor_bias", sensor = "{sensor}", velocity_m_s = [0, 0.6, 0]')
    axes, field = ric_axes(np.r_[truth.target_position_m[5], truth.target_velocity_m_s[5]]), f"{sensor}_velocity_m_s"
    assert faulty[field][5] - sound[field][5] == pytest.approx(axes.apply([0, 0.6, 0]))


def test_a_bias_turns_a_star_tracker_and_a_camera():
    _, faulty, sound = with_and_without('kind = "sensor_bias", sensor = "star_tracker", turn_rad = [0.1, 0, 0]')
    turn = as_rotation(sound.star_tracker_attitude[5]).inv() * as_rotation(faulty.star_tracker_attitude[5])
    assert turn.as_rotvec() == pytest.approx([0.1, 0, 0])
    _, faulty, sound = with_and_without('kind = "sensor_bias", sensor = "camera", turn_rad = [0, 0, 0.1]')
    assert np.arccos(faulty.camera_direction[5] @ sound.camera_direction[5]) == pytest.approx(0.1, rel=1e-3)


@pytest.mark.parametrize(
    ("sensor", "field"),
    [("lidar", "lidar_azimuth_rad"), ("star_tracker", "star_tracker_attitude"), ("gps", "gps_velocity_m_s")],
)
def test_a_frozen_sensor_repeats_its_last_reading_to_the_bit(sensor, field):
    _, faulty, sound = with_and_without(f'kind = "sensor_freeze", sensor = "{sensor}", {WINDOW}')
    assert faulty[field].tobytes() == sound[field][[0, 1, 2, 3, 3, 3, 3, 3, 8, 9, 10]].tobytes()


def test_outliers_come_as_often_as_asked_with_either_sign():
    _, faulty, sound = with_and_without(
        'kind = "sensor_outliers", sensor = "lidar", range_m = 9, probability = 0.2', cycles=2001
    )
    sizes, counts = np.unique((faulty.lidar_range_m - sound.lidar_range_m).round(6), return_counts=True)
    low, high = binom.interval(0.9999, 1000, 0.1)
    assert sizes.tolist() == [-9, 0, 9]
    assert low < min(counts[[0, 2]]) <= max(counts[[0, 2]]) < high


def test_a_stuck_thruster_pushes_uncommanded():
    stuck = {"part": "thrusters", "kind": "stuck", "start": 2, "end": 7, "offset": [0, 0, 0.01, 0, 0, 0]}
    truth, _ = simulate(world(), 10, faults=[stuck])
    assert [truth.velocity_m_s[-1][2], truth.delta_v_total_m_s[-1]] == pytest.approx([0.05, 0.05], rel=1e-3)


@pytest.mark.parametrize(("asked", "given"), [(0.5, 0.1), (0.05, 0.05), (0.005, 0)])
def test_the_thrusters_keep_their_limits_whatever_they_are_told(asked, given):
    truth, _ = simulate(world(thrusters={"most": 0.1, "least": 0.01}), 1, burn=2, delta_v_m_s=[0, 0, asked])
    assert truth.velocity_m_s[0] == pytest.approx([0, 0, given])


def test_a_wheel_gives_no_more_than_its_torque_and_stops_when_it_is_full():
    limited = world(ideal_attitude=False, torquers={"most": 0.5, "most_momentum": 2})
    truth, _ = simulate(limited, 8, torque_n_m=[0, 0, 3])
    assert truth.rate_rad_s[:, 2] * 1000 == pytest.approx([0, 0.5, 1, 1.5, 2, 2, 2, 2])
    assert truth.wheel_momentum_n_m_s[:, 2] == pytest.approx(-truth.rate_rad_s[:, 2] * 1000)


def through_link(cycles, **fault):
    """The cycle in which each sensor packet arrives, and the delta-v that arrives in each, of 1 m/s sent in each."""
    link, slots, faults = (
        seeded_link(1),
        Slot.array(SLOTS),
        outage_table([{"part": "link", "start": 0, "end": 1e9} | fault]),
    )
    sensors, delivered, actuators = SensorPacket.new(), SensorPacket.array(1), ActuatorPacket.new()
    post, deliver = bind(post_sensors, link, slots, faults, 1.0, sensors), bind(deliver_sensors, link, slots, delivered)
    carry, arrivals, impulses = bind(pass_actuators, link, slots, faults, 1.0, actuators), {}, []
    for cycle in range(cycles):
        sensors.cycle, actuators.mode, actuators.burn, actuators.delta_v_m_s = cycle, 1, 1, [1, 0, 0]
        post()
        arrivals |= {int(delivered["cycle"][0]): cycle for _ in iter(deliver, False)}
        carry()
        impulses.append(actuators.delta_v_m_s[0])
    return arrivals, impulses


def test_a_delay_holds_up_both_ways():
    arrivals, impulses = through_link(600, kind="delay", delay=2.5)
    assert arrivals == {cycle: cycle + 3 for cycle in range(597)}
    assert impulses == [0] * 3 + [1] * 597


def test_jitter_reorders_packets_and_loses_none():
    arrivals, impulses = through_link(600, kind="delay", jitter=5)
    assert list(arrivals) != sorted(arrivals)
    assert set(arrivals) >= set(range(595))
    assert 595 <= sum(impulses) < 600


def test_a_lossy_link_loses_its_share_of_sensors_and_next_to_no_burns():
    arrivals, impulses = through_link(3000, kind="loss", probability=0.1)
    low, high = binom.interval(0.9999, 3000, 0.9)
    assert low < len(arrivals) < high
    assert 2995 < sum(impulses) <= 3000  # a burn is sent four times


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ('kind = "sensor_bias", sensor = "lidar"', "give the size of the error as range_m or"),
        ('kind = "sensor_bias", sensor = "gyro", range_m = 1', "as rate_rad_s, and no other way"),
        ('kind = "sensor_freeze", sensor = "gps"', "there is no .sensors.gps."),
        ('kind = "link_delay", delay_s = 300', "at most 250 cycles"),
        ('kind = "link_loss", probability = 10', "probability"),
    ],
)
def test_a_fault_that_makes_no_sense_is_named(fault, cause):
    with pytest.raises(InputError, match=cause):
        scenario_from_text(f"{EVERY_SENSOR}fault = [{{ {fault} }}]")


CISLUNAR = """
target.nrho = {}
chaser.position_m = [0, -5000, 0]
fsw.cycle_s = 1
sensors.opnav = { period_s = 1, centroid_noise_rad = 1e-4, diameter_noise_rad = 1e-4 }
sensors.ranging = { period_s = 1, range_noise_m = 1, rate_noise_m_s = 0.01 }
"""


@pytest.mark.parametrize(
    ("sensor", "key", "field"),
    [
        ("ranging", "range_m", "ranging_range_m"),
        ("ranging", "rate_m_s", "ranging_rate_m_s"),
        ("opnav", "diameter_rad", "earth_diameter_rad"),
        ("opnav", "diameter_rad", "moon_diameter_rad"),
    ],
)
def test_every_kind_of_fault_acts_on_the_cislunar_sensors(sensor, key, field):
    def flown(kind, more=""):
        _, faulty, sound = with_and_without(
            f'kind = "sensor_{kind}", sensor = "{sensor}", {WINDOW}{more}', CISLUNAR, 11
        )
        return faulty[field], sound[field], faulty[f"{field.partition('_')[0]}_valid"]

    biased, sound, _ = flown("bias", f", {key} = 0.5")
    assert biased - sound == pytest.approx([0] * 4 + [0.5] * 4 + [0] * 3)
    assert np.abs(flown("outliers", f", {key} = 0.5, probability = 1")[0] - sound) == pytest.approx(biased - sound)
    assert flown("freeze")[0].tolist() == sound[[0, 1, 2, 3, 3, 3, 3, 3, 8, 9, 10]].tolist()
    assert np.flatnonzero(~flown("outage")[2]).tolist() == [0, 4, 5, 6, 7]
