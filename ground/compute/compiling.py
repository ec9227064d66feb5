"""Fills the kernel cache in short-lived processes: two cores work, and the compiler's memory is given back."""

import gc
import importlib
import subprocess
import sys
from typing import Any

from fsw.kernels.kernel import awaits_caching, prepare, prepare_callee

# Each inner tuple is one process. A stage starts when the one before it has ended.
Stages = tuple[tuple[tuple[str, ...], ...], ...]

_CALLEE = "callee "  # marks a kernel that is only made ready for its callers in a later stage


def _callees(*names: str) -> tuple[str, ...]:
    return tuple(_CALLEE + name for name in names)


_NAVIGATION = _callees("fsw.cycle:navigate", "fsw.cycle:note_firing")
_GUIDANCE = _callees(
    "fsw.control.steering:steer", "fsw.protection.responses:steer_response", "fsw.protection.monitors:watch"
)
_FOLLOWING = _callees("ground.lincov.follow:follow_navigation", "ground.lincov.follow:follow_burn")
_FLIGHT = ("fsw.executive.stepping:step",)
_STEP, _DRIFTS = "sim.step:step_truth", "ground.safety.tree:search_drifts"
_FLIGHTS = "ground.flights.flyer:fly_cycles"
_TRUTH = (
    _STEP,
    "sim.step:start_truth",
    *(f"sim.link:{name}" for name in ("post_sensors", "deliver_sensors", "pass_actuators")),
)
FLIGHT: Stages = ((_NAVIGATION, _GUIDANCE), (_FLIGHT,))
TRUTH: Stages = ((_TRUTH,),)
EVERYTHING: Stages = (
    ((*_NAVIGATION, *_FOLLOWING), (*_callees(_STEP), *_GUIDANCE, *_callees(_DRIFTS))),
    (("ground.lincov.nominal:fly_nominal", _DRIFTS, *_TRUTH), (*_FLIGHT, _FLIGHTS)),
)
PLANNER: Stages = (
    (("ground.planner.reduced:evaluate_all",), ("ground.planner.survey:tabulate", "ground.planner.survey:look_up_all")),
)
CAMPAIGN: Stages = (((_FLIGHTS,), ("ground.flights.tally:normalised_square",)),)


def _kernel(name: str) -> Any:
    module, function = name.removeprefix(_CALLEE).split(":")
    return getattr(importlib.import_module(module), function)


def needs_compiling(stages: Stages) -> bool:
    every = (name for stage in stages for names in stage for name in names)
    return any(awaits_caching(_kernel(name)) for name in every if not name.startswith(_CALLEE))


def compile_ahead(stages: Stages) -> None:
    """If a process here fails, the kernel is compiled where it is first called, and says why there."""
    for stage in stages:
        command = [sys.executable, "-P", "-m", __name__]
        workers = [subprocess.Popen([*command, *names], stderr=subprocess.DEVNULL) for names in stage]
        try:
            for worker in workers:
                worker.wait()
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def ensure_compiled(stages: Stages) -> None:
    if needs_compiling(stages):
        compile_ahead(stages)


if __name__ == "__main__":
    gc.set_threshold(500_000)  # the compiler keeps nearly all that it makes
    for kernel_name in sys.argv[1:]:
        (prepare_callee if kernel_name.startswith(_CALLEE) else prepare)(_kernel(kernel_name))
    gc.freeze()  # for a quick exit
