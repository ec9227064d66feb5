"""All that the target's orbit fixes, worked out once so that each candidate plan costs microseconds.

A coast is held by the relative state that it would have had at time 0. In those coordinates coasting changes
nothing, and the state at any time is one row of a table away.
"""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.astro.bodies import mu_of, radius_of
from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.kepler import mean_motion, osculating_ellipse
from fsw.astro.matrices import map_motion, multiply
from fsw.astro.vectors import AT_REST, Motion, Vec3, motion, norm, store, store_motion, unit, vec
from fsw.kernels.kernel import Matrix, Vector, inlined, kernel, rows_of
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.ltv import ltv_transition
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import FlightParameters
from sim.parameters import TruthParameters
from telemetry_defs.records import Array3, Array6x6, Floats, Record

# Where each part of a row starts. Matrices lie row by row.
TRANSITION = 0  # 6 x 6, from time 0
FORCED = 36  # the state that differential drag alone has built up
NOISE_IN_POSITION, NOISE_IN_VELOCITY = 42, 51  # 3 x 3: the covariance that random acceleration has built up
INVERSE = 60  # of the transition
NOISE = 96  # 6 x 6: that covariance, at time 0
SUN, TARGET_RADIUS = 132, 135  # the Sun's direction in RIC
WIDTH = 136

POSITION_SENSOR, LIDAR, CAMERA, GPS = range(4)
MODELLED = ("position", "lidar", "camera", "gps")
_ROWS_IN_AN_ORBIT = 200
_READINGS_IN_AN_ORBIT = 300  # of one sensor. Faster readings are taken several as one, with less noise


class Reading(Record):
    time: float
    sensor: int
    weight: float  # how many readings it stands for
    to_position: Annotated[Floats, np.dtype((np.float64, (3, 6)))]
    forced: Array3
    noise: Array6x6
    sun: Array3
    limb_cosine: float  # of the least angle from the nadir at which the camera sees


Readings = Annotated[NDArray[Any], rows_of(Reading)]


@kernel
def tabulate(parameters: FlightParameters, world: TruthParameters, step: float, table: Matrix) -> None:
    target, forced = motion(parameters.start.target_gcrf), AT_REST
    whole, coast, work = scratch_matrix(6, 6), scratch_matrix(6, 6), scratch_matrix(6, 6)
    for i in range(6):
        whole[i, i] = 1.0
    for index in range(len(table)):
        row = table[index]
        sun = vec(world.environment.sun_gcrf) + vec(world.environment.sun_rate_gcrf) * (index * step)
        store(row[SUN:], dcm_ric_from_gcrf(target) @ unit(sun))
        row[TARGET_RADIUS] = norm(target.position)
        store_motion(row[FORCED:], forced)
        pushed = ltv_transition(parameters.forces, target, step, coast, index * step)
        forced, target = (
            map_motion(coast, forced) + pushed,
            propagate_target(parameters.forces, target, step, index * step),
        )
        multiply(coast, whole, work, 6)
        for i in range(6):
            for j in range(6):
                row[TRANSITION + 6 * i + j], whole[i, j] = whole[i, j], work[i, j]


@inlined
def look_up(table: Matrix, step: float, time: float, width: int, out: Vector) -> None:
    """The first `width` columns at any time, by a cubic through four rows."""
    first = min(max(int(time / step) - 1, 0), len(table) - 4)
    u = time / step - first
    a, b = -(u - 1.0) * (u - 2.0) * (u - 3.0) / 6.0, u * (u - 2.0) * (u - 3.0) / 2.0
    c, d = -u * (u - 1.0) * (u - 3.0) / 2.0, u * (u - 1.0) * (u - 2.0) / 6.0
    p, q, r, s = table[first], table[first + 1], table[first + 2], table[first + 3]
    for j in range(width):
        out[j] = a * p[j] + b * q[j] + c * r[j] + d * s[j]


@kernel
def look_up_all(table: Matrix, step: float, times: Vector, out: Matrix) -> None:
    for i in range(len(times)):
        look_up(table, step, times[i], WIDTH, out[i])


@inlined
def times_rows(row: Vector, first: int, state: Vector) -> Vec3:
    """Three rows of six, from `first`, times a state."""
    x = y = z = 0.0
    for j in range(6):
        x, y, z = x + row[first + j] * state[j], y + row[first + 6 + j] * state[j], z + row[first + 12 + j] * state[j]
    return Vec3(x, y, z)


@inlined
def state_at(row: Vector, coast: Vector) -> Motion:
    return Motion(times_rows(row, TRANSITION, coast), times_rows(row, TRANSITION + 18, coast)) + motion(row[FORCED:])


def _gps_period(world: TruthParameters) -> float:
    """Of the difference between the two receivers' positions; 0 unless there are two."""
    periods = world.gps.period, world.target_gps.period
    return max(periods) if all(periods) else 0.0


def gps_variance(world: TruthParameters) -> float:
    """Of that difference. A bias counts as the noise that averages out as slowly, over at most an hour."""
    period = _gps_period(world) or math.inf
    return math.fsum(
        gps.position_noise**2 + gps.position_bias**2 * (1.0 + 2.0 * min(gps.time_constant, 1800.0) / period)
        for gps in (world.gps, world.target_gps)
    )


class Survey:
    def __init__(self, parameters: FlightParameters, world: TruthParameters, plan_s: float, drift_s: float) -> None:
        """For plans that last up to `plan_s`, and drifts that last `drift_s` more."""
        mu = mu_of(parameters.forces.primary)
        ellipse = osculating_ellipse(motion(parameters.start.target_gcrf), mu)
        self.orbit_rate = mean_motion(ellipse, mu)
        self._period = 2.0 * math.pi / self.orbit_rate
        self.step = self._period / _ROWS_IN_AN_ORBIT * (1.0 - ellipse.eccentricity) ** 1.5  # for the pass of perigee
        self.table = np.zeros((math.ceil((plan_s + drift_s) / self.step) + 4, WIDTH))
        tabulate(parameters, world, self.step, self.table)
        self._add_noise(world.environment.accel_noise**2)
        self.readings = self._readings(world, plan_s)

    def _add_noise(self, density: float) -> None:
        table = self.table
        transitions = table[:, TRANSITION:FORCED].reshape(-1, 6, 6)
        inverses = np.linalg.inv(transitions)
        rates = density * inverses[:, :, 3:] @ inverses[:, :, 3:].transpose(0, 2, 1)
        noise = self.step * (np.cumsum(rates, axis=0) - 0.5 * (rates + rates[0]))  # the trapezium rule
        built_up = transitions @ noise @ transitions.transpose(0, 2, 1)
        parts = (built_up[:, :3, :3], built_up[:, 3:, 3:], inverses, noise)
        table[:, NOISE_IN_POSITION:SUN] = np.hstack([part.reshape(len(table), -1) for part in parts])

    def _readings(self, world: TruthParameters, plan_s: float) -> Readings:
        camera, found = world.camera, [Reading.array(0)]
        periods = (world.position.period, world.lidar.period, camera.period, _gps_period(world))
        for sensor, period in enumerate(periods):
            if not period:
                continue
            period = max(period, 1.0 / world.rate_hz)
            weight = math.ceil(self._period / _READINGS_IN_AN_ORBIT / period)
            times = np.arange(1, int(plan_s / (weight * period)) + 1) * (weight * period)
            times = np.ceil(times * world.rate_hz - 1e-6) / world.rate_hz
            rows, readings = np.zeros((len(times), WIDTH)), Reading.array(len(times))
            look_up_all(self.table, self.step, times, rows)
            readings["time"], readings["sensor"], readings["weight"] = times, sensor, weight
            readings["to_position"] = rows[:, TRANSITION : TRANSITION + 18].reshape(-1, 3, 6)
            readings["forced"], readings["noise"] = rows[:, FORCED : FORCED + 3], rows[:, NOISE:SUN].reshape(-1, 6, 6)
            readings["sun"], limb_sine = (
                rows[:, SUN : SUN + 3],
                radius_of(world.environment.primary) / rows[:, TARGET_RADIUS],
            )
            readings["limb_cosine"] = np.cos(np.clip(np.arcsin(limb_sine) + camera.limb_exclusion, 0.0, math.pi))
            in_shadow = rows[:, SUN] < -np.sqrt(1.0 - limb_sine**2)
            found.append(readings[~in_shadow] if sensor == CAMERA and camera.needs_sunlight else readings)
        every = np.concatenate(found, dtype=found[0].dtype)
        return every[np.argsort(every["time"], kind="stable")]
