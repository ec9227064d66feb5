"""Interpolates a table of states, and estimates the error of doing so.

No one polynomial suits every ephemeris. Hermite's, which uses the velocities as slopes, copes best with
long steps. Lagrange's is better where the velocities are rounded or not quite the slope of the positions,
as from SGP4. A window that reaches across a burn spoils either. So both are tried on every window around
the epoch, and the result that moves least when its window loses an end point is taken.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ground.files.orbit_files.state import Array

_MOST_HERMITE_POINTS = 8
_MOST_LAGRANGE_POINTS = 12
# A geostationary satellite stands still in an Earth-fixed frame, but orbits at about this speed [m/s].
_SLOWEST = 3000.0
# The least of many error estimates can be ten times too low by chance.
_CLEAR_DISAGREEMENT = 20.0


class _Estimate(NamedTuple):
    state: Array
    position_error: float
    velocity_error: float


def interpolate(times: Array, states: Array) -> tuple[Array, float]:
    """The state at time zero and its likely position error [m]. `times` [s] increase, and span zero."""
    nearest = int(np.argmin(np.abs(times)))
    if times[nearest] == 0.0 or not times[0] < 0.0 < times[-1]:
        return states[nearest], 0.0
    after = int(np.searchsorted(times, 0.0))
    # A velocity error grows into a position error over about the time to fly one radian of the orbit.
    radius, speed = np.linalg.norm(states[nearest].reshape(2, 3), axis=1)
    weights = np.array([1.0, radius / max(speed, _SLOWEST)])

    def error_of(estimate: _Estimate) -> float:
        return float(weights @ [estimate.position_error, estimate.velocity_error])

    cubic = _two_point_estimate(times[after - 1 : after + 1], states[after - 1 : after + 1])
    best = min([cubic, *_estimates(_hermite, _MOST_HERMITE_POINTS, times, states, after)], key=error_of)
    lagrange = min(_estimates(_lagrange, _MOST_LAGRANGE_POINTS, times, states, after), key=error_of, default=None)
    if lagrange is not None:
        # Hermite's windows all share the error from velocities that do not fit the positions, so they
        # agree with one another. Only Lagrange's result, which does not mix the two, can expose it.
        disagreement = weights @ np.linalg.norm((best.state - lagrange.state).reshape(2, 3), axis=1)
        if error_of(lagrange) < max(error_of(best), disagreement / _CLEAR_DISAGREEMENT):
            best = lagrange
    return best.state, best.position_error


def _estimates(
    method: Callable[[Array, Array], Array], most_points: int, times: Array, states: Array, after: int
) -> Iterator[_Estimate]:
    """A state and its error from each window that holds the points on both sides of time zero."""
    results = {
        (start, stop): method(times[start:stop], states[start:stop])
        for start in range(max(after + 1 - most_points, 0), after)
        for stop in range(after + 1, min(start + most_points, len(times)) + 1)
    }
    for (start, stop), state in results.items():
        shorter = [results[window] for window in ((start + 1, stop), (start, stop - 1)) if window in results]
        if shorter:
            changes = np.linalg.norm((state - np.array(shorter)).reshape(-1, 2, 3), axis=2)
            yield _Estimate(state, *changes.max(axis=0))


def _two_point_estimate(times: Array, states: Array) -> _Estimate:
    """Hermite's cubic, with its error bounds for a circle, whose fourth derivative is v^4 / r^3."""
    radius, speed = np.linalg.norm(states[0, :3]), np.linalg.norm(states[0, 3:])
    scale, step = float(speed**4 / radius**3), times[1] - times[0]
    return _Estimate(_hermite(times, states), scale * (times[0] * times[1]) ** 2 / 24, scale * step**3 / 125)


def _lagrange(times: Array, states: Array) -> Array:
    """Positions and velocities apart, by Neville's scheme."""
    values = states
    for order in range(1, len(times)):
        first, last = times[:-order, None], times[order:, None]
        values = (last * values[:-1] - first * values[1:]) / (last - first)
    return np.asarray(values[0])


def _hermite(times: Array, states: Array) -> Array:
    """Newton's divided differences with each point taken twice; the velocity is the polynomial's slope."""
    nodes = np.repeat(times, 2)
    differences = np.repeat(states[:, 3:], 2, axis=0)[:-1]
    differences[1::2] = np.diff(states[:, :3], axis=0) / np.diff(times)[:, None]
    coefficients = [states[0, :3], differences[0]]
    for order in range(2, len(nodes)):
        differences = np.diff(differences, axis=0) / (nodes[order:] - nodes[:-order])[:, None]
        coefficients.append(differences[0])
    position, velocity = np.zeros(3), np.zeros(3)
    for node, coefficient in zip(nodes[::-1], coefficients[::-1], strict=True):
        position, velocity = coefficient - node * position, position - node * velocity
    return np.concatenate([position, velocity])
