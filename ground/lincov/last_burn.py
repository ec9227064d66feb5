"""A table ends when its last burn does. Where the orbit pulls harder than the thrusters push, that is never."""

import math

from fsw.cycle import FLYING, FlightState


class LastBurnWatch:
    def __init__(self, patience: int) -> None:
        self._patience, self._least, self._looks = patience, math.inf, 0

    def is_endless(self, state: FlightState) -> bool:
        """True once the delta-v still to go has not fallen in `patience` looks."""
        if state.mode != FLYING or state.sequence.step < state.sequence.step_count or not state.firing.unfinished:
            return False
        self._looks = 0 if state.firing.demand < self._least else self._looks + 1
        self._least = min(self._least, float(state.firing.demand))
        return self._looks >= self._patience
