"""Drag in the default atmosphere, which needs no date."""

from fsw.astro.vectors import Motion, Vec3
from sim.dynamics.atmosphere import drag_in
from sim.parameters import Environment


def drag(state: Motion, ballistic: float) -> Vec3:
    return drag_in(Environment.new(), 0.0, state, ballistic)
