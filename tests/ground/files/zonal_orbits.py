"""Orbits by scipy, for the tests of orbit files."""

import numpy as np
from scipy.integrate import solve_ivp

from fsw.astro.vectors import Motion, Vec3
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import ForceModel

MU, RADIUS = 3.986004418e14, 6378137.0
ZONALS = (1.0826266835531513e-3, -2.5326564853322355e-6, -1.619621591367e-6)


def gravity(position):
    """The gradient of the potential to J4, by a complex step."""
    nudged = position + 1e-20j * np.eye(3)
    radius = np.sqrt((nudged**2).sum(axis=1))
    s = nudged[:, 2] / radius
    legendre = ((3 * s**2 - 1) / 2, (5 * s**3 - 3 * s) / 2, (35 * s**4 - 30 * s**2 + 3) / 8)
    terms = sum(j * (RADIUS / radius) ** n * p for n, j, p in zip((2, 3, 4), ZONALS, legendre, strict=True))
    return (MU / radius * (1 - terms)).imag / 1e-20


def point_mass(mu):
    return lambda position: -mu * position / np.linalg.norm(position) ** 3


def orbit(state, start, stop, field=gravity, thrust=lambda state: 0.0):
    def rates(_, state):
        return np.concatenate([state[3:], field(state[:3]) + thrust(state)])

    return solve_ivp(rates, (start, stop), state, "DOP853", rtol=1e-12, atol=1e-9, dense_output=True).sol


def zonal(state, seconds, field=gravity):
    return orbit(state, 0.0, seconds, field)(seconds) if seconds else state


def onboard(state, seconds):
    """As `zonal`, by the product's propagator, which is fast enough for a day of states."""
    motion = Motion(Vec3(*map(float, state[:3])), Vec3(*map(float, state[3:])))
    return np.ravel(propagate_target(ForceModel.new(zonal_degree=4), motion, float(seconds)))
