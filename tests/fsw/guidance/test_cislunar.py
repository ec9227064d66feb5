import math

import numpy as np
import pytest

from fsw.astro.vectors import ZERO, Vec3
from fsw.guidance.cislunar import aimed_burn
from tests.three_body import APOLUNE, as_motion, by_heyoka


@pytest.mark.parametrize("days", [0.02, 1.0, 3.0])
def test_targeting_finds_the_burn_that_another_integrator_flew(days):
    burn = np.array([3.0, -8.0, 5.0])
    end, _ = by_heyoka(APOLUNE + np.r_[0, 0, 0, burn], days * 86400)
    found, miss = aimed_burn(as_motion(APOLUNE), ZERO, Vec3(*end[:3].tolist()), days * 86400)
    assert (list(found), miss) == (pytest.approx(burn, abs=1e-6), 0.0)


@pytest.mark.parametrize(("point", "duration_s"), [(1e8, 60.0), (1e7, 0.0), (1e7, -60.0), (math.nan, 3600.0)])
def test_a_point_out_of_reach_gets_no_burn(point, duration_s):
    burn, miss = aimed_burn(as_motion(APOLUNE), Vec3(1.0, 0.0, 0.0), Vec3(point, 0.0, 0.0), duration_s)
    assert burn == ZERO and miss > 1e6
