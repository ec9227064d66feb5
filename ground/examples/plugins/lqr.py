"""A plug-in that adds a controller: a linear-quadratic regulator on the Clohessy-Wiltshire equations.

Try it with `proxops run lqr-approach --plugin lqr.py`.
"""

from typing import Any

import numpy as np

from proxops.parts import Controller, Key, Orbit, State, Vec3, Wanted


def design(orbit: Orbit, keys: Any) -> Any:
    """The 3 x 6 gain. This runs once, on the ground, so it may use any library."""
    from scipy.linalg import expm, solve_discrete_are

    n = orbit.mean_motion
    coast = np.eye(6, k=3)
    coast[3, 0], coast[3, 4], coast[4, 3], coast[5, 2] = 3 * n**2, 2 * n, -2 * n, -(n**2)
    a = expm(coast * orbit.cycle)
    b = a[:, 3:] * orbit.cycle  # each cycle's thrust is an impulse at its start
    q = np.diag(np.repeat([keys.position_m, keys.velocity_m_s], 3) ** -2.0)  # Bryson's rule
    r = np.eye(3) / keys.acceleration_m_s2**2
    p = solve_discrete_are(a, b, q, r)
    return np.linalg.solve(r + b.T @ p @ b, b.T @ p @ a)


def control(state: State, wanted: Wanted, keys: Any, gains: Any) -> Vec3:
    """The thrust acceleration, in RIC."""
    offset, slip = wanted.position - state.position, wanted.velocity - state.velocity
    acceleration = wanted.feedforward
    for k in range(3):
        acceleration += Vec3(gains[0, k], gains[1, k], gains[2, k]) * offset[k]
        acceleration += Vec3(gains[0, 3 + k], gains[1, 3 + k], gains[2, 3 + k]) * slip[k]
    return acceleration


lqr = Controller(
    "lqr",
    keys=[  # the errors, and the effort, that cost the same
        Key("position_m", 1.0, positive=True),
        Key("velocity_m_s", 0.05, positive=True),
        Key("acceleration_m_s2", 5e-4, positive=True),
    ],
    design=design,
    control=control,
)
