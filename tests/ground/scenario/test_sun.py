import numpy as np
import pytest

from ground.files.epochs import parse_epoch
from ground.scenario.sun import sun_direction_gcrf

OBLIQUITY = np.radians(23.4393)


# Near 2000 the equinox of date is that of GCRF. The instants are almanac values, for the apparent Sun.
@pytest.mark.parametrize(
    ("instant", "expected"),
    [
        ("2000-03-20T07:35Z", [1.0, 0.0, 0.0]),
        ("2000-06-21T01:48Z", [0.0, np.cos(OBLIQUITY), np.sin(OBLIQUITY)]),
        ("2000-09-22T17:28Z", [-1.0, 0.0, 0.0]),
    ],
)
def test_the_sun_is_on_its_marks_at_the_equinoxes_and_the_solstice(instant, expected):
    # Aberration, nutation and nine months of precession add up to less than 0.02 deg.
    assert np.linalg.norm(sun_direction_gcrf(parse_epoch(instant)) - expected) < np.radians(0.02)


def test_the_direction_is_in_gcrf_and_not_of_date():
    # By the March equinox of 2024 precession, at 50.29 arcsec a year, had moved the equinox 0.338 deg west.
    x, y, z = sun_direction_gcrf(parse_epoch("2024-03-20T03:06Z"))
    longitude = np.arctan2(y * np.cos(OBLIQUITY) + z * np.sin(OBLIQUITY), x)
    assert np.degrees(longitude) == pytest.approx(-0.338, abs=0.01)


@pytest.mark.filterwarnings("error")
def test_a_distant_year_gives_a_unit_vector_and_no_warning():
    assert np.linalg.norm(sun_direction_gcrf(parse_epoch("2150-01-01"))) == pytest.approx(1.0)
