"""Where the Sun is."""

import erfa
import numpy as np
from numpy.typing import NDArray

from ground.scenario.epochs import Epoch


def sun_direction_gcrf(epoch: Epoch) -> NDArray[np.float64]:
    """Unit vector from the Earth's centre to the Sun. Geometric: aberration would move it 0.006 deg."""
    # The raw ufunc does not warn after 2100, where the series is still far better than lighting needs.
    earth_from_sun, _from_barycentre, _status = erfa.ufunc.epv00(*epoch.tt_julian_date())
    position = -np.asarray(earth_from_sun["p"], dtype=np.float64)
    return position / float(np.linalg.norm(position))
