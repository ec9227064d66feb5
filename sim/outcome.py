"""Whether a flight is over after a cycle, and how it has ended."""

from sim.dynamics.cislunar import BODIES
from telemetry_defs.dictionary import code
from telemetry_defs.ending import Ending

_COMPLETE, _ABORTED = code("mode", "complete"), code("mode", "aborted")


def ending_after_cycle(
    mode: int, min_range: float, collision_range: float, struck: int, touched: bool = False
) -> Ending | None:
    """`mode` is the flight software's, and `struck` the truth's index into BODIES. None while the flight goes on."""
    if min_range < collision_range:
        return Ending("collision", f"the vehicles touched: their centres came within {min_range:.2f} m")
    if body := BODIES[struck]:
        return Ending("collision", f"the chaser struck the {body}")
    if touched:
        return Ending("completed", "the ports touched")
    if mode == _COMPLETE:
        return Ending("completed", "the table was flown to its end")
    if mode == _ABORTED:
        return Ending("aborted", "the flight software aborted")
    return None
