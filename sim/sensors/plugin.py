"""The sensors that plug-ins add: the true reading is the plug-in's, and the errors are added here."""

import numpy as np

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.rotations import body_axes, compose, turn, wrap_angle
from fsw.astro.vectors import norm, product, transpose, unit, vec
from fsw.kernels.foreign import GIVEN_LENGTH, RESULT_LENGTH
from fsw.kernels.kernel import kernel, on_demand
from fsw.kernels.memory import flags_of, member_reader, numbers_of, offsets, places
from fsw.kernels.scratch import scratch_vector
from fsw.plugins.calls import READ, SEES, ask, give_axes, give_keys, give_state, give_sun
from sim.noise import derive, gaussian
from sim.parameters import SensorFigures, TruthParameters
from sim.sensors.errors import SensorDraws, SensorErrors, stream_at
from sim.sensors.scene import Scene, is_target_clear, sun_gcrf
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.dictionary.sensors import SENSORS, SLOTS
from telemetry_defs.suite import SOURCES


class PluginFigures(SensorFigures):
    sensor = SLOTS[0]


class PluginErrors(SensorDraws):
    sensor = SLOTS[0]


_FIRST, _NAMES = SENSORS.index(SLOTS[0]), [slot.name for slot in SLOTS]
_FIGURES, _figures_at = offsets(TruthParameters, _NAMES), member_reader(PluginFigures)
_ERRORS, _errors_at = offsets(SensorErrors, _NAMES), member_reader(PluginErrors)
_FLAGS = offsets(SensorPacket, (f"{name}_valid" for name in _NAMES))
_VALUES = places(SensorPacket, (f"{name}_values" for name in _NAMES))
_STREAMS = np.array(
    [
        offsets(SensorErrors, [f"{name}.noise", *(f"{each.draw}.stream" for each in SOURCES if each.owner == name)])
        for name in _NAMES
    ]
)


@kernel
def name_streams(errors: SensorErrors, world: TruthParameters) -> None:
    """By each sensor's own name, so that its draws do not depend on the slot that it gets."""
    for slot in range(len(_STREAMS)):
        part = _figures_at(world, _FIGURES[slot]).part
        for index in range(len(_STREAMS[slot]) if part.code else 0):
            derive(errors.plugins, part.label * len(_STREAMS[slot]) + index, stream_at(errors, _STREAMS[slot, index]))


@on_demand
def read(errors: SensorErrors, world: TruthParameters, which: int, scene: Scene, out: SensorPacket) -> None:
    slot, given, result = which - _FIRST, scratch_vector(GIVEN_LENGTH), scratch_vector(RESULT_LENGTH)
    sensor, drawn = _figures_at(world, _FIGURES[slot]), _errors_at(errors, _ERRORS[slot])
    noise, part, ric_from_gcrf = gaussian(drawn.noise, 1.0), sensor.part, dcm_ric_from_gcrf(scene.target_gcrf)
    if norm(scene.relative_ric.position) > sensor.max_range or not is_target_clear(world, scene, out.time_s):
        return
    mounted = compose(scene.attitude, turn(vec(drawn.misalignment.value)))
    give_state(given, out.time_s, scene.target_gcrf, scene.relative_ric, 0.0)
    give_axes(given, product(body_axes(mounted), transpose(ric_from_gcrf)))
    give_sun(given, ric_from_gcrf @ unit(sun_gcrf(world, out.time_s)))
    give_keys(given, part.numbers)
    result[0] = 1.0  # as it stays if there is no `sees`
    ask(part.code, SEES, given, result)
    if result[0] == 0.0:
        return
    is_sound = result[0] == result[0]
    ask(part.code, READ, given, result)
    flags_of(out)[_FLAGS[slot]] = True
    biases = (drawn.bias_x.value[0], drawn.bias_y.value[0], drawn.bias_z.value[0])
    sigmas = (sensor.noise_x, sensor.noise_y, sensor.noise_z)
    for k in range(min(part.value_count, 3)):
        value = result[k] + biases[k] + noise[k] * sigmas[k] if is_sound else np.nan
        numbers_of(out)[_VALUES[slot] + k] = wrap_angle(value) if part.angles >> k & 1 else value
