import math

import numpy as np
import pytest

from ground.cislunar.halo import LONGEST_S, NINE_TO_TWO_S, SHORTEST_S, apolune, halo_state
from ground.design.draft import drafted
from ground.design.requests import asked, worked_out
from ground.errors import InputError
from ground.scenario.load import load_scenario
from ground.verification.verify import verify
from tests.three_body import APOLUNE, LENGTH_M, PERIOD_S, SCALE, by_heyoka


def test_differential_correction_finds_the_reference_halo_orbit():
    assert np.ravel(apolune()) / SCALE == pytest.approx(APOLUNE / SCALE, abs=1e-10)
    assert pytest.approx(6.5619, abs=5e-5) == NINE_TO_TWO_S / 86400
    assert math.hypot(*halo_state(PERIOD_S, PERIOD_S / 2).position) == pytest.approx(3248e3, abs=500)


@pytest.mark.parametrize("period_s", [SHORTEST_S, LONGEST_S])
def test_the_ends_of_the_family_close_and_clear_the_moon(period_s):
    start = np.ravel(apolune(period_s))
    assert math.dist(by_heyoka(start, period_s)[0][:3], start[:3]) < 0.1
    assert start[2] < 0 and np.linalg.norm(by_heyoka(start, period_s / 2)[0][:3]) > 1737.4e3


def test_the_example_leaves_a_circular_orbit_and_passes_the_moon_where_it_says():
    file = load_scenario("nrho-rendezvous").file
    parked = np.r_[file.chaser.earth_moon.position_m, file.chaser.earth_moon.velocity_m_s]
    heights = [math.dist(by_heyoka(parked, t)[0][:3], [-LENGTH_M, 0, 0]) - 6378137 for t in (0, 1300, 2600)]
    assert heights == pytest.approx([185e3] * 3, abs=20)
    flyby, _ = by_heyoka(parked + np.r_[0, 0, 0, file.step[0].delta_v_m_s], 4 * 86400)
    assert math.dist(flyby[:3], file.step[1].position_m) < 1.0
    assert np.linalg.norm(flyby[:3]) - 1737.4e3 == pytest.approx(150e3, abs=1.0)
    assert abs(flyby[:3] @ flyby[3:]) / np.linalg.norm(flyby[:3]) < 0.01


def designed(*settings, **request):
    scenario = asked(load_scenario("nrho-rendezvous", settings), "translunar", request)
    return drafted(scenario, worked_out(scenario, "translunar"))


def test_the_example_is_what_the_design_gives():
    made, kept = designed(), load_scenario("nrho-rendezvous")
    assert np.ravel(made.orbits.relative_ric) == pytest.approx(np.ravel(kept.orbits.relative_ric), abs=0.01)
    for row, expected in zip(made.plan.rows, kept.plan.rows, strict=True):
        assert np.hstack([*row.values()]) == pytest.approx(np.hstack([*expected.values()]), abs=0.01)


def test_a_corner_lets_bearings_tell_the_range(compiled):
    direct, cornered = (verify(each, linear=True) for each in (load_scenario("nrho-rendezvous"), designed(profile=3)))
    ranges = [math.hypot(*verdict.steps[index].position_m) for verdict in (direct, cornered) for index in (8, -1)]
    assert ranges == pytest.approx([300e3, 30e3] * 2, abs=1.0)
    assert cornered.steps[-1].navigation_error_3sigma_m < 0.5 * direct.steps[-1].navigation_error_3sigma_m


def test_a_design_for_the_other_dynamics_is_refused():
    with pytest.raises(InputError, match="needs a target in Earth orbit"):
        worked_out(asked(load_scenario("nrho-rendezvous"), "spiral", {}), "spiral")
    with pytest.raises(InputError, match="needs a target in a halo orbit"):
        worked_out(asked(load_scenario("iss-approach"), "translunar", {}), "translunar")
