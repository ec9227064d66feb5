"""Arguments and options that several commands take."""

import enum
import math
from pathlib import Path
from typing import Annotated

import typer


class Truth(enum.StrEnum):
    OWN = "own"
    BASILISK = "basilisk"


def positive(value: float | None) -> float | None:
    if value is not None and not 0.0 < value < math.inf:
        raise typer.BadParameter(f"it must be a finite number above 0, not {value}")
    return value


ScenarioArgument = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of an example.")]
PlanOption = Annotated[Path | None, typer.Option("--plan", help="A plan file, in place of the scenario's steps.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
LogOption = Annotated[Path | None, typer.Option("--log", help="The log to write. Default: a new file in logs/.")]
SeedOption = Annotated[int, typer.Option(min=0, max=2**63 - 1, help="Fixes every random draw.")]
RunOption = Annotated[int, typer.Option("--run", min=0, max=2**31, help="Which run of the campaign with this seed.")]
TruthOption = Annotated[Truth, typer.Option(help="Whose dynamics move the vehicles.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the scenario. May be given several times."),
]
SpeedOption = Annotated[
    float | None,
    typer.Option(callback=positive, help="A multiple of real time. Default: lockstep, at full speed."),
]
TimeoutOption = Annotated[float, typer.Option(callback=positive, help="Seconds to wait for each answer.")]
FlightOption = Annotated[str, typer.Option("--flight", metavar="NAME", help="Joins the parts of one flight.")]
PortOption = Annotated[
    int | None, typer.Option(help="Join by three TCP ports on loopback, from this one, not by name.")
]
SetupOption = Annotated[
    Path | None,
    typer.Option("--write-setup", help="Only write the file from which `python -m` starts this part."),
]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")]
CoresOption = Annotated[int | None, typer.Option(min=1, max=4096, help="Of this machine. Default: all.")]
