"""What the flights say of the contact and of the propellant."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.protection.state import POOR_ALIGNMENT
from fsw.sequencer.steps import DOCK
from ground.flights.waits import wait_limits
from ground.scenario.contact import quantities, usage
from ground.scenario.load import Scenario
from ground.verification.docking import gaussian_contacts, limits_of, share_outside
from ground.verification.monitors import acts
from ground.verification.witness.trips import tail_chance
from telemetry_defs.codec import Message
from telemetry_defs.records import Floats

_LEAST_CONTACTS = 8


def flown_contact(scenario: Scenario, rows: list[Message], runs: NDArray[Any], bound: float) -> Floats:
    """The six means, the six sigmas, and the chance of capture; nothing, for a plan without a docking.

    Too few flights miss a limit to count them. So the chance is the lesser by two fits: of a Gaussian to the contact
    states, with its sigmas `bound` standard errors larger, and of a tail to the flights that come nearest to a limit.
    """
    if rows[-1]["kind"] != DOCK:
        return np.zeros(0)
    is_called_off = (runs["alarms"] >> POOR_ALIGNMENT & 1 > 0) & acts(scenario, "poor_alignment")
    states, limits = runs["contact"][runs["touched"]], limits_of(scenario)
    if len(states) < _LEAST_CONTACTS:
        return np.append(np.full(12, math.nan), 0.0)
    values, widening = quantities(states), math.exp(2.0 * bound / math.sqrt(2.0 * len(states)))
    used = usage(values, limits).max(axis=1)
    fitted = share_outside(gaussian_contacts(states.mean(axis=0), np.cov(states.T) * widening), limits)
    counted = 1.0 - np.sum((used <= 1.0) & ~is_called_off[runs["touched"]]) / len(runs)
    missed = max(counted, 1.0 - len(states) / len(runs) + max(fitted, tail_chance(used, 1.0)))
    return np.append([values.mean(axis=0), values.std(axis=0, ddof=1)], max(1.0 - missed, 0.0))


def flown_propellant(rows: list[Message], runs: NDArray[Any], bound: float) -> Floats:
    """Its mean plus 3 sigma, with each wait carried to its limit along a straight line fitted to the flights."""
    limits = wait_limits(rows)
    terms = np.column_stack([np.ones(len(runs)), runs["waits"][:, : len(limits)] - limits])
    weights = np.linalg.pinv(terms)
    residuals = runs["propellant"] - terms @ (weights @ runs["propellant"])
    sigma = math.sqrt(np.sum(residuals**2) / (len(runs) - terms.shape[1]))
    error = math.hypot(np.linalg.norm(weights[0]), 3.0 / math.sqrt(2.0 * len(runs)))
    return np.array(weights[0] @ runs["propellant"] + sigma * (3.0 + bound * error))
