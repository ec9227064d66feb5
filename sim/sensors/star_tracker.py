"""The chaser's attitude. Okasha (2012), eq. 5.20."""

import math

from fsw.astro.rotations import Quaternion, compose, store_quaternion, turn
from fsw.astro.vectors import Vec3, times, vec
from fsw.kernels.kernel import kernel
from sim.noise import gaussian
from sim.parameters import SensorFigures, TruthParameters
from sim.sensors.errors import SensorDraws, SensorErrors
from sim.sensors.scene import Scene
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import STAR_TRACKER


class StarTracker(SensorFigures):
    sensor = STAR_TRACKER


class StarTrackerErrors(SensorDraws):
    sensor = STAR_TRACKER


@kernel
def read_star_tracker(errors: StarTrackerErrors, tracker: StarTracker, attitude: Quaternion, out: SensorPacket) -> None:
    mounted = compose(attitude, turn(vec(errors.misalignment.value)))
    sigmas = Vec3(tracker.noise, tracker.noise, math.sqrt(tracker.noise**2 + tracker.roll_noise**2))
    out.star_tracker_valid = True
    store_quaternion(out.star_tracker_attitude, compose(mounted, turn(times(gaussian(errors.noise, 1.0), sigmas))))


@kernel
def read(errors: SensorErrors, world: TruthParameters, which: int, scene: Scene, out: SensorPacket) -> None:
    read_star_tracker(errors.star_tracker, world.star_tracker, scene.attitude, out)
