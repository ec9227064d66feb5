"""The final approach: down the port's axis at one speed, until contact. Any offset is taken out in its first third."""

import fsw.objections as no
from fsw.astro.vectors import X_AXIS, Vec3
from fsw.guidance.reference import Reference
from fsw.kernels.kernel import kernel, portable
from fsw.sequencer.steps import PORT
from telemetry_defs.dictionary import Step

_CENTRING_SHARE, _LEAST_CENTRING_S = 1.0 / 3.0, 1.0


@kernel
def path(step: Step, origin: Vec3, duration: float, elapsed: float) -> Reference:
    speed, offset = step.start_speed_m_s, Vec3(0.0, origin.y, origin.z)
    centring = max(_CENTRING_SHARE * origin.x / speed, _LEAST_CENTRING_S)
    done = min(elapsed / centring, 1.0)
    return Reference(
        X_AXIS * (origin.x - speed * elapsed) + offset * (1.0 - done * done * (3.0 - 2.0 * done)),
        X_AXIS * -speed - offset * (6.0 * done * (1.0 - done) / centring),
        offset * ((12.0 * done - 6.0) / centring**2 if done < 1.0 else 0.0),
    )


@portable
def fault(step: Step) -> int:
    is_amiss = step.start_speed_m_s == 0.0 or step.frame != PORT or step.pulses != 0 or step.stop or step.trigger != 0
    return no.BAD_DOCKING if is_amiss else 0
