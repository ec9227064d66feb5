"""Continuous control along a path: by the PD loop, or by the plug-in's controller that the step names."""

from fsw.astro.tschauner_hempel import natural_acceleration
from fsw.astro.vectors import Motion, Vec3, vec
from fsw.control.translation_pd import control_acceleration
from fsw.guidance.reference import Reference
from fsw.kernels.foreign import GIVEN_LENGTH, RESULT_LENGTH
from fsw.kernels.kernel import kernel
from fsw.kernels.memory import member_reader, offsets
from fsw.kernels.scratch import scratch_vector
from fsw.parameters import CONTROLLER_FIELDS, ControlTuning
from fsw.plugins.calls import CONTROL, Wanted, ask, give_gains, give_keys, give_state, give_wanted
from fsw.sequencer.sequence import Sequence
from telemetry_defs.dictionary import Step
from telemetry_defs.plugin_records import PluginController

_SLOTS, _controller_at = offsets(ControlTuning, CONTROLLER_FIELDS), member_reader(PluginController)


@kernel
def continuous_acceleration(
    control: ControlTuning,
    step: Step,
    sequence: Sequence,
    target: Motion,
    relative: Motion,
    wanted: Reference,
    mu: float,
) -> Vec3:
    """In m/s^2, RIC."""
    if not step.controller:
        return control_acceleration(control, target, relative, wanted, mu)
    given, result, code = scratch_vector(GIVEN_LENGTH), scratch_vector(RESULT_LENGTH), 0
    for slot in _SLOTS:
        part = _controller_at(control, slot)
        if part.label == step.controller:
            code = part.code
            give_keys(given, part.numbers)
            give_gains(given, part.gains, part.gain_rows, part.gain_columns)
    feedforward = wanted.acceleration - natural_acceleration(target, Motion(wanted.position, wanted.velocity), mu)
    give_state(given, sequence.time, target, relative, sequence.leg_end - sequence.time)
    give_wanted(given, Wanted(wanted.position, wanted.velocity, wanted.acceleration, feedforward))
    ask(code, CONTROL, given, result)
    return vec(result)
