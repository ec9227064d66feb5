"""One whole flight: this process uploads and records, and two children fly and simulate."""

import contextlib
import math
import tempfile
import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from fsw.plugins.registry import loaded_sources
from ground.compute.compiling import REPLAY, is_cached, needed_by
from ground.operations.children import Child
from ground.operations.one_core import sharing_one_core
from ground.operations.recorder import Flight, Recorder
from ground.operations.setups import flight_setup, simulator_setup
from ground.operations.uplink import Uplink
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import Message
from telemetry_defs.ending import Ending
from telemetry_defs.failures import LinkError

_WIND_DOWN_S = 5.0


@dataclass(frozen=True)
class FlightOptions:
    log: Path
    seed: int = 0
    speed: float | None = None  # multiple of real time; None is lockstep
    flight: str | None = None  # None picks a name that no other flight has
    port: int | None = None
    run: int = 0  # which run of the campaign with this seed
    dynamics: str = "own"  # or "basilisk"
    real_time: bool = False  # with a speed: each process keeps its own clock
    until_s: float = math.inf  # when the simulator pauses
    waits_s: tuple[float, ...] = ()  # for a standing go
    program: str | None = None  # the command of a compiled library, which then flies


def fly(
    scenario: Scenario,
    plan: Plan,
    options: FlightOptions,
    stop: threading.Event,
    on_event: Callable[[Message], None] = lambda event: None,
    on_time: Callable[[float], None] = lambda time_s: None,
) -> Flight:
    """Fly a verified plan. Time starts once its table is active. Setting `stop` ends the flight in order."""
    name = options.flight or f"run-{uuid.uuid4().hex[:12]}"
    addresses = Addresses.of(name, options.port)
    joining = ["--flight", name] if options.port is None else ["--port", str(options.port)]
    joining += [f"--plugin={path}" for path in loaded_sources()]
    # The simulator's patience would not last for a whole compile in the first cycle.
    on_demand = not options.speed and is_cached(needed_by(scenario.flight, REPLAY))
    setups = {
        ("fsw", "the flight process"): flight_setup(scenario, program=options.program) | {"on_demand": on_demand},
        ("sim", "the simulator"): simulator_setup(
            scenario,
            options.seed,
            options.speed,
            options.run,
            options.dynamics,
            options.real_time,
            until_s=options.until_s,
        ),
    }
    with contextlib.ExitStack() as stack:
        # Windows does not remove a file that a killed child still holds.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="proxops-", ignore_cleanup_errors=True)))
        children: list[Child] = []
        try:
            for (package, title), setup in setups.items():
                children.append(stack.enter_context(contextlib.closing(Child(package, title, setup, joining, folder))))
                if options.flight or options.port:  # that name may be taken, and none must join another's flight
                    children[-1].await_listening()
            for child in children:
                child.await_listening()
            if not options.speed:
                stack.enter_context(sharing_one_core(child.process_id for child in children))
            recorder = stack.enter_context(contextlib.closing(Recorder(addresses, options.log, on_event)))
            with contextlib.closing(Uplink(addresses, check=lambda: _check_alive(children))) as uplink:
                if options.waits_s:
                    uplink.command("go", waits_s=list(options.waits_s))
                if not stop.is_set():
                    uplink.upload(plan)
        except LinkError:
            if not stop.is_set():
                raise
            return Flight(Ending("aborted", "interrupted before the flight began"))
        _record(recorder, children, stop, on_time)
        return replace(recorder.flight, ending=_blame(recorder.flight.ending, children, stop))


def _check_alive(children: list[Child]) -> None:
    for child in children:
        if child.has_ended:
            raise LinkError(child.fate())


def _record(recorder: Recorder, children: list[Child], stop: threading.Event, on_time: Callable[[float], None]) -> None:
    deadline = math.inf
    while recorder.poll() and time.monotonic() < deadline:
        on_time(recorder.time_s)
        if deadline == math.inf and (stop.is_set() or any(child.has_ended for child in children)):
            deadline = time.monotonic() + _WIND_DOWN_S
            for child in children:
                child.ask_to_stop()


def _blame(ending: Ending, children: list[Child], stop: threading.Event) -> Ending:
    if ending.outcome not in ("failed", "interrupted"):
        return ending
    if stop.is_set():
        return ending._replace(outcome="aborted", detail="the flight was interrupted")
    crashes = [child.fate() for child in children if child.has_crashed]
    return ending._replace(outcome="failed", detail=crashes[0] if crashes else ending.detail)
