"""The Cartesian measurement of relative position. Stastny (2022), eq. 4.35-4.38."""

from fsw.astro.matrices import set_identity
from fsw.astro.vectors import Vec3, store, vec
from fsw.kernels.kernel import on_demand
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.core import Update
from fsw.navigation.partials import add_by_relative
from fsw.navigation.state import Estimate
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket


@on_demand
def linearise(
    estimate: Estimate, tuning: FilterTuning, sensors: SensorPacket, which: int, shift: Vec3, update: Update
) -> bool:
    position, by_relative = vec(estimate.relative_ric) + shift, scratch_matrix(3, 6)
    store(update.innovation, vec(sensors.position_m) - position - vec(estimate.position_bias))
    store(update.noise_variance, Vec3(1.0, 1.0, 1.0) * tuning.position_noise**2)
    set_identity(by_relative)
    add_by_relative(estimate, by_relative, update)
    return True
