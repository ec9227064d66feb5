"""Mechanics in plain numpy and scipy, to check the kernels against, and conversions to the kernels' types."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from fsw.astro.earth import MU, RADIUS
from fsw.astro.rotations import Quaternion
from fsw.astro.vectors import Motion, Vec3


def as_vec(values):
    return Vec3(*map(float, values))


def as_motion(state):
    return Motion(as_vec(state[:3]), as_vec(state[3:]))


def scalar_first(rotation):
    return np.roll(rotation.as_quat(), 1)


def as_quaternion(rotation):
    scalar, *vector = scalar_first(rotation)
    return Quaternion(float(scalar), as_vec(vector))


def as_rotation(quaternion):
    """From a `Quaternion`, or from its four numbers."""
    return Rotation.from_quat(np.roll(np.hstack(quaternion), -1))


def orbit(eccentricity=0.0, anomaly=0.7, inclination=0.9, perigee_altitude=500e3):
    """A state in GCRF."""
    p = (RADIUS + perigee_altitude) * (1 + eccentricity)
    sin, cos = np.sin(anomaly), np.cos(anomaly)
    position = np.array([cos, sin, 0]) * p / (1 + eccentricity * cos)
    velocity = np.array([-sin, eccentricity + cos, 0]) * np.sqrt(MU / p)
    return Rotation.from_euler("ZXZ", [0.4, inclination, 1.1]).apply([position, velocity]).ravel()


def circular_orbit(mean_motion):
    return orbit(perigee_altitude=np.cbrt(MU / mean_motion**2) - RADIUS)


def period(state):
    semi_major_axis = 1 / (2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / MU)
    return 2 * np.pi * np.sqrt(semi_major_axis**3 / MU)


def ric_axes(target):
    """The rotation that turns RIC vectors into GCRF."""
    radial, normal = target[:3], np.cross(target[:3], target[3:])
    axes = np.column_stack([radial, np.cross(normal, radial), normal])
    return Rotation.from_matrix(axes / np.linalg.norm(axes, axis=0))


def offset_from_ric(target):
    """The 6 x 6 matrix from a relative state in RIC to the difference of two states in GCRF."""
    axes = ric_axes(target).as_matrix()
    rate = np.cross(target[:3], target[3:]) / (target[:3] @ target[:3])
    return np.block([[axes, np.zeros((3, 3))], [np.cross(rate, axes.T).T, axes]])


def integrate(slope, state, duration):
    return solve_ivp(lambda _, y: slope(y), (0, duration), state, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]


def two_body(state, duration):
    return integrate(lambda y: np.r_[y[3:], -MU * y[:3] / np.linalg.norm(y[:3]) ** 3], state, duration)


def two_body_transition(target, duration):
    """The RIC transition matrix, from the variational equations in GCRF."""

    def slope(y):
        radius, transition = np.linalg.norm(y[:3]), y[6:].reshape(6, 6)
        tide = MU / radius**3 * (3 * np.outer(y[:3], y[:3]) / radius**2 - np.eye(3))
        return np.r_[y[3:6], -MU * y[:3] / radius**3, transition[3:].ravel(), (tide @ transition[:3]).ravel()]

    end = integrate(slope, np.r_[target, offset_from_ric(target).ravel()], duration)
    return np.linalg.solve(offset_from_ric(end[:6]), end[6:].reshape(6, 6))


def dimensionless(transition, rate=1e-3):
    """With velocity in metres per radian of orbit, so that one tolerance suits every entry."""
    scale = np.repeat([1, rate], 3)
    return transition * scale / scale[:, None]


def differences(function, steps):
    """The Jacobian at zero, by central differences with one step for each argument."""
    return np.transpose([np.subtract(function(step), function(-step)) / (2 * step.sum()) for step in np.diag(steps)])
