"""The evidence on the sensors and the thrusters that builds up as the filter runs.

A burn that did not happen is found as in Willsky and Jones's likelihood-ratio test. The error that it would leave
in the estimate, its signature, is carried through the filter, and each innovation is weighed for and against it.

That test takes the innovations for independent. A considered bias is never corrected, so it stays in them, and chance
alone would pile up evidence. So the true variance of the test's sum is carried along too, and scales the evidence down.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.matrices import block
from fsw.astro.vectors import ZERO, Vec3, dot, motion, norm, store, transpose, unit, vec, vec_at
from fsw.kernels.kernel import Vector, kernel, portable
from fsw.kernels.memory import flags_of, numbers_of, offsets
from fsw.kernels.scratch import blank_matrix
from fsw.navigation.burns import reads_accelerometer, sensed_burn_doubt
from fsw.navigation.core import ABSENT, ACCEPTED, MAX_STATES, REJECTED, Update
from fsw.navigation.layout import VELOCITY
from fsw.navigation.state import MEASUREMENT_COUNT, Estimate, taken_span, update_of
from fsw.parameters import FilterTuning, FlightParameters
from fsw.parts import (
    bit_of,
)
from telemetry_defs.declarations import Reading, Sensor
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.records import Floats, Record, growing, offset_of
from telemetry_defs.suite import MEASUREMENTS, READINGS, noises_of, packet_key, tuning_path

CONVINCING = 30.0  # log of the likelihood ratio. Chance gives it in one test of e^30
_MOST_FROM_A_READING = 10.0  # so that it takes three
_REFUTED = -10.0
_SUSPECT = 3.0
DOUBTFUL = 2.0 / 3.0  # of the gate. A bias that the filter puts up with shows as a run of readings beyond it
_REPEATS_OF_FROZEN = 2
_LOCATES = np.array([taken.measurement.locates for taken in MEASUREMENTS])


class _Screened(NamedTuple):
    parts: int  # that its freezing takes out
    flag: int
    first: int  # of its numbers, of which up to three are compared
    size: int
    noise: int  # in the tuning


def _screened(sensor: Sensor, reading: Reading) -> _Screened:
    own = sum(bit_of(taken.part) for taken in MEASUREMENTS if taken.reading.name == reading.name)
    flag, first = offsets(SensorPacket, (f"{reading.name}_valid", packet_key(reading, reading.fields[0]))).tolist()
    noise = offset_of(FilterTuning, tuning_path(sensor, noises_of(sensor)[0])) // 8
    size = min(sum(field.size for field in reading.fields), 3)
    return _Screened(bit_of(sensor.name) or own, flag, first // 8, size, noise)


_SCREENED = np.array([_screened(sensor, reading) for sensor, reading in READINGS if sensor.screened])
_SCREENED_COUNT = len(_SCREENED)


class Health(Record):
    inhibited: int  # a mask of parts, as is the next
    frozen: int
    altered: bool  # a response or a command has changed the filter, so earlier cycles cannot be run again
    repeats: Annotated[NDArray[np.int64], growing(np.int64, _SCREENED_COUNT)]
    last_readings: Annotated[Floats, growing(np.float64, _SCREENED_COUNT, 3)]

    strikes: Annotated[NDArray[np.int64], growing(np.int64, MEASUREMENT_COUNT)]  # bad readings less good ones
    reversals: Annotated[NDArray[np.int64], growing(np.int64, MEASUREMENT_COUNT)]  # since it last had no strike
    last_rejected: Annotated[Floats, growing(np.float64, MEASUREMENT_COUNT, 3)]  # innovation; zero if it was accepted
    accepted_at: Annotated[Floats, growing(np.float64, MEASUREMENT_COUNT)]
    fixed_at: float  # when the position was last measured
    unsettled: int  # such measurements that a reset filter still needs
    settled_by: float

    watching: bool  # a burn is not yet known to have happened
    evidence: float  # that it did not
    signature: Annotated[Floats, growing(np.float64, MAX_STATES)]
    information: float  # the variance of the test's sum, if the innovations were independent
    excess: float  # what their correlation adds to that
    echo: Annotated[Floats, growing(np.float64, MAX_STATES)]  # covariance of the filter's errors with the sum


@kernel
def screen_frozen(health: Health, parameters: FlightParameters, sensors: SensorPacket) -> None:
    """A sensor with any noise never gives the same bits three times in a row."""
    numbers = numbers_of(sensors)
    for index in range(_SCREENED_COUNT):
        parts, flag, first, size, noise = _SCREENED[index]
        if flags_of(sensors)[flag] and numbers_of(parameters.filter)[noise] > 0.0:
            repeats = True
            for k in range(size):
                repeats &= numbers[first + k] == health.last_readings[index, k]
                health.last_readings[index, k] = numbers[first + k]
            health.repeats[index] = health.repeats[index] + 1 if repeats else 0
            health.frozen &= ~parts
            health.frozen |= parts if health.repeats[index] >= _REPEATS_OF_FROZEN else 0


@portable
def forget_burn(health: Health) -> None:
    health.watching, health.evidence, health.information, health.excess = False, 0.0, 0.0, 0.0
    health.signature[:] = health.echo[:] = 0.0


@kernel
def watch_burn(health: Health, estimate: Estimate, delta_v_ric: Vec3, begins: bool) -> None:
    """Add a burn to the signature. One that `begins` a pulse is tested by itself, unless the last is suspect."""
    if begins and health.evidence < _SUSPECT:
        forget_burn(health)
    if estimate.blocks.inertial:
        delta_v_ric = transpose(dcm_ric_from_gcrf(motion(estimate.target_gcrf))) @ delta_v_ric
    health.watching = True
    store(health.signature[VELOCITY:], vec_at(health.signature, VELOCITY) - delta_v_ric)


@kernel
def feel_burn(health: Health, estimate: Estimate, parameters: FlightParameters, sensors: SensorPacket) -> None:
    """Where the accelerometer reads the last cycle's burn, the estimate is right whatever happened."""
    if estimate.awaits_accelerometer and reads_accelerometer(estimate, sensors) and health.evidence < CONVINCING:
        forget_burn(health)
        commanded = vec(estimate.commanded_burn_body)
        shortfall = norm(commanded) - dot(vec(sensors.accelerometer_delta_v_m_s), unit(commanded))
        if shortfall > max(0.5 * norm(commanded), sensed_burn_doubt(estimate, parameters, 1.0 / parameters.rate_hz)):
            health.evidence = CONVINCING


@kernel
def _carry(errors: Vector, estimate: Estimate) -> None:
    before, moving = blank_matrix(1, MAX_STATES)[0], estimate.blocks.moving
    for i in range(estimate.state_count):
        before[i] = errors[i]
        errors[i] = before[i] * estimate.transition[i, i] if i >= moving else 0.0
    for j in range(estimate.state_count):
        if before[j] != 0.0:
            for i in range(moving):
                errors[i] += estimate.transition[i, j] * before[j]


@kernel
def _seen(errors: Vector, size: int, update: Update) -> Vec3:
    """Their share of the innovation. They become what the update leaves of them."""
    x = y = z = 0.0
    for j in range(size):
        error = errors[j]
        x, y, z = (
            x + update.jacobian[0, j] * error,
            y + update.jacobian[1, j] * error,
            z + update.jacobian[2, j] * error,
        )
    for j in range(size if update.status == ACCEPTED else 0):
        errors[j] -= update.gain[0, j] * x + update.gain[1, j] * y + update.gain[2, j] * z
    return Vec3(x, y, z)


@kernel
def _discount(health: Health) -> float:
    return 1.0 + health.excess / health.information if health.excess > 0.0 else 1.0


@kernel
def _follow_correlation(health: Health, size: int, update: Update, seen: Vec3) -> None:
    weighted = block(update.weight, 0, 0) @ seen
    health.information += dot(weighted, seen)
    health.excess += 2.0 * dot(weighted, _seen(health.echo, size, update))
    for j in range(size):
        health.echo[j] += (
            update.withheld[0, j] * seen.x + update.withheld[1, j] * seen.y + update.withheld[2, j] * seen.z
        )


@kernel
def _weigh_signature(health: Health, estimate: Estimate, update: Update, gate: float) -> None:
    seen = _seen(health.signature, estimate.state_count, update)
    residual = vec(update.innovation) - seen
    misfit = dot(residual, block(update.weight, 0, 0) @ residual)
    gain = 0.5 * (update.distance_squared - misfit)
    fits = misfit < gate**2 + 0.1 * update.distance_squared  # an outlier fits neither story
    total = health.evidence * _discount(health) + min(gain, _MOST_FROM_A_READING if fits else 0.0)
    if estimate.blocks.correlated and update.status == ACCEPTED:
        _follow_correlation(health, estimate.state_count, update, seen)
    health.evidence = total / _discount(health)


@kernel
def _count_reversal(health: Health, sensor: int, update: Update) -> None:
    """A filter that has gone astray, or a bias, gives innovations that keep their direction. Outliers do not."""
    before, now = vec(health.last_rejected[sensor]), vec(update.innovation)
    weighted = block(update.weight, 0, 0) @ before
    reverses = dot(now, weighted) < 0.25 * dot(before, weighted)
    health.reversals[sensor] = health.reversals[sensor] + reverses if health.strikes[sensor] else 0
    store(health.last_rejected[sensor], now if update.status == REJECTED else ZERO)


@kernel
def _is_doubtful(estimate: Estimate, update: Update, gate: float) -> bool:
    """A considered bias gives such runs by right. As its share of the innovation grows, the limit goes to the gate."""
    if update.distance_squared <= (DOUBTFUL * gate) ** 2:
        return False
    share = 0.0
    for row in range(3):
        for j in range(estimate.state_count if estimate.blocks.correlated else 0):
            share += update.jacobian[row, j] * update.withheld[row, j]
    return bool(update.distance_squared > ((DOUBTFUL + (1.0 - DOUBTFUL) * min(max(share, 0.0), 1.0)) * gate) ** 2)


@kernel
def weigh_readings(health: Health, estimate: Estimate, gate: float) -> None:
    """Call it once the filter has taken the cycle's measurements."""
    if health.watching:
        _carry(health.signature, estimate)
        if health.information:
            _carry(health.echo, estimate)
    for sensor in range(taken_span(estimate)):
        update = update_of(estimate, sensor)
        if update.status == ABSENT:
            continue
        is_good = update.status == ACCEPTED and not _is_doubtful(estimate, update, gate)
        if update.status in (ACCEPTED, REJECTED) and (health.strikes[sensor] or not is_good):
            _count_reversal(health, sensor, update)
        health.strikes[sensor] = max(health.strikes[sensor] + (-1 if is_good else 1), 0)
        if update.status == ACCEPTED:
            health.accepted_at[sensor] = estimate.time
            if _LOCATES[sensor]:
                health.fixed_at, health.unsettled = estimate.time, max(health.unsettled - 1, 0)
        if health.watching and update.status in (ACCEPTED, REJECTED):
            _weigh_signature(health, estimate, update, gate)
    if health.evidence < _REFUTED:
        forget_burn(health)
    if estimate.time >= health.settled_by:
        health.unsettled = 0
