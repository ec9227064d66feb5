"""What the flight and simulator processes are started with."""

import importlib.util
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import tomli_w

from fsw.parameters import world_names
from ground.errors import InputError
from ground.scenario.load import Scenario
from ground.scenario.truth import outages
from sim.process import SimulatorSetup
from sim.tables import packed_tables
from telemetry_defs.records import as_dict


def flight_setup(
    scenario: Scenario,
    recording: bool = True,
    patience_s: float = 0.0,
    checkpoint: Path | bool = False,
    speed: float = 0.0,
    program: str | None = None,
) -> dict[str, Any]:
    kept = str(checkpoint) if isinstance(checkpoint, Path) else checkpoint
    options = {"recording": recording, "patience_s": patience_s, "checkpoint": kept, "speed": speed}
    options |= {} if program is None else {"program": program}
    return options | {"flight_parameters": as_dict(scenario.flight)}


def simulator_setup(
    scenario: Scenario,
    seed: int,
    speed: float | None,
    run: int = 0,
    dynamics: str = "own",
    real_time: bool = False,
    patience_s: float = 0.0,
    until_s: float = math.inf,
) -> dict[str, Any]:
    if dynamics == "basilisk":
        _check_basilisk(scenario)
    setup = SimulatorSetup(
        name=scenario.name,
        scenario=scenario.text,
        epoch_utc=scenario.orbits.epoch.utc_text(),
        seed=seed,
        run=run,
        parameters=as_dict(scenario.world),
        keep_out_radius_m=scenario.file.requirements.keep_out_radius_m or 0.0,
        **world_names(scenario.flight),
        faults=outages(scenario.file),
        speed=speed or 0.0,
        dynamics=dynamics,
        real_time=real_time,
        patience_s=patience_s,
        until_s=until_s,
        tables=packed_tables(scenario.world),
    )
    return asdict(setup)


def _check_basilisk(scenario: Scenario) -> None:
    if importlib.util.find_spec("Basilisk") is None:
        raise InputError(
            "--truth basilisk needs Basilisk: install proxops with its extra, as in pip install '.[basilisk]'"
        )
    environment = scenario.world.environment
    if environment.earth_moon.on:
        raise InputError(f"{scenario.source}: Basilisk's truth takes no three-body dynamics: leave out --truth")
    if keys := scenario.file.keys_of_a_fuller_world() + ["the target's burn"] * bool(scenario.orbits.path.burns):
        raise InputError(f"{scenario.source}: {keys[0]}: Basilisk's truth does not take it: leave out --truth")
    if environment.linear or environment.torque_noise or environment.sun_and_moon or environment.solar_pressure:
        raise InputError(
            f"{scenario.source}: environment: Basilisk's truth takes no linear dynamics or torque noise, "
            "and no Sun, Moon or solar pressure"
        )


def write_setup(setup: dict[str, Any], path: Path) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(tomli_w.dumps(setup))
    except OSError as error:
        raise InputError(f"{path}: cannot write the setup: {error.strerror}. Choose another file") from None
