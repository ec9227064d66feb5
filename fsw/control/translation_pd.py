"""Continuous translational control. Okasha (2012), eq. 4.26-4.28."""

from fsw.astro.earth import MU
from fsw.astro.tschauner_hempel import natural_acceleration
from fsw.astro.vectors import Motion, Vec3
from fsw.guidance.reference import Reference
from fsw.kernels.kernel import kernel
from fsw.parameters import ControlTuning


@kernel
def pd_acceleration(
    frequency: float, damping: float, target: Motion, relative: Motion, wanted: Reference, mu: float = MU
) -> Vec3:
    """Acceleration [m/s^2, RIC]. Beyond the paper, what the path itself needs is fed forward."""
    needed = wanted.acceleration - natural_acceleration(target, Motion(wanted.position, wanted.velocity), mu)
    spring = (wanted.position - relative.position) * frequency**2
    damper = (wanted.velocity - relative.velocity) * (2.0 * damping * frequency)
    return needed + spring + damper


@kernel
def control_acceleration(
    tuning: ControlTuning, target: Motion, relative: Motion, wanted: Reference, mu: float = MU
) -> Vec3:
    return pd_acceleration(tuning.translation_frequency, tuning.damping_ratio, target, relative, wanted, mu)
