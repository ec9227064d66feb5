"""LinCov with one source of error alone, under the filter's gains of the whole flight.

The filter and the engines' errors depend on how large the corrections are. So each source is analysed with the
corrections that all of them cause, and the covariances of the sources add up to the whole.
"""

from collections.abc import Callable
from typing import NamedTuple

from fsw.cycle import FLYING, start_table
from fsw.parameters import FlightParameters
from ground.compute.workers import give_up_if_stopped
from ground.lincov.findings import Moment
from ground.lincov.nominal import Nominal, NominalFlight
from ground.safety.drift import DriftStarts
from sim.parameters import TruthParameters
from telemetry_defs.codec import Message
from telemetry_defs.records import Floats, copy_of


class Part(NamedTuple):
    last: Moment
    burn_spreads: Floats
    surprise: float
    drifts: list[DriftStarts]
    commands: list[Floats]


def analyse_part(
    run: Nominal,
    parameters: FlightParameters,
    world: TruthParameters,
    rows: list[Message],
    commands: list[Floats] | None,
    chosen: Callable[[DriftStarts], DriftStarts],
) -> Part:
    """Without `commands` it analyses the whole, and keeps them. `chosen` gives a copy of the drifts to keep."""
    start_table(run.flight, len(rows))
    flight, kept, drifts = NominalFlight(run, parameters, world, rows), [], []
    run.follower.model.is_given_commands, run.follower.surprise, given = commands is not None, 0.0, iter(commands or ())
    while run.flight.mode == FLYING:
        give_up_if_stopped()
        run.commands = next(given, run.commands)
        drifts.append(chosen(flight.fly_on()))
        kept += [run.commands.copy()] if commands is None else []
    return Part(copy_of(run.last), flight.burns["spread"].copy(), float(run.follower.surprise), drifts, kept)
