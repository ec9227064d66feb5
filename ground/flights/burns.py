"""The spread of each step's burns in flight, beside LinCov's."""

import numpy as np

from ground.flights.tally import BurnTallies
from ground.lincov.nominal import Analysis

MOST_FLIGHTS = 0.99  # a moment or a burn is compared only if this share of its step's flights reach it


def burn_spreads(analysis: Analysis, burns: BurnTallies, step: int, flights: float) -> tuple[float, float]:
    """Flown, then LinCov's: over the burns that both have, the sum of the roots of their covariances' traces."""
    slot = analysis.timeline.slots[step]
    span = slice(slot.first_burn, slot.first_burn + slot.burn_count)
    flown, predicted = burns[span], analysis.burns[span]
    shared = predicted["reached"] & (flown["flights"] >= max(MOST_FLIGHTS * flights, 2))
    flown = flown[shared]
    traces = (flown["second"] - np.sum(flown["first"] ** 2, axis=1) / flown["flights"]) / (flown["flights"] - 1)
    return float(np.sqrt(np.abs(traces)).sum()), float(predicted["spread"][shared].sum())
