"""The fixed inputs of the planner's inner loop, and what it finds for one candidate."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.kernels.kernel import kernel, rows_of
from ground.safety.zones import MAX_ZONES
from ground.scenario.goal import MAX_BURNS as MAX_BURNS
from telemetry_defs.records import Array3, Array6, Array6x6, Floats, Record

# A design is the burns' times, the final time, and a vector for each burn but the last two. That vector is one of:
DELTA_V = 0  # the burn
DETOUR = 1  # the burn, less the one that heads straight for the last; at zero, the later burns only correct
WAYPOINT = 2  # the position at the next burn, as in Stastny (2022), eq. 6.6

_Vectors = Annotated[Floats, np.dtype((np.float64, (MAX_BURNS, 3)))]


@kernel
def burn_count(design_length: int) -> int:
    """N burns take N + 1 times and N - 2 vectors."""
    return (design_length + 5) // 4


class Setting(Record):
    step: float  # of the survey's table
    orbit_rate: float
    rate_hz: float
    start: Array6
    start_sigma: Array6
    start_links: Array6x6  # the covariances between those errors
    goal: Array6
    stochastic: bool  # if not, every error is left out
    stride: float  # s: the readings of so long may count as one better reading
    reach_sigmas: float  # a reading counts only if a flight that much further off has it too
    slack: float  # the share of a zone's radius by which a breach may be missed
    errs_on_command: bool
    sigmas: float
    horizon: float
    longest_pulse: float  # m/s: a larger burn takes several cycles, and may be cut short; 0 if none does
    # With these, the zones are checked only for as long as a design may still beat its rival.
    weight: float  # of a violation, against the logarithm of the cost; 0 checks them all
    most_dispersion: float
    has_sequel: bool  # fixed steps follow, whose first burn may be missed too


class Outcome(Record):
    to_beat: float  # the rival's score, which the caller gives
    dv_nominal: float
    dv_3sigma: float
    dv_spread: float  # the difference of those two
    arrival: float  # the final time
    longest_leg: float  # between two burns
    dispersion: float  # 3 sigma, at the final time
    velocity_dispersion: float
    fastest: float  # m/s, at a burn
    thrust: float  # m/s^2, with which each burn would be over by the next, or by the final time
    largest_burn: float  # 3 sigma
    miss: float  # m, forced on a burn by a singular transfer time
    breach: Annotated[Floats, np.dtype((np.float64, MAX_ZONES))]  # of each zone's rule, summed over the drifts
    broken_samples: float
    burns: _Vectors
    waypoints: _Vectors  # the position at each burn
    final_velocity: Array3  # after the last burn


Outcomes = Annotated[NDArray[Any], rows_of(Outcome)]
