"""The direction of the target, when the light allows. Stastny (2022), sections 4.2.3-4.2.4."""

import math

from fsw.astro.bodies import radius_of
from fsw.astro.earth import RADIUS
from fsw.astro.rotations import body_axes, rotate, turn
from fsw.astro.vectors import ZERO, Vec3, angle_between, cross, dot, norm, store, unit, vec
from fsw.kernels.kernel import kernel, on_demand
from sim.noise import gaussian
from sim.parameters import SensorFigures, TruthParameters
from sim.sensors.errors import SensorDraws, SensorErrors
from sim.sensors.scene import Scene, is_in_view, is_target_clear, sight_gcrf, sun_gcrf
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import CAMERA


class Camera(SensorFigures):
    sensor = CAMERA


class CameraErrors(SensorDraws):
    sensor = CAMERA


@kernel
def is_visible(camera: Camera, observer: Vec3, sight: Vec3, sun: Vec3, radius: float = RADIUS) -> bool:
    """All in GCRF. The limb is at asin(R / r), where eq. 4.23 has atan. The central body's shadow is a cylinder."""
    if norm(sight) == 0.0 or angle_between(sight, sun) < camera.sun_exclusion:
        return False
    if 0.0 < camera.max_range < norm(sight):
        return False
    limb = math.asin(min(radius / norm(observer), 1.0))
    if angle_between(sight, -observer) - limb < camera.limb_exclusion:
        return False
    target = observer + sight
    return not (camera.needs_sunlight and dot(target, sun) < 0.0 and norm(cross(target, unit(sun))) < radius)


@kernel
def read_camera(errors: CameraErrors, camera: Camera, sight_body: Vec3, visible: bool, out: SensorPacket) -> None:
    error = vec(errors.misalignment.value) + gaussian(errors.noise, camera.noise)
    sight_body -= vec(camera.mount)
    out.camera_valid = visible and is_in_view(camera.boresight, camera.field_of_view, sight_body)
    if out.camera_valid:
        store(out.camera_direction, rotate(turn(-error), unit(sight_body)))


@on_demand
def read(errors: SensorErrors, world: TruthParameters, which: int, scene: Scene, out: SensorPacket) -> None:
    sight = sight_gcrf(scene)
    observer = scene.target_gcrf.position - (ZERO if world.environment.linear else sight)
    mount = rotate(scene.attitude, vec(world.camera.mount))
    visible = is_target_clear(world, scene, out.time_s) and is_visible(
        world.camera, observer + mount, sight - mount, sun_gcrf(world, out.time_s), radius_of(world.environment.primary)
    )
    read_camera(errors.camera, world.camera, body_axes(scene.attitude) @ sight, visible, out)
