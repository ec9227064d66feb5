"""Frames, against example 3-15 of Vallado's Fundamentals of Astrodynamics and Applications."""

import re

import numpy as np
import pytest

from ground.errors import InputError
from ground.files.epochs import parse_epoch
from ground.files.orbit_files.reference_frames import to_gcrf

EPOCH = parse_epoch("2004-04-06T07:51:28.386009Z")
KILOMETRES = {
    "GCRF": [5102.5089579, 6123.0114007, 6378.1369282, -4.743220157, 0.790536497, 5.533755727],
    "TEME": [5094.1801621, 6127.6446595, 6380.3445327, -4.746131487, 0.785818041, 5.531931288],
    "TOD": [5094.5162030, 6127.3652784, 6380.3445327, -4.746088385, 0.786078324, 5.531931288],
    "MOD": [5094.0283745, 6127.8708164, 6380.2485164, -4.746263052, 0.786014045, 5.531790562],
    "ITRF": [-1033.4793830, 7901.2952754, 6380.3565958, -3.225636520, -2.872451450, 5.531924446],
}
STATES = {frame: 1000 * np.array(state) for frame, state in KILOMETRES.items()}
MILLIARCSECOND = np.radians(1e-3 / 3600)


def errors(state):
    return np.linalg.norm((state - STATES["GCRF"]).reshape(2, 3), axis=1)


def test_teme_reaches_gcrf_to_a_centimetre():
    state, warnings = to_gcrf(STATES["TEME"], "TEME", EPOCH)
    assert np.all(errors(state) < [0.01, 1e-5])
    assert not warnings


@pytest.mark.parametrize("frame", ["TOD", "MOD"])
def test_frames_of_date_reach_gcrf_within_the_difference_between_iau_models(frame):
    # The example uses the 1976 and 1980 models, whose equinox needed a correction of 52 mas that day.
    state, _ = to_gcrf(STATES[frame], frame, EPOCH)
    assert np.all(errors(state) < 52 * MILLIARCSECOND * np.linalg.norm(STATES[frame].reshape(2, 3), axis=1))


@pytest.mark.parametrize("frame", ["EME2000", "j2000"])
def test_eme2000_differs_from_gcrf_by_the_frame_bias(frame):
    # IERS Conventions (2010), chapter 5: the J2000 pole is at (-16.617, -6.819) mas, its equinox at -14.6.
    pole, equinox = to_gcrf(np.array([0.0, 0, 1, 1, 0, 0]), frame, EPOCH)[0].reshape(2, 3) / MILLIARCSECOND
    assert [pole[0], pole[1], equinox[1]] == pytest.approx([-16.617, -6.819, -14.6], abs=0.001)


def test_a_frame_epoch_freezes_a_frame_of_date():
    state, _ = to_gcrf(STATES["TEME"], "TEME", parse_epoch("2024-01-01"), frame_epoch=EPOCH)
    assert errors(state)[0] < 0.01


def test_an_earth_fixed_state_is_within_the_error_that_its_warning_states():
    state, (warning,) = to_gcrf(STATES["ITRF"], "ITRF-93", EPOCH)
    stated = float(re.search(r"up to (\d+) m", warning)[1])
    # UT1 - UTC was -0.44 s, half of its limit.
    assert 0.4 * stated < errors(state)[0] < 0.6 * stated
    assert errors(state)[1] < 0.2


def test_an_unknown_frame_is_refused_by_name():
    with pytest.raises(InputError, match="'RTN' is not supported"):
        to_gcrf(STATES["GCRF"], "RTN", EPOCH)
