"""The shared cases, each of which stands for a kind of fault."""

import numpy as np
import pytest

from ground.errors import InputError
from ground.files.orbit_files import read_state
from tests.ground.files.zonal_orbits import zonal
from tests.shared_files import shared_file

BY_SKYFIELD = [100408.775, 6918169.38, -1995.540]


def read(name, wanted=None):
    return read_state(shared_file(f"cases/orbit-files/{name}"), wanted, None, zonal)


@pytest.mark.parametrize("wanted", ["CLIENT", "2025-001B", "25001b"])
def test_objects_that_share_a_placeholder_number_are_told_apart(wanted):
    state = read("shared-number.tle", wanted)
    assert state.position == pytest.approx(BY_SKYFIELD, abs=0.01)
    assert not state.warnings


@pytest.mark.parametrize("wanted", [None, 99999])
def test_a_shared_number_chooses_neither(wanted):
    with pytest.raises(InputError, match=r"2 objects.*SERVICER.*CLIENT"):
        read("shared-number.tle", wanted)


def test_a_reissued_element_set_replaces_the_first():
    state = read("reissued.tle")
    assert state.position == pytest.approx(BY_SKYFIELD, abs=0.01)
    assert "used: element set 102" in state.warnings[0]


@pytest.mark.parametrize("name", ["blank-before-covariance-stop.oem", "no-interpolation-degree.oem", "meta-start.opm"])
def test_a_lapse_in_an_unused_part_is_passed_over(name):
    state = read(name)
    assert state.position == pytest.approx([6878000, 0, 0], abs=1e-6)
    assert (state.warnings, state.burns_of(600)) == ((), ())


def test_the_covariance_before_a_blank_line_is_read():
    assert read("blank-before-covariance-stop.oem").covariance_of() == pytest.approx(np.eye(6))


@pytest.mark.parametrize("name", ["blank-derivative.tle", "no-mean-motion-dot.omm"])
def test_missing_derivatives_of_the_mean_motion_change_nothing(name):
    # SERVICER has the same elements, with the derivatives.
    assert read(name).position == pytest.approx(read("shared-number.tle", "SERVICER").position, abs=1e-3)


def test_a_cdm_with_no_state_says_so():
    with pytest.raises(InputError, match="no state vector"):
        read("conjunction.cdm")


def test_the_targets_burn_is_offered():
    (burn,) = read("burns-at-60-s.opm").burns_of(600)
    assert (burn.start_s, burn.duration_s, burn.axes, burn.inferred) == (60, 0, "ric", False)
    assert burn.delta_v == pytest.approx([0, 1.6, 0])
