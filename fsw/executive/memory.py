"""The executive's memory: its own record, then three table buffers, then what is kept for late packets."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.cycle import FlightState, initial_state, stand_by
from fsw.kernels.kernel import Bytes, in_python, portable
from fsw.kernels.memory import bytes_of, integers_of, member_reader, rows_reader
from fsw.late import PAST_CYCLES, History, Past
from fsw.navigation.core import MAX_STATES
from fsw.navigation.state import BEFORE_COVARIANCE, Estimate
from fsw.parameters import FlightParameters
from fsw.parts import bit_of, fitted_parts, fitted_sensors
from fsw.protection.tube import MAX_SEGMENTS
from fsw.sequencer.certificate import Certificate
from fsw.sequencer.steps import MAX_STEPS
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, Step, TubeSegment
from telemetry_defs.records import Floats, Record, offset_of
from telemetry_defs.suite import MEASUREMENTS

BUFFERS, NO_BUFFER = 3, -1
SPARE_SEGMENTS = MAX_SEGMENTS - MAX_STEPS
_MOST_TERMS = MAX_STATES + 2 * 12 * 12  # the diagonal, both vehicles' motion, and the target's rotation


class Setup(Record):
    """What follows from the parameters, but takes more than a kernel to work out."""

    most_steps: int  # of a table
    keeps_history: bool  # for late packets, without which only lockstep is possible
    fitted: int  # a bit for each part that can be inhibited
    measures_position: bool
    measures_attitude: bool
    first_estimate: Annotated[NDArray[np.int64], np.dtype((np.int64, BEFORE_COVARIANCE))]  # as words of memory
    term_count: int  # nonzero elements of the initial covariance
    term_places: Annotated[NDArray[np.int64], np.dtype((np.int64, _MOST_TERMS))]  # row by row
    terms: Annotated[Floats, np.dtype((np.float64, _MOST_TERMS))]


class Executive(Record):
    cycles: int
    time_s: float  # of the latest cycle
    loaded: int  # this, `scheduled` and `flying` are numbers of buffers
    scheduled: int
    flying: int
    validated: bool
    setup: Setup
    sensors: SensorPacket
    actuators: ActuatorPacket
    navigation: NavigationPacket
    state: FlightState


class LatePackets(Record):
    """What is kept for late sensor packets. It is in the memory only if `setup.keeps_history`."""

    history: History
    pasts: Annotated[NDArray[Any], np.dtype((Past.layout(), PAST_CYCLES))]


EXECUTIVE_BYTES, CERTIFICATE_BYTES, STEP_BYTES, SEGMENT_BYTES, _LATE_BYTES = (
    kind.layout().itemsize for kind in (Executive, Certificate, Step, TubeSegment, LatePackets)
)
SENSORS_AT, _FIRST_ESTIMATE = offset_of(Executive, "sensors"), offset_of(Setup, "first_estimate")
executive_at, certificate_at, steps_at = member_reader(Executive), member_reader(Certificate), rows_reader(Step)
_late_packets_at = member_reader(LatePackets)


def setup_of(parameters: FlightParameters, most_steps: int = MAX_STEPS, keeps_history: bool = True) -> Setup:
    estimate, sensors = initial_state(parameters).estimate, fitted_sensors(parameters)
    measured = [taken.measurement for taken in MEASUREMENTS if taken.sensor.name in sensors]
    places = np.flatnonzero(estimate.covariance.view(np.int64))
    setup = Setup.new(
        most_steps=most_steps,
        keeps_history=keeps_history,
        fitted=sum(map(bit_of, fitted_parts(parameters))),
        measures_position=any(each.locates for each in measured),
        measures_attitude=any(each.trust == "attitude" for each in measured),
        first_estimate=integers_of(estimate)[:BEFORE_COVARIANCE],
        term_count=len(places),
    )
    setup.term_places[: len(places)], setup.terms[: len(places)] = places, estimate.covariance.ravel()[places]
    return setup


def _copy_by_numpy(source: Bytes, out: Bytes) -> None:
    out[: len(source)] = source


@in_python(_copy_by_numpy)
def copy_bytes(source: Bytes, out: Bytes) -> None:
    for index in range(len(source)):
        out[index] = source[index]


@portable
def image_bytes(step_count: int, segment_count: int) -> int:
    return CERTIFICATE_BYTES + step_count * STEP_BYTES + segment_count * SEGMENT_BYTES


@portable
def buffer_at(setup: Setup, buffer: int) -> int:
    """The offset in bytes. A buffer holds an image, with a blank row between its steps and its tube."""
    return EXECUTIVE_BYTES + buffer * image_bytes(setup.most_steps + 1, setup.most_steps + SPARE_SEGMENTS)


@portable
def memory_bytes(setup: Setup) -> int:
    return buffer_at(setup, BUFFERS) + (_LATE_BYTES if setup.keeps_history else 0)


@portable
def late_packets(memory: Bytes) -> LatePackets:
    return _late_packets_at(memory, buffer_at(executive_at(memory, 0).setup, BUFFERS))


@portable
def start_covariance(setup: Setup, estimate: Estimate) -> None:
    covariance, places, terms = estimate.covariance, setup.term_places, setup.terms
    covariance[:] = 0.0
    for term in range(setup.term_count):
        covariance[places[term] // MAX_STATES, places[term] % MAX_STATES] = terms[term]


@portable
def start(memory: Bytes, setup: Setup, parameters: FlightParameters) -> None:
    """Start in standby, with the estimate on the nominal. The memory must be all zero."""
    executive = executive_at(memory, 0)
    state = executive.state
    copy_bytes(bytes_of(setup), bytes_of(executive.setup))
    executive.loaded = executive.scheduled = executive.flying = NO_BUFFER
    copy_bytes(bytes_of(setup)[_FIRST_ESTIMATE : _FIRST_ESTIMATE + 8 * BEFORE_COVARIANCE], bytes_of(state.estimate))
    start_covariance(setup, state.estimate)
    copy_bytes(bytes_of(parameters.forces.earth_moon), bytes_of(state.estimate.earth_moon))
    stand_by(state, parameters)
    if setup.keeps_history:
        late_packets(memory).history.end = -1
