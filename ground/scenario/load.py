"""Loads a scenario: from a file, or an example that ships with the package."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from fsw.parameters import FlightParameters
from ground.errors import InputError
from ground.examples import every_example_name, example_path
from ground.files.tables import parse, suggest
from ground.files.text import read_decoded
from ground.scenario.flight import flight_parameters
from ground.scenario.inputs import mark_origin
from ground.scenario.limits import MAX_PLAN_MEGABYTES, check_step_tables
from ground.scenario.orbits import Orbits, resolve_orbits
from ground.scenario.plan import Origin, Plan
from ground.scenario.schema import ScenarioFile
from ground.scenario.settings import with_settings
from ground.scenario.truth import truth_parameters
from sim.parameters import TruthParameters

if TYPE_CHECKING:
    from ground.lincov.nominal import Departure


@dataclass(frozen=True)
class Scenario:
    source: str  # as the user named it
    name: str
    text: str
    folder: Path  # to which the paths in the text are relative
    file: ScenarioFile
    orbits: Orbits
    world: TruthParameters
    flight: FlightParameters
    departure: "Departure | None" = None  # where plans start, if that is in a flight under way
    origin: Origin | None = None  # None if it came as text

    @property
    def plan(self) -> Plan:
        """The scenario's own steps."""
        return Plan(self.source, self.file.step)


def load_scenario(source: str | Path, settings: Sequence[str] = ()) -> Scenario:
    """`source` is a path, or the name of an example. A file of that name comes first. Settings are KEY=VALUE."""
    path, source = Path(source), str(source)
    origin = Origin(path.absolute(), tuple(settings))
    if not path.is_file() and source in every_example_name():
        path, origin = example_path(source), origin._replace(source=source)
    elif not path.exists() and not path.suffix and len(path.parts) == 1:
        raise InputError(f"{source}: there is no such file or example. {suggest(source, every_example_name())}")
    text, warnings = read_decoded(path, MAX_PLAN_MEGABYTES)
    check_step_tables(text, source)
    try:
        scenario = scenario_from_text(with_settings(text, settings, source), source, path.parent)
    except InputError as error:  # a wrong code page can spoil a path, or the TOML itself
        raise InputError("\n".join([str(error), *warnings])) from None
    orbits = replace(scenario.orbits, warnings=warnings + scenario.orbits.warnings)
    return replace(scenario, orbits=orbits, origin=origin)


def scenario_from_text(text: str, source: str = "scenario", folder: Path = Path()) -> Scenario:
    """Paths in the text are relative to `folder`."""
    file = parse(ScenarioFile, text, source)
    try:
        orbits = resolve_orbits(file, folder)
        world = truth_parameters(file, orbits)
        flight = flight_parameters(file, world, orbits.path.burns)
        mark_origin(flight, file, folder)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return Scenario(source, file.name or Path(source).stem, text, folder.absolute(), file, orbits, world, flight)


def changed_by(scenario: Scenario, settings: Sequence[str]) -> Scenario:
    """With more settings, which a plan that is verified with it then names."""
    if not settings:
        return scenario
    text, origin = with_settings(scenario.text, settings, scenario.source), scenario.origin
    origin = origin and origin._replace(settings=(*origin.settings, *settings))
    return replace(scenario_from_text(text, scenario.source, scenario.folder), origin=origin)
