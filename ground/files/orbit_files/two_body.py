"""Coasts about a point mass, as the simplest writers of ephemerides do."""

import numpy as np

from ground.files.orbit_files.state import Array

_TURN_IN_A_STEP = 0.01  # rad of a circular orbit at the same radius
_MOST_STEPS = 5000


def coast(mu: float, state: Array, seconds: float) -> Array:
    """By fourth-order Runge-Kutta. It gives NaN for a coast of more than about eight orbits."""

    def slope(state: Array) -> Array:
        return np.concatenate([state[3:], -mu * state[:3] / (state[:3] @ state[:3]) ** 1.5])

    for _ in range(_MOST_STEPS):
        longest = _TURN_IN_A_STEP * float(np.sqrt((state[:3] @ state[:3]) ** 1.5 / mu))
        if not longest > 0.0:
            break
        step = max(-longest, min(seconds, longest))
        k1 = slope(state)
        k2 = slope(state + k1 * step / 2.0)
        k3 = slope(state + k2 * step / 2.0)
        k4 = slope(state + k3 * step)
        state, seconds = state + (k1 + 2.0 * (k2 + k3) + k4) * step / 6.0, seconds - step
        if not seconds:
            return state
    return np.full(6, np.nan)
