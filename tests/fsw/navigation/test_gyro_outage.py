import numpy as np

from fsw.navigation.core import REJECTED
from tests.fsw.closed_loop import EVERY_SENSOR, Flight, row
from tests.fsw.mechanics import as_rotation


def test_a_slew_without_the_gyro_keeps_the_star_tracker_and_the_attitude():
    def lose_gyro(sensors):
        sensors.gyro_valid = not 10 <= sensors.cycle < 310

    truth, _, navigation = Flight(EVERY_SENSOR, 0).fly([row("hold", 400, pointing="ric")], lose_gyro)
    errors = [
        (as_rotation(a).inv() * as_rotation(b)).as_rotvec()
        for a, b in zip(navigation.attitude, truth.attitude, strict=True)
    ]
    assert np.all(np.abs(errors) < 5 * navigation.attitude_sigma_rad)
    assert not np.any(navigation.star_tracker.status == REJECTED)
    assert np.linalg.norm(navigation.pointing_error_rad[-1]) < 0.01
