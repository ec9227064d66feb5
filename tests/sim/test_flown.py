"""The truth and the filter, against orbits that spacecraft flew."""

import numpy as np
import pytest
from scipy.stats import chi2

from sim.dynamics.translation import Pair, coast_from
from tests.flown import EGM2008, GRAIL, HALO, formation_errors, misses, scenario_of, states_in
from tests.fsw.mechanics import as_motion
from tests.shared_files import shared_file


def test_the_truth_follows_grace_for_an_orbit():
    _, absolute, relative = misses(shared_file("flown"), "grace-a.oem", "grace-b.oem", EGM2008.format(70), 5700)
    assert absolute.max() < 2.0 and relative.max() < 0.2


def test_the_truth_follows_capstone_for_a_revolution():
    times, absolute, _ = misses(shared_file("flown"), "capstone.oem", None, HALO, 6.5 * 86400)
    assert absolute[times <= 86400].max() < 1e3 and absolute.max() < 25e3


def test_the_moons_full_field_in_its_true_axes_follows_lro_far_better_than_its_zonals():
    full, zonal = (
        misses(shared_file("flown"), "lro.oem", None, each, 4500)[1].max() for each in (GRAIL.format(150), HALO)
    )
    assert full < zonal / 50


@pytest.mark.long
def test_the_filter_stays_within_its_sigmas_on_a_real_formation():
    errors = np.array([formation_errors(shared_file("flown"), seed)[0] for seed in range(10)])
    assert np.mean(np.abs(errors) < 3) > 0.99
    assert np.mean(errors**2) < chi2.ppf(0.995, 60) / 60


@pytest.mark.long
def test_a_target_that_follows_its_file_is_on_it_and_its_neighbour_feels_the_same(operator):
    folder = shared_file("flown")
    times, states = states_in(folder / "grace-a.oem", "earth", 5700)
    text = f'''target = {{ file = "{(folder / "grace-a.oem").as_posix()}", follows_file = FOLLOWS }}
        chaser.position_m = [0, -100, 0]
        fsw.cycle_s = 4
        step = [{{ do = "coast", duration_s = {times[-1]} }}]'''
    follows, coasts = (
        operator.ask("run", operator.write("a.toml", text.replace("FOLLOWS", word))) for word in ("true", "false")
    )
    assert follows["final_target_position_m"] == pytest.approx(states[-1, :3], abs=0.01)
    assert np.linalg.norm(coasts["final_target_position_m"] - states[-1, :3]) > 100
    assert follows["final_position_m"] == pytest.approx(coasts["final_position_m"], abs=0.1)


@pytest.mark.parametrize(("name", "environment"), [("grace-a.oem", ""), ("capstone.oem", HALO)])
def test_no_burn_is_found_where_there_was_none(name, environment):
    assert scenario_of(shared_file("flown"), name, None, environment).orbits.path.burns == ()


def test_the_jump_that_is_found_in_lros_file_is_where_the_full_field_loses_it():
    scenario = scenario_of(shared_file("flown"), "lro.oem", None, GRAIL.format(150))
    times, states = states_in(shared_file("flown") / "lro.oem", "moon", 7200)
    scenario.world.target_burns.count, beside = 0, scenario.orbits.relative_ric
    ends = [
        coast_from(scenario.world, Pair(as_motion(state), beside), time, 60.0, 5.0).target
        for time, state in zip(times, states, strict=True)
    ]
    jumps = np.linalg.norm(np.array(ends)[:-1, 1] - states[1:, 3:], axis=1)
    assert times[jumps.argmax()] == pytest.approx(scenario.orbits.path.burns[0].start_s, abs=60)
    assert np.median(jumps) < 1e-3 and jumps.max() > 0.3
