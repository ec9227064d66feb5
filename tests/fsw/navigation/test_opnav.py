import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw.cycle import initial_state
from ground.scenario.load import load_scenario
from telemetry_defs.dictionary import SensorPacket
from tests.fsw.mechanics import as_rotation
from tests.fsw.navigation.error_state import lay_out_fully, linearised

FLIGHT = load_scenario("nrho-rendezvous").flight
STEPS = np.repeat([10.0, 1e-2, 1e-6, 1, 1, 1, 10.0, 1e-2, 1, 1, 1, 1, 1, 1, 1e-6, 10.0], 3)
MOON = FLIGHT.forces.earth_moon.moon * 384_400e3


def an_estimate():
    estimate = initial_state(FLIGHT).estimate
    estimate.chaser_gcrf = estimate.target_gcrf + np.array([2e5, -1e5, 3e5, 3.0, 2.0, -4.0])
    lay_out_fully(estimate, 48)
    return estimate


def sensed(estimate, error):
    """By a truth that lies that error state from the estimate."""
    chaser, target = estimate.chaser_gcrf + error[:6], estimate.target_gcrf + error[18:24]
    camera = as_rotation(estimate.attitude) * Rotation.from_rotvec(error[6:9]) * Rotation.from_rotvec(error[42:45])
    offset, values = chaser - target, {}
    for body, centre, radius in (("earth", 0.0, 6378137 + error[45]), ("moon", MOON, 1737400 + error[46])):
        distance = np.linalg.norm(centre - chaser[:3])
        values[f"{body}_direction"] = camera.inv().apply(centre - chaser[:3]) / distance
        values[f"{body}_diameter_rad"] = 2 * math.asin(radius / distance)
    distance = np.linalg.norm(offset[:3])
    return SensorPacket.new(
        ranging_range_m=distance + error[47], ranging_rate_m_s=offset[:3] @ offset[3:] / distance, **values
    )


def update_for(sensor, estimate, packet):
    return linearised(sensor if sensor == "ranging" else f"camera_{sensor}", estimate, FLIGHT.filter, packet)


@pytest.mark.parametrize("sensor", ["earth", "moon", "ranging"])
def test_the_jacobian_is_the_difference_of_the_innovations(sensor):
    estimate = an_estimate()
    exact = update_for(sensor, estimate, sensed(estimate, np.zeros(48)))
    assert exact.innovation == pytest.approx(np.zeros(3), abs=1e-9)
    for column, error in enumerate(np.diag(STEPS)):
        above, below = (update_for(sensor, estimate, sensed(estimate, way * error)).innovation for way in (1, -1))
        assert exact.jacobian[:, column] * STEPS[column] == pytest.approx((above - below) / 2, rel=1e-4, abs=1e-14)


def test_a_reading_without_a_direction_or_from_inside_the_body_is_unusable():
    estimate = an_estimate()
    packet = sensed(estimate, np.zeros(48))
    assert update_for("moon", estimate, SensorPacket.new(moon_direction=[math.nan] * 3)) is None
    estimate.chaser_gcrf[:3] = MOON + 1e5
    assert update_for("moon", estimate, packet) is None
