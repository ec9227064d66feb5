"""Interpolates a table of states, and estimates the error of doing so.

No one polynomial suits every ephemeris. Hermite's, which uses the velocities as slopes, copes best with
long steps. Lagrange's is better where the velocities are rounded or not quite the slope of the positions,
as from SGP4. A window that reaches across a burn spoils either. So both are tried on every window around
the epoch, and the result that moves least when its window loses an end point is taken.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ground.scenario.orbit_files.state import Array

_MOST_HERMITE_POINTS = 8
_MOST_LAGRANGE_POINTS = 12


def interpolate(times: Array, states: Array) -> tuple[Array, float]:
    """The state at time zero and its likely position error [m]. `times` [s] increase, and span zero."""
    nearest = int(np.argmin(np.abs(times)))
    if times[nearest] == 0.0 or not times[0] < 0.0 < times[-1]:
        return states[nearest], 0.0
    after = int(np.searchsorted(times, 0.0))
    candidates = [
        _two_point_estimate(times[after - 1 : after + 1], states[after - 1 : after + 1]),
        *_estimates(_hermite, _MOST_HERMITE_POINTS, times, states, after),
        *_estimates(_lagrange, _MOST_LAGRANGE_POINTS, times, states, after),
    ]
    return min(candidates, key=lambda candidate: candidate[1])


def _estimates(
    method: Callable[[Array, Array], Array], most_points: int, times: Array, states: Array, after: int
) -> Iterator[tuple[Array, float]]:
    """A state and its error from each window that holds the points on both sides of time zero."""
    results = {
        (start, stop): method(times[start:stop], states[start:stop])
        for start in range(max(after + 1 - most_points, 0), after)
        for stop in range(after + 1, min(start + most_points, len(times)) + 1)
    }
    for (start, stop), state in results.items():
        shorter = [results[window] for window in ((start + 1, stop), (start, stop - 1)) if window in results]
        if shorter:
            yield state, max(float(np.linalg.norm((state - other)[:3])) for other in shorter)


def _two_point_estimate(times: Array, states: Array) -> tuple[Array, float]:
    """Hermite's cubic, with its error term for a circle: the fourth derivative is v^4 / r^3."""
    radius, speed = np.linalg.norm(states[0, :3]), np.linalg.norm(states[0, 3:])
    return _hermite(times, states), float(speed**4 / radius**3 * (times[0] * times[1]) ** 2 / 24)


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
