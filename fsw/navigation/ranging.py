"""Range and range rate to the target: the third sensor suite of Woffinden, Shuster, Geller and Bieniawski."""

from fsw.astro.matrices import add_block, fill
from fsw.astro.vectors import ZERO, Mat3, Vec3, dot, motion, norm, store
from fsw.kernels.kernel import kernel
from fsw.navigation.core import Update
from fsw.navigation.estimate import POSITION, RANGE_BIAS, TARGET_POSITION, Estimate, is_cislunar
from fsw.navigation.line_of_sight import SHORTEST_RANGE_M
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket


@kernel
def linearise_ranging(estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, update: Update) -> bool:
    offset, velocity = motion(estimate.chaser_gcrf) - motion(estimate.target_gcrf)
    distance, model = norm(offset), tuning.ranging
    if not is_cislunar(estimate) or distance < SHORTEST_RANGE_M:
        return False
    along = offset / distance
    rate, predicted = dot(along, velocity), distance + estimate.length_biases[2]
    store(update.innovation, Vec3(sensors.ranging_range_m - predicted, sensors.ranging_rate_m_s - rate, 0.0))
    store(update.noise_variance, Vec3(model.range_noise**2, model.rate_noise**2, 1.0))
    fill(update.jacobian, 0.0)
    for first, sign in ((POSITION, 1.0), (TARGET_POSITION, -1.0)):
        add_block(update.jacobian, 0, first, Mat3(along, (velocity - along * rate) / distance, ZERO), sign)
        add_block(update.jacobian, 0, first + 3, Mat3(ZERO, along, ZERO), sign)
    update.jacobian[0, RANGE_BIAS] = 1.0
    return True
