"""What a search is told, and what it tells."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PlanOptions:
    seed: int = 0
    effort: float = 1.0  # multiplies the number of restarts or generations
    genetic: bool = False
    deterministic: bool = False  # the least nominal delta-v, with no regard to errors
    least_dispersion: bool = False  # at the end, in the place of the least delta-v. For cislunar schedules
    linear: bool = False  # no flight checks the winner


@dataclass(frozen=True)
class Progress:
    burns: int
    share: float  # of the search with that many burns
    best_cost_m_s: float
    best_is_feasible: bool
    best_dispersion_m: float | None = None
