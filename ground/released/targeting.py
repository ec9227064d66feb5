"""Targeting in the circular three-body problem, which needs no date."""

from fsw.astro.cislunar_frames import EarthMoon
from fsw.astro.vectors import Motion, Vec3
from fsw.guidance.cislunar import burn_to_point


def aimed_burn(state: Motion, guess: Vec3, aim_point: Vec3, duration: float) -> tuple[Vec3, float]:
    return burn_to_point(EarthMoon.new(), 0.0, state, guess, aim_point, duration)
