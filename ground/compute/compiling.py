"""Fills the kernel cache in short-lived processes: every core works, and the compiler's memory is given back."""

import gc
import importlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from fsw.kernels.cache import cache_root, is_writable
from fsw.kernels.kernel import awaits_caching, parts_behind, prepare, prepare_callee
from fsw.parameters import FlightParameters
from ground.compute.workers import usable_cores

# Kernels that Python calls, as `module:function`. Their grouping has no meaning, and `+` joins two lists.
Stages = tuple[tuple[tuple[str, ...], ...], ...]

_MOST_WORKERS = 4  # each takes seconds to start the compiler, and 300 MB
_WHOLE = "whole "  # marks one that is wanted with the parts that are otherwise compiled on demand
_CALLEE = "callee "  # marks a job that makes a part ready for other kernels


def whole(stages: Stages) -> Stages:
    return ((tuple(_WHOLE + name.removeprefix(_WHOLE) for name in _names(stages)),),)


def _names(stages: Stages) -> list[str]:
    return [name for stage in stages for names in stage for name in names]


_START, _FLIGHTS = "sim.step:start_truth", "ground.flights.flyer:fly_on"
_LINK = tuple(f"sim.link:{name}" for name in ("post_sensors", "deliver_sensors", "pass_actuators"))
_STEPS: Stages = ((("sim.step:step_truth", _START),),)
LINCOV: Stages = ((("ground.lincov.nominal:fly_nominal", "ground.safety.tree:search_drifts", _START),),)
REPLAY: Stages = ((("fsw.executive.stepping:step",),),)
VERDICT: Stages = (((_FLIGHTS,),), *LINCOV)
LOCKSTEP: Stages = VERDICT + REPLAY + _STEPS
FLIGHT, TRUTH = whole(REPLAY), whole((*_STEPS, (_LINK,)))
EVERYTHING: Stages = whole(VERDICT) + FLIGHT + TRUTH
PLANNER: Stages = (
    (("ground.planner.reduced:evaluate_all", "ground.planner.survey:tabulate", "ground.planner.survey:look_up_all"),),
)
CAMPAIGN: Stages = (((_FLIGHTS, "ground.flights.tally:normalised_square"),),)


def needed_by(parameters: FlightParameters, stages: Stages = VERDICT) -> Stages:
    """Whole, if the flight calls large parts on demand. A small one takes a second or two at its first call."""
    tuning = parameters.filter
    is_rich = parameters.propulsion.nozzles.count or parameters.ports.on or parameters.forces.earth_moon.on
    return whole(stages) if is_rich or tuning.inertial or tuning.target_rotation.on or tuning.part.code else stages


def _kernel(name: str) -> Any:
    module, function = name.rpartition(" ")[2].split(":")
    return getattr(importlib.import_module(module), function)


def _jobs(stages: Stages) -> list[str]:
    """What the cache lacks. The parts come first, since the longest jobs are among them."""
    names = _names(stages)
    kernels = {name.rpartition(" ")[2]: _kernel(name) for name in names}
    parts = parts_behind({each.__module__ for each in kernels.values()}, whole=False)
    parts += parts_behind({_kernel(name).__module__ for name in names if name.startswith(_WHOLE)}, whole=True)
    jobs = [
        f"{_CALLEE}{part.__module__}:{part.__name__}" for part in dict.fromkeys(parts) if awaits_caching(part, True)
    ]
    return jobs + [name for name, each in kernels.items() if awaits_caching(each)]


def needs_compiling(stages: Stages) -> bool:
    return bool(_jobs(stages))


def is_cached(stages: Stages) -> bool:
    """Where the cache cannot be written, nothing needs compiling ahead, and nothing is cached either."""
    return is_writable(cache_root()) and not needs_compiling(stages)


def compile_ahead(stages: Stages) -> None:
    """If a process here fails, the kernel is compiled where it is first called, and says why there."""
    jobs, environment = _jobs(stages), os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory(prefix="proxops-", ignore_cleanup_errors=True) as claims:
        command = [sys.executable, "-P", "-m", __name__, claims, *jobs]
        count = min(usable_cores(), _MOST_WORKERS, len(jobs))
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL, env=environment) for _ in range(count)]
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


def _work(claims: Path, jobs: list[str]) -> None:
    """Each job that no other process has claimed."""
    for number, job in enumerate(jobs):
        try:
            (claims / str(number)).touch(exist_ok=False)
        except FileExistsError:
            continue
        (prepare_callee if job.startswith(_CALLEE) else prepare)(_kernel(job))


if __name__ == "__main__":
    gc.set_threshold(100_000, 1000)  # the compiler keeps much of what it makes, and a search of all that is slow
    _work(Path(sys.argv[1]), sys.argv[2:])
    os._exit(0)  # taking the compiler apart would take a second
