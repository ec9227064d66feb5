"""The safety ellipse: centred, offset or walking. Gaylor and Barbee, eq. 9 and 13."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fsw.guidance.safety_ellipse import LEAST_TILT_DEG as LEAST_TILT_DEG, radial_bias
from ground.errors import Impossible
from telemetry_defs.records import Floats

ROOM = 1.01  # a value that is offered as the nearest lies this far inside its limit


@dataclass(frozen=True)
class Ellipse:
    rate_rad_s: float  # the target's mean motion
    radial_m: float  # their x_max
    cross_track_m: float  # their z_max; its sign is the tilt's
    centre_m: float = 0.0  # in-track, when the phase is 90 degrees
    walk_m_s: float = 0.0

    @property
    def tilt_deg(self) -> float:
        return math.degrees(math.atan2(self.cross_track_m, 2.0 * self.radial_m))

    @property
    def bias_m(self) -> float:
        """The height of its centre."""
        return radial_bias(self.walk_m_s, self.rate_rad_s)

    def state(self, phase: ArrayLike) -> Floats:
        """Position and velocity at each polar angle [rad], which grows at the mean motion."""
        sine, cosine, n = np.sin(phase), np.cos(phase), self.rate_rad_s
        along = self.centre_m + self.walk_m_s * np.subtract(phase, math.pi / 2.0) / n
        x, z = self.radial_m, self.cross_track_m
        position = [x * sine + self.bias_m, 2.0 * x * cosine + along, z * cosine]
        return np.stack([*position, x * n * cosine, self.walk_m_s - 2.0 * x * n * sine, -z * n * sine], axis=-1)

    @property
    def clearance_m(self) -> float:
        """Its least distance from the in-track axis; negative if it does not go round that axis."""
        position = self.state(np.linspace(-math.pi, math.pi, 1441))
        return math.copysign(np.hypot(position[:, 0], position[:, 2]).min(), self.radial_m - abs(self.bias_m))

    def check(self, radius_m: float) -> None:
        """Raises Impossible unless it stays that far from the in-track axis, wherever along it the target is."""
        least_m = max(ROOM * radius_m, 1e-3)
        if self.radial_m <= radius_m:
            raise Impossible(f"an ellipse {self.radial_m:g} m high comes within {radius_m:g} m", "radial_m", least_m)
        flattest, steepest = (
            2.0 * self.radial_m * math.tan(math.radians(t)) for t in (LEAST_TILT_DEG, 90 - LEAST_TILT_DEG)
        )
        if not max(radius_m, flattest) < abs(self.cross_track_m) < steepest:
            tilt = f"a tilt of {self.tilt_deg:.3g} degrees" if self.cross_track_m else "no tilt"
            nearest = min(max(abs(self.cross_track_m), least_m, ROOM * flattest), steepest / ROOM)
            raise Impossible(
                f"an ellipse with {tilt} does not clear the velocity axis",
                "cross_track_m",
                math.copysign(nearest, self.cross_track_m),
            )
        if self.clearance_m <= radius_m:
            works, fails = 0.0, self.walk_m_s
            for _ in range(40):
                walk = (works + fails) / 2.0
                is_clear = Ellipse(self.rate_rad_s, self.radial_m, self.cross_track_m, 0.0, walk).clearance_m > radius_m
                works, fails = (walk, fails) if is_clear else (works, walk)
            reason = f"a walk of {self.walk_m_s:g} m/s moves the ellipse {abs(self.bias_m):.4g} m off the velocity axis"
            raise Impossible(f"{reason}, so it no longer clears {radius_m:g} m round it", "walk_m_s", works / ROOM)
