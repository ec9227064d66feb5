import numpy as np
import pytest

from fsw.astro.earth import RADIUS
from fsw.astro.vectors import X_AXIS, Y_AXIS, Z_AXIS, ZERO, Vec3
from sim.sensors.camera import Camera, is_visible

OBSERVER = X_AXIS * (2.0 * RADIUS)  # from here the limb is 30 degrees from the nadir


def from_nadir(degrees):
    return Vec3(-np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0.0) * 100.0


@pytest.mark.parametrize(("beyond", "visible"), [(-0.01, False), (0.01, True)])
class TestExclusion:
    def test_the_sun_blinds_the_camera_within_its_exclusion_angle(self, beyond, visible):
        camera = Camera.new(sun_exclusion=np.radians(40))
        assert is_visible(camera, OBSERVER, from_nadir(130 + beyond), Y_AXIS) is visible

    @pytest.mark.parametrize("margin", [0, 10, -20])
    def test_the_earth_hides_the_target_out_to_its_limb_and_the_margin(self, beyond, visible, margin):
        camera = Camera.new(limb_exclusion=np.radians(margin))
        assert is_visible(camera, OBSERVER, from_nadir(30 + margin + beyond), Z_AXIS) is visible

    def test_the_shadow_is_as_wide_as_the_earth_and_is_judged_at_the_target(self, beyond, visible):
        camera, observer = Camera.new(needs_sunlight=True), OBSERVER + Y_AXIS * (RADIUS - 100.0)
        assert is_visible(camera, observer, Y_AXIS * (100.0 + beyond), -X_AXIS) is visible


@pytest.mark.parametrize(("needs_sunlight", "sun"), [(True, X_AXIS), (False, -X_AXIS)], ids=["noon", "infrared"])
def test_the_shadow_matters_only_at_night_and_to_a_camera_that_needs_sunlight(needs_sunlight, sun):
    assert is_visible(Camera.new(needs_sunlight=needs_sunlight), OBSERVER, from_nadir(90), sun)


def test_there_is_no_direction_to_see_at_zero_range():
    assert not is_visible(Camera.new(limb_exclusion=-np.pi), OBSERVER, ZERO, Z_AXIS)
