"""The path of each kind of step, and the point from which it starts: its origin."""

from fsw.astro.vectors import Vec3
from fsw.guidance.reference import Reference
from fsw.kernels.dispatch import dispatch, part_from
from fsw.kernels.kernel import kernel
from fsw.sequencer.steps import FLYAROUND, HOLD, PATH_KINDS
from telemetry_defs.dictionary import Step
from telemetry_defs.dictionary.guidance import LAWS


@kernel
def has_path(step: Step) -> bool:
    return bool(step.kind in PATH_KINDS)


@dispatch({kind: part_from("fsw.guidance", str(LAWS[kind].path)) for kind in PATH_KINDS})
def _path_of(  # type: ignore[empty-body]
    kind: int, step: Step, origin: Vec3, duration: float, elapsed: float
) -> Reference: ...


@kernel
def reference_at(step: Step, origin: Vec3, duration: float, elapsed: float) -> Reference:
    """For a step that has a path."""
    return _path_of(step.kind, step, origin, duration, elapsed)


@kernel
def next_origin(ended: Step, origin: Vec3, following: Step, position: Vec3) -> Vec3:
    """A hold starts from the point that the step before aimed at; all else from the estimated position.

    So does a flyaround, unless that step may have been cut short by a trigger.
    """
    inherits = following.kind == HOLD or (following.kind == FLYAROUND and not ended.trigger)
    if inherits and has_path(ended):
        return reference_at(ended, origin, ended.duration_s, ended.duration_s).position
    return position
