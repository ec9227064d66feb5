"""The options of a search, and its reports of progress."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PlanOptions:
    seed: int = 0
    effort: float = 1.0  # multiplies the number of restarts or generations
    genetic: bool = False
    deterministic: bool = False  # the least nominal delta-v, with no regard to errors
    least_dispersion: bool = False  # at the end, in the place of the least delta-v. For cislunar schedules
    linear: bool = False  # no flight checks the winner
    explains: bool = False  # if no plan is found, look for the limit in the way and its nearest value that works
    yielding: str = ""  # the key of a limit that may be missed, by as little as can be


@dataclass(frozen=True)
class Progress:
    burns: int  # 0 in a search by the full LinCov
    share: float  # of the search with that many burns
    best_cost_m_s: float
    best_is_feasible: bool
    best_dispersion_m: float | None = None
