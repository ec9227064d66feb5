"""Arguments and options that several commands take."""

import enum
import math
from pathlib import Path
from typing import Annotated

import typer

from telemetry_defs.addresses import Addresses, Keys


class Truth(enum.StrEnum):
    OWN = "own"
    BASILISK = "basilisk"


def positive(value: float | None) -> float | None:
    if value is not None and not 0.0 < value < math.inf:
        raise typer.BadParameter(f"it must be a finite number above 0, not {value}")
    return value


def not_negative(value: float | None) -> float | None:
    if value is not None and not 0.0 <= value < math.inf:
        raise typer.BadParameter(f"it must be a finite number, 0 or more, not {value}")
    return value


def joined(
    flight: str, port: int | None, host: str | None, sim_host: str | None, keys: Path | None, owner: str = "ground"
) -> Addresses:
    return Addresses.of(flight, port, host, sim_host, Keys(keys, owner) if keys else None)


DEFAULT_FLIGHT = "default"
PATIENCE_S = 30.0

ScenarioArgument = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of an example.")]
PlanOption = Annotated[
    Path | None, typer.Option("--plan", help="A plan, TOML or CSV, in place of the scenario's steps.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
LogOption = Annotated[Path | None, typer.Option("--log", help="The log to write. Default: a new file in logs/.")]
SeedOption = Annotated[int, typer.Option(min=0, max=2**63 - 1, help="The seed of every random draw.")]
RunOption = Annotated[int, typer.Option("--run", min=0, max=2**31, help="Which run of the campaign with this seed.")]
TruthOption = Annotated[Truth, typer.Option(help="Which simulator propagates the true motion.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the scenario. May be given several times."),
]
SpeedOption = Annotated[
    float | None,
    typer.Option(callback=positive, help="A multiple of real time. Default: lockstep, at full speed."),
]
TimeoutOption = Annotated[float, typer.Option(callback=positive, help="Seconds to wait for each answer.")]
FlightOption = Annotated[
    str, typer.Option("--flight", metavar="NAME", help="The name by which the processes of one flight find each other.")
]
PortOption = Annotated[int | None, typer.Option(help="Connect by this TCP port and the next two, instead of by name.")]
HostOption = Annotated[str | None, typer.Option(metavar="IP", help="With --port: the flight process's address.")]
SimHostOption = Annotated[
    str | None, typer.Option(metavar="IP", help="The simulator's address, if it differs from --host.")
]
KeysOption = Annotated[
    Path | None,
    typer.Option(metavar="FOLDER", help="The folder that `proxops keys` wrote. Links between computers need it."),
]
PatienceOption = Annotated[
    float, typer.Option(callback=not_negative, help="Seconds to wait for a lost process to reconnect.")
]
LockstepOption = Annotated[
    bool, typer.Option("--lockstep", help="With --speed: stay in lockstep, so that the flight is repeatable.")
]
UntilOption = Annotated[
    float | None,
    typer.Option(
        callback=not_negative, metavar="TIME", help="Pause at this flight time, and wait for `proxops command`."
    ),
]
AtOption = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="Start the plan at this time of a live flight, from its estimate. +60 counts from now."
    ),
]
SetupOption = Annotated[
    Path | None,
    typer.Option("--write-setup", help="Only write the setup file from which `python -m` starts this process."),
]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")]
CoresOption = Annotated[
    int | None, typer.Option(min=1, max=4096, help="How many of this machine's cores to use. Default: all.")
]
EffortOption = Annotated[float, typer.Option(callback=positive, max=1000, help="Multiplies the length of the search.")]
ScenarioOption = Annotated[
    str | None, typer.Option("--scenario", metavar="SCENARIO", help="The scenario with which to verify plans.")
]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="Load the plug-in in this Python file. May be given several times."),
]

ProgramOption = Annotated[
    str | None,
    typer.Option(metavar="COMMAND", help="Fly the program compiled from `proxops build`. An emulator may come first."),
]
