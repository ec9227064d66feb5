"""A flight ends in the cycle of its last burn, so no monitor can see that burn fail. The ground checks it."""

from typing import Any

import numpy as np

_SIGMAS, _LEAST_M_S = 8.0, 0.01


def last_burn_error(estimate_m_s: Any, sigma_m_s: Any, truth_m_s: Any) -> Any:
    """How far the final velocity is from the filter's, or 0 if the filter allowed for that. One for each row."""
    error = np.linalg.norm(np.subtract(estimate_m_s, truth_m_s), axis=-1)
    return np.where(error > _SIGMAS * np.linalg.norm(sigma_m_s, axis=-1) + _LEAST_M_S, error, 0.0)
