"""A radio that measures the range to the target, and its rate."""

from fsw.astro.vectors import Motion, dot, norm, unit
from fsw.kernels.kernel import kernel
from sim.noise import Bias, Stream, gaussian
from sim.parameters import Ranging
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Record


class RangingErrors(Record):
    noise: Stream
    range_bias: Bias  # its first value


@kernel
def read_ranging(errors: RangingErrors, ranging: Ranging, relative: Motion, is_clear: bool, out: SensorPacket) -> None:
    noise, distance = gaussian(errors.noise, 1.0), norm(relative.position)
    out.ranging_valid = is_clear and 0.0 < distance <= ranging.max_range
    if out.ranging_valid:
        out.ranging_range_m = distance + errors.range_bias.value[0] + noise.x * ranging.range_noise
        out.ranging_rate_m_s = dot(unit(relative.position), relative.velocity) + noise.y * ranging.rate_noise
