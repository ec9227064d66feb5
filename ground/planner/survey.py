"""All that the target's orbit fixes, worked out once so that each candidate plan costs microseconds.

A coast is held by the relative state that it would have had at time 0. In those coordinates coasting changes
nothing, and the state at any time is one row of a table away.
"""

import math
import threading

import numpy as np

from fsw.astro.bodies import mu_of
from fsw.astro.kepler import mean_motion, osculating_ellipse
from fsw.astro.matrices import map_motion, multiply
from fsw.astro.vectors import AT_REST, Motion, Vec3, motion, store_motion
from fsw.kernels.kernel import Matrix, Vector, inlined, kernel
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.ltv import ltv_transition
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import FlightParameters
from ground.planner.suite import Reading as Reading, Readings, gps_variance as gps_variance, readings_for
from sim.parameters import TruthParameters
from telemetry_defs.records import Floats

# Where each part of a row starts. Matrices lie row by row.
TRANSITION = 0  # 6 x 6, from time 0
FORCED = 36  # the state that differential drag alone has built up
NOISE_IN_POSITION, NOISE_IN_VELOCITY = 42, 51  # 3 x 3: the covariance that random acceleration has built up
INVERSE = 60  # of the transition
NOISE = 96  # 6 x 6: that covariance, at time 0
TARGET = 132  # its state in GCRF
WIDTH = 138

_ROWS_IN_AN_ORBIT = 200


@kernel
def tabulate(parameters: FlightParameters, world: TruthParameters, step: float, table: Matrix) -> None:
    target, forced = motion(parameters.start.target_gcrf), AT_REST
    whole, coast, work = scratch_matrix(6, 6), scratch_matrix(6, 6), scratch_matrix(6, 6)
    for i in range(6):
        whole[i, i] = 1.0
    for index in range(len(table)):
        row = table[index]
        store_motion(row[TARGET:], target)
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


class Survey:
    def __init__(self, parameters: FlightParameters, world: TruthParameters, plan_s: float, drift_s: float) -> None:
        """For plans that last up to `plan_s`, and drifts that last `drift_s` more."""
        mu = mu_of(parameters.forces.primary)
        ellipse = osculating_ellipse(motion(parameters.start.target_gcrf), mu)
        self.orbit_rate = mean_motion(ellipse, mu)
        self.period_s = 2.0 * math.pi / self.orbit_rate
        self.step = self.period_s / _ROWS_IN_AN_ORBIT * (1.0 - ellipse.eccentricity) ** 1.5  # for the pass of perigee
        self.table = np.zeros((math.ceil((plan_s + drift_s) / self.step) + 4, WIDTH))
        tabulate(parameters, world, self.step, self.table)
        self._add_noise(world.environment.accel_noise**2)
        self._readings, self._of_thread = readings_for(parameters, world), threading.local()

    def _add_noise(self, density: float) -> None:
        table = self.table
        transitions = table[:, TRANSITION:FORCED].reshape(-1, 6, 6)
        inverses = np.linalg.inv(transitions)
        rates = density * inverses[:, :, 3:] @ inverses[:, :, 3:].transpose(0, 2, 1)
        noise = self.step * (np.cumsum(rates, axis=0) - 0.5 * (rates + rates[0]))  # the trapezium rule
        built_up = transitions @ noise @ transitions.transpose(0, 2, 1)
        parts = (built_up[:, :3, :3], built_up[:, 3:, 3:], inverses, noise)
        table[:, NOISE_IN_POSITION:TARGET] = np.hstack([part.reshape(len(table), -1) for part in parts])

    def targets_at(self, times: Floats) -> Floats:
        rows = np.zeros((len(times), WIDTH))
        look_up_all(self.table, self.step, times, rows)
        return rows[:, TARGET:]

    @property
    def readings(self) -> Readings:
        """This thread's own."""
        if not hasattr(self._of_thread, "readings"):
            self._of_thread.readings = self._readings.copy()
        readings: Readings = self._of_thread.readings
        return readings
