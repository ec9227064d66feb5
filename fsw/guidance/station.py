"""Holding a point, and matching a velocity."""

from fsw.astro.vectors import ZERO, Motion, Vec3, vec
from fsw.guidance.reference import Reference
from fsw.kernels.kernel import kernel
from fsw.parameters import FlightParameters
from telemetry_defs.dictionary import Step


@kernel
def path(step: Step, origin: Vec3, duration: float, elapsed: float) -> Reference:
    return Reference(vec(step.position_m) if step.has_position else origin, ZERO, ZERO)


@kernel
def matched_velocity(parameters: FlightParameters, step: Step, target: Motion, relative: Motion, time: float) -> Vec3:
    return vec(step.velocity_m_s)
