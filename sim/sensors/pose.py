"""The place and the attitude of the target's port, in the chaser's body axes."""

from fsw.astro.rotations import body_axes, compose, inverse, quaternion, rotate, store_quaternion, turn
from fsw.astro.vectors import X_AXIS, angle_between, norm, store, vec
from fsw.kernels.kernel import on_demand
from sim.noise import gaussian
from sim.parameters import TruthParameters
from sim.sensors.errors import SensorErrors
from sim.sensors.scene import Scene, is_in_view, sight_gcrf
from telemetry_defs.dictionary import SensorPacket


@on_demand
def read(errors: SensorErrors, world: TruthParameters, which: int, scene: Scene, out: SensorPacket) -> None:
    sensor, drawn, port = world.pose, errors.pose, world.ports.target
    moved, turned = gaussian(drawn.noise, sensor.position_noise), gaussian(drawn.noise, sensor.angle_noise)
    port_gcrf = sight_gcrf(scene) + rotate(scene.target_attitude, vec(port.position))
    sight = body_axes(scene.attitude) @ port_gcrf - vec(sensor.mount)
    frame = compose(inverse(scene.attitude), compose(scene.target_attitude, quaternion(port.frame)))
    faces = not sensor.max_aspect or angle_between(rotate(frame, X_AXIS), -sight) <= sensor.max_aspect
    out.pose_valid = (
        norm(sight) <= sensor.max_range and faces and is_in_view(sensor.boresight, sensor.field_of_view, sight)
    )
    if out.pose_valid:
        store(out.pose_position_m, sight + vec(drawn.position_bias.value) + moved)
        store_quaternion(out.pose_attitude, compose(turn(vec(drawn.angle_bias.value) + turned), frame))
