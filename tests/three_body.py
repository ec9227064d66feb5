"""heyoka's own model of the three-body problem, as an outside reference. States are in our frame and units."""

from functools import cache

import numpy as np
import pytest

from fsw.astro.vectors import Motion, Vec3

MU, LENGTH_M, TIME_S = 0.01215058560962404, 384_400e3, 375_190.262
SCALE = np.repeat([LENGTH_M, LENGTH_M / TIME_S], 3)
MOON = np.array([1.0 - MU, 0, 0, 0, 0, 0])
APOLUNE = (np.array([1.02202108343387, 0, -0.182096487798513, 0, -0.103255420206012, 0]) - MOON) * SCALE
PERIOD_S = 1.51110546287394 * TIME_S

# heyoka puts the Earth on the positive x axis, and takes momenta in the place of velocities.
_TO_HEYOKA = np.eye(6)
_TO_HEYOKA[3, 1], _TO_HEYOKA[4, 0] = -1.0, 1.0
_TO_HEYOKA = _TO_HEYOKA @ np.diag([-1.0, -1, 1, -1, -1, 1])


def as_motion(state):
    return Motion(Vec3(*map(float, state[:3])), Vec3(*map(float, state[3:])))


@cache
def _integrator():
    heyoka = pytest.importorskip("heyoka")
    system = heyoka.var_ode_sys(heyoka.model.cr3bp(mu=MU), heyoka.var_args.vars)
    return heyoka.taylor_adaptive(system, np.ones(6), compact_mode=True)


def by_heyoka(state, duration_s):
    """The state at the end, and the transition matrix."""
    integrator, back = _integrator(), np.linalg.inv(_TO_HEYOKA)
    integrator.time, integrator.state[:] = 0.0, np.r_[_TO_HEYOKA @ (state / SCALE + MOON), np.eye(6).ravel()]
    integrator.propagate_until(duration_s / TIME_S)
    transition = back @ integrator.state[6:].reshape(6, 6) @ _TO_HEYOKA
    return (back @ integrator.state[:6] - MOON) * SCALE, transition * np.outer(SCALE, 1.0 / SCALE)
