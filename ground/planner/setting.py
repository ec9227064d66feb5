"""The fixed inputs of the planner's inner loop, and what it finds for one candidate."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.kernels.kernel import kernel, rows_of
from fsw.parameters import FilterTuning
from ground.safety.zones import MAX_ZONES
from ground.scenario.schema import MAX_BURNS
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
    filter: FilterTuning
    gps_variance: float
    lidar_max_range: float
    sun_cosine: float  # of the least angle from the Sun at which the camera sees
    errs_on_command: bool
    sigmas: float
    horizon: float
    has_sequel: bool  # fixed steps follow, whose first burn may be missed too


class Outcome(Record):
    dv_nominal: float
    dv_3sigma: float
    dispersion: float  # 3 sigma, at the final time
    largest_burn: float  # 3 sigma
    miss: float  # m, forced on a burn by a singular transfer time
    breach: Annotated[Floats, np.dtype((np.float64, MAX_ZONES))]  # of each zone's rule, summed over the drifts
    broken_samples: float
    burns: _Vectors
    waypoints: _Vectors  # the position at each burn
    final_velocity: Array3  # after the last burn


Outcomes = Annotated[NDArray[Any], rows_of(Outcome)]
