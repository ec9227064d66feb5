"""The truth and the filter against orbits that spacecraft flew. benchmarks/flown.py prints the same figures."""

import numpy as np

from fsw.astro.frames import gcrf_to_ric, ric_to_gcrf
from fsw.astro.vectors import motion
from fsw.cycle import initial_state
from fsw.navigation.ekf import predict, take_measurements
from ground.files.orbit_files import read_state
from ground.scenario.load import scenario_from_text
from sim.dynamics.translation import LONGEST_STEP_S, Pair, coast_from
from telemetry_defs.dictionary import SensorPacket

NEARBY = "position_m = [0, -1000, 0]"
EGM2008 = 'gravity_file = "gravity/egm2008_to70.gfc", sun_and_moon = true, gravity_degree = {}'
GRAIL = (
    'central_body = "moon", dynamics = "ephemeris", gravity_file = "gravity/GRGM660PRIM_to150.gfc", gravity_degree = {}'
)
HALO = 'central_body = "moon", dynamics = "ephemeris"'


def scenario_of(folder, target, chaser, environment, more=""):
    start = f'file = "{chaser}"' if chaser else NEARBY
    text = f'target.file = "{target}"\nchaser = {{ {start} }}\nenvironment = {{ {environment} }}\n{more}'
    return scenario_from_text(text, folder=folder)


def states_in(path, centre, span_s):
    """Times from the first, and GCRF states."""
    first = read_state(path, None, None, None, centre)
    ((times, states),) = first.track_of(min(span_s, first.covers_s))
    return times[times <= span_s], states[times <= span_s]


def misses(folder, target, chaser, environment, span_s):
    """At each of the file's times: the truth's error in the target, and in chaser minus target."""
    scenario = scenario_of(folder, target, chaser, environment)
    centre = scenario.file.environment.central_body
    times, targets = states_in(folder / target, centre, span_s)
    scenario.world.target_burns.count = 0  # so that nothing but the first states comes from the file
    pair, flown = Pair(scenario.orbits.target_gcrf, scenario.orbits.relative_ric), []
    for before, time in zip([0.0, *times], times, strict=False):
        pair = coast_from(scenario.world, pair, before, time - before, LONGEST_STEP_S)
        flown.append([pair.target.position, ric_to_gcrf(*pair).position])
    error = np.array(flown)[:, 0] - targets[:, :3]
    if not chaser:
        return times, np.linalg.norm(error, axis=1), None
    others = np.array(flown)[:, 1] - states_in(folder / chaser, centre, span_s)[1][:, :3]
    return times, np.linalg.norm(error, axis=1), np.linalg.norm(others - error, axis=1)


def formation_errors(folder, seed, noise_m=0.1):
    """The relative filter's errors over its sigmas, before and after each reading of TanDEM-X from TerraSAR-X.

    It starts 5 m and 5 mm/s off (1 sigma), and reads the real relative position with that noise at each real state.
    """
    more = f"sensors.position = {{ period_s = 300, noise_m = {noise_m} }}\nfsw.accel_noise_m_s_sqrt_s = 1e-5"
    flight = scenario_of(folder, "terrasar-x.oem", "tandem-x.oem", "", more).flight
    (times, targets), (_, chasers) = (
        states_in(folder / f"{name}.oem", "earth", 1e4) for name in ("terrasar-x", "tandem-x")
    )
    truths = np.array(
        [np.ravel(gcrf_to_ric(motion(a.copy()), motion(b.copy()))) for a, b in zip(targets, chasers, strict=True)]
    )
    random = np.random.default_rng(seed)
    flight.start.position_sigma, flight.start.velocity_sigma = 5.0, 0.005
    flight.start.relative_ric += random.normal(size=6) * np.repeat([5.0, 0.005], 3)
    estimate, found, sigmas = initial_state(flight).estimate, [], []
    packet = SensorPacket.new(position_valid=True)
    for time, truth in zip(times.round().astype(int), truths, strict=True):
        for packet.time_s in range(round(estimate.time) + 1, time + 1):
            predict(estimate, flight, packet)
        packet.position_m = truth[:3] + random.normal(size=3) * noise_m
        for reads in (False, True):
            if reads:
                take_measurements(estimate, flight.filter, packet)
            sigmas.append(np.sqrt(estimate.covariance.diagonal()[:6]))
            found.append((truth - estimate.relative_ric) / sigmas[-1])
    return np.array(found), np.array(sigmas)
