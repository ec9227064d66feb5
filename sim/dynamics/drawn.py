"""The errors of the forces that are drawn once for a flight: of drag, and of the target's burns."""

from fsw.astro.listed_burns import ListedBurns, burn_count, share_between
from fsw.astro.vectors import norm, vec
from fsw.kernels.kernel import inlined, kernel
from sim.dynamics.translation import DragShares, Pair, kick_target
from sim.noise import Bias, Stream, derive, draw, gaussian
from sim.parameters import AirErrors
from telemetry_defs.records import Record


class AirDraws(Record):
    density: Bias
    chaser: Bias
    target: Bias


class BurnDraws(Record):
    parent: Stream
    own: Stream  # of the latest burn


@kernel
def draw_air(draws: AirDraws, errors: AirErrors) -> None:
    draw(draws.density, errors.density)
    draw(draws.chaser, errors.chaser)
    draw(draws.target, errors.target)


@inlined
def drag_shares(draws: AirDraws) -> DragShares:
    """No draw turns drag into thrust."""
    density = max(1.0 + float(draws.density.value[0]), 0.0)
    target, chaser = max(1.0 + float(draws.target.value[0]), 0.0), max(1.0 + float(draws.chaser.value[0]), 0.0)
    return DragShares(density * target, density * chaser)


@kernel
def add_burn_errors(draws: BurnDraws, burns: ListedBurns, pair: Pair, start: float, end: float) -> Pair:
    for index in range(burn_count(burns)):
        share = share_between(burns, index, start, end)[0]
        if share and burns.error[index]:
            derive(draws.parent, index + 1, draws.own)
            pair = kick_target(pair, gaussian(draws.own, burns.error[index] * norm(vec(burns.delta_v[index])) * share))
    return pair
