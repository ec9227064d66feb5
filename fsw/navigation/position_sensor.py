"""The Cartesian measurement of relative position. Stastny (2022), eq. 4.35-4.38."""

from fsw.astro.matrices import add_diagonal, fill
from fsw.astro.vectors import Vec3, store, vec
from fsw.kernels.kernel import kernel
from fsw.navigation.core import Update
from fsw.navigation.estimate import POSITION
from fsw.parameters import FilterTuning
from telemetry_defs.dictionary import SensorPacket


@kernel
def linearise_position(tuning: FilterTuning, sensors: SensorPacket, position: Vec3, update: Update) -> bool:
    store(update.innovation, vec(sensors.position_m) - position)
    store(update.noise_variance, Vec3(1.0, 1.0, 1.0) * tuning.position_noise**2)
    fill(update.jacobian, 0.0)
    add_diagonal(update.jacobian, 0, POSITION, 1.0)
    return True
