"""A radio that measures the range to the target, and its rate."""

from fsw.astro.vectors import Motion, dot, norm, unit
from fsw.kernels.kernel import kernel, on_demand
from sim.noise import gaussian
from sim.parameters import SensorFigures, TruthParameters
from sim.sensors.errors import SensorDraws, SensorErrors
from sim.sensors.scene import Scene, is_target_clear
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import RANGING


class Ranging(SensorFigures):
    sensor = RANGING


class RangingErrors(SensorDraws):
    sensor = RANGING


@kernel
def read_ranging(errors: RangingErrors, ranging: Ranging, relative: Motion, is_clear: bool, out: SensorPacket) -> None:
    noise, distance = gaussian(errors.noise, 1.0), norm(relative.position)
    out.ranging_valid = is_clear and 0.0 < distance <= ranging.max_range
    if out.ranging_valid:
        out.ranging_range_m = distance + errors.range_bias.value[0] + noise.x * ranging.range_noise
        out.ranging_rate_m_s = dot(unit(relative.position), relative.velocity) + noise.y * ranging.rate_noise


@on_demand
def read(errors: SensorErrors, world: TruthParameters, which: int, scene: Scene, out: SensorPacket) -> None:
    read_ranging(errors.ranging, world.ranging, scene.relative_ric, is_target_clear(world, scene, out.time_s), out)
