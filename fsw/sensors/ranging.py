"""Range and range rate to the target: the third sensor suite of Woffinden, Shuster, Geller and Bieniawski."""

from fsw.astro.vectors import ZERO, Mat3, Vec3, dot, norm, store
from fsw.kernels.kernel import on_demand
from fsw.navigation.core import Update
from fsw.navigation.line_of_sight import SHORTEST_RANGE_M
from fsw.navigation.partials import add_by_separation, separation
from fsw.navigation.state import Estimate
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket


@on_demand
def linearise(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, which: int, shift: Vec3, update: Update
) -> bool:
    offset, velocity = separation(estimate)
    distance, model = norm(offset), tuning.ranging
    if distance < SHORTEST_RANGE_M:
        return False
    along = offset / distance
    rate, predicted = dot(along, velocity), distance + estimate.ranging_range_bias[0]
    store(update.innovation, Vec3(sensors.ranging_range_m - predicted, sensors.ranging_rate_m_s - rate, 0.0))
    store(update.noise_variance, Vec3(model.range_noise**2, model.rate_noise**2, 1.0))
    add_by_separation(
        estimate, Mat3(along, (velocity - along * rate) / distance, ZERO), Mat3(ZERO, along, ZERO), update
    )
    return True
