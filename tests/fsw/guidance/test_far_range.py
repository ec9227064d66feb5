"""Each burn is coasted in the simulator's dynamics, which are written apart from the flight software's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsw.control.steering import PULSE
from fsw.guidance.far_range import coelliptic_velocity, lambert_departure
from fsw.parameters import FlightParameters
from telemetry_defs.dictionary import code
from tests.fsw.closed_loop import Flight, row
from tests.fsw.low_orbit import TARGET, forces, truly
from tests.fsw.mechanics import as_motion, as_vec, offset_from_ric, orbit, period

START, AIM = np.array([-4000, -50e3, 200, 0, 7, 0.3]), np.array([-1400, -12500, 0])
PERTURBED = forces(4, target=0.01, chaser=0.02)


def transfer(orbits, model=PERTURBED, target=TARGET):
    """The departure, and the true miss in RIC."""
    parameters, duration = FlightParameters.new(model=code("model", "ltv"), forces=model), orbits * period(target)
    departure = lambert_departure(parameters, as_motion(target), as_motion(START), as_vec(AIM), duration)
    arrival = truly(model, np.r_[START[:3], departure.velocity], duration, target).chaser
    return departure, np.subtract(arrival.position, AIM)


@pytest.mark.parametrize("orbits", [0.02, 0.25, 0.495, 0.505, 0.75, 0.89, 0.91, 1.2, 2.3])
def test_a_lambert_burn_from_50_km_hits_to_a_millimetre_under_the_zonals_and_drag(orbits):
    departure, miss = transfer(orbits)
    assert np.linalg.norm(miss) < 1e-3
    assert departure.miss < 1e-3


@pytest.mark.parametrize("orbits", [0.3, 0.7, 1.2])
def test_a_lambert_burn_hits_to_a_millimetre_on_an_eccentric_orbit(orbits):
    assert np.linalg.norm(transfer(orbits, forces(4), orbit(0.3))[1]) < 1e-3


@pytest.mark.parametrize("orbits", [0.5, 1.5])
def test_at_180_degrees_a_lambert_burn_leaves_the_cross_track_miss_and_reports_it(orbits):
    """Half an orbit mirrors the cross-track offset, whatever the burn. J2 moves it by a few metres."""
    departure, miss = transfer(orbits)
    assert miss[2] == pytest.approx(-START[2], abs=10)
    assert np.linalg.norm(miss[:2]) < 1
    assert departure.miss == pytest.approx(np.linalg.norm(miss), abs=1e-3)
    assert departure.velocity.z == pytest.approx(START[5], abs=0.01)


def heights(model, target, position):
    """Of the chaser over the target's path for two orbits after the burn, each taken where the target passes abeam."""
    velocity, found = coelliptic_velocity(model, as_motion(target), as_motion([*position, 0, 0, 0])), []
    for time in np.linspace(0, 2 * period(target), 21):
        abeam, relative = np.reshape(truly(model, np.r_[position, velocity], time, target), (2, 6))
        chaser = (abeam + offset_from_ric(abeam) @ relative)[:3]
        for _ in range(4):
            momentum = np.cross(abeam[:3], abeam[3:])
            lead = np.cross(abeam[:3], chaser) @ momentum / (momentum @ momentum)
            abeam = np.ravel(truly(model, np.zeros(6), lead, abeam).target)
        found.append(np.linalg.norm(chaser) - np.linalg.norm(abeam[:3]))
    return np.array(found)


@pytest.mark.parametrize("position", [(-4000, -50e3, 0), (1500, 20e3, 100)], ids=["below", "above"])
@pytest.mark.parametrize(("degree", "e"), [(0, 0.0), (0, 0.01), (0, 0.1), (4, 0.0), (4, 0.01)])
def test_a_coelliptic_burn_keeps_the_height_difference(degree, e, position):
    """Equal products a e keep it to the first order in e. J2 ripples it by a few times its own size."""
    found = heights(forces(degree), orbit(e), position)
    assert_allclose(found, found[0], rtol=1e-6 + 2 * e**2 + (3e-3 if degree else 0))


def test_a_flown_lambert_step_arrives_and_a_coelliptic_step_then_holds_its_radius():
    text = """
    target.elements = { semi_major_axis_m = 6900e3, eccentricity = 0, inclination_deg = 51.6 }
    chaser = { position_m = [-4000, -30e3, 0], velocity_m_s = [0, 6.6, 0], pointing = "ric" }
    environment.zonal_degree = 0
    fsw.filter = "inertial"
    sensors.gyro = {}
    """
    steps = [row("lambert", 1800, position_m=[-1000, -8000, 0], pulses=2), row("coelliptic"), row("coast", 1000)]
    truth, actuators, _ = Flight(text).fly(steps)
    assert actuators.time_s[actuators.burn == PULSE].tolist() == [0, 900, 1800]
    assert_allclose(truth.position_m[1800], [-1000, -8000, 0], rtol=0, atol=1e-3)
    x, y, _ = (truth.position_m[1800:] + np.array([6900e3, 0, 0])).T
    assert_allclose(np.hypot(x, y), np.hypot(6899e3, 8000), rtol=0, atol=1e-3)
