"""A Kalman filter of relative position on Hill's equations, in numpy and scipy alone."""

import numpy as np
from scipy.linalg import expm, solve_discrete_are

MEASURES = np.eye(3, 6)


def hill(n):
    slope = np.eye(6, k=3)
    slope[3, 0], slope[3, 4], slope[4, 3], slope[5, 2] = 3 * n * n, 2 * n, -2 * n, -n * n
    return slope


def _discrete(n, accel_noise, step_s):
    """The transition and the process noise, by Van Loan's method."""
    density = np.diag([0, 0, 0, 1, 1, 1]) * accel_noise**2
    blocks = expm(np.block([[-hill(n), density], [np.zeros((6, 6)), hill(n).T]]) * step_s)
    noise = blocks[6:, 6:].T @ blocks[:6, 6:]
    return blocks[6:, 6:].T, (noise + noise.T) / 2


def _updated(covariance, noise):
    gain = covariance[:, :3] @ np.linalg.inv(covariance[:3, :3] + np.diag(np.square(noise)))
    return covariance - gain @ covariance[:3]


def filtered_covariances(n, sigmas, accel_noise, noise, step_s, steps, every=1):
    """After each step. A reading has that noise on each RIC axis, and comes every so many steps."""
    transition, process = _discrete(n, accel_noise, step_s)
    covariances = [np.diag(np.square(sigmas))]
    for step in range(1, steps + 1):
        predicted = transition @ covariances[-1] @ transition.T + process
        covariances.append(predicted if step % every else _updated(predicted, noise))
    return np.array(covariances[1:])


def steady_covariance(n, accel_noise, noise, step_s):
    """After a reading, from the algebraic Riccati equation."""
    transition, process = _discrete(n, accel_noise, step_s)
    return _updated(solve_discrete_are(transition.T, MEASURES.T, process, np.diag(np.square(noise))), noise)
