"""Runs a log's measurements through a retuned filter. The burns stay as they were flown."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fsw.astro.vectors import motion, norm, store, transpose, vec
from fsw.control.jets import forget_measured, keep_accounts, speed_variance
from fsw.control.steering import PULSE
from fsw.cycle import FlightState, initial_state, navigate, note_firing
from fsw.kernels.kernel import bind, kernel
from fsw.navigation.passes import SCHEDULED
from fsw.navigation.state import dcm_body_from_ric
from fsw.needs import require_plugins
from fsw.parameters import FlightParameters
from fsw.parts import PARTS, bit_of, shown_name
from fsw.telemetry import report_estimate
from ground.errors import InputError
from ground.files.epochs import parse_epoch
from ground.files.tables import parse
from ground.scenario.flight import flight_parameters
from ground.scenario.orbits import Orbits
from ground.scenario.schema import ScenarioFile
from ground.scenario.settings import with_settings
from ground.scenario.truth import truth_parameters
from ground.telemetry.channels import CHANNELS, Records, measurements_of
from ground.telemetry.packets import (
    SIGMA_OF,
    Block,
    Unpacker,
    entry_blocks,
    is_within_3sigma,
    joined,
    packets_in,
    unreadable,
)
from ground.telemetry.story import Story
from telemetry_defs.codec import MalformedMessage
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, code
from telemetry_defs.log import LogReader
from telemetry_defs.records import as_dict, assign

_OF_THE_FILTER = ("model", "forces", "filter", "start")
_FORMAT_WITH_BIAS_STATES = 4
_LATEST_CYCLES = 256  # by which a sensor packet may follow its cycle in the log


@dataclass(frozen=True)
class Performance:
    """Errors and sigmas are root mean squares over the flight, of all three axes together. NaN without truth."""

    position_error_m: float
    position_sigma_m: float
    velocity_error_m_s: float
    velocity_sigma_m_s: float
    within_3sigma: float
    residual_rms: float  # in sigmas: 1 in a filter that is tuned well
    rejected_readings: int


@dataclass(frozen=True)
class Refiltered:
    cycles: int
    truncated: bool
    changed: list[str]  # the flight parameters
    logged: Performance
    retuned: Performance
    largest_difference_m: float
    largest_difference_at_s: float


class _Score:
    def __init__(self, parameters: FlightParameters) -> None:
        self._measured = measurements_of(parameters)
        self._sums: dict[str, list[float]] = {}
        self._rejected = 0

    def _note(self, key: str, values: Records) -> None:
        total = self._sums.setdefault(key, [0.0, 0.0])
        total[0], total[1] = total[0] + float(values.sum()), total[1] + values.size

    def add(self, estimates: Records, truths: Records) -> None:
        _, own, other = np.intersect1d(estimates["cycle"], truths["cycle"], return_indices=True)
        for key, sigma in SIGMA_OF.items():
            errors = estimates[key][own] - truths[key][other]
            self._note(key, np.sum(errors**2, axis=1))
            self._note(sigma, np.sum(estimates[sigma] ** 2, axis=1))
            self._note("inside", is_within_3sigma(errors, estimates[sigma][own]))
        for sensor in self._measured:
            residuals = CHANNELS[f"navigation.{sensor.field}.residual"].values(estimates)
            residuals = residuals[:, [k for k, value in enumerate(sensor.values) if value]]
            self._note("residual", residuals[np.isfinite(residuals)] ** 2)
            self._rejected += int(
                np.count_nonzero(estimates[sensor.field]["status"] == code("measurement", "rejected"))
            )

    @property
    def performance(self) -> Performance:
        means = {key: total / count if count else math.nan for key, (total, count) in self._sums.items()}
        position, velocity = ((math.sqrt(means[key]), math.sqrt(means[sigma])) for key, sigma in SIGMA_OF.items())
        return Performance(*position, *velocity, means["inside"], math.sqrt(means["residual"]), self._rejected)


@kernel
def filter_cycle(
    state: FlightState,
    parameters: FlightParameters,
    sensors: SensorPacket,
    fired: ActuatorPacket,
    out: NavigationPacket,
) -> None:
    estimate, firing = state.estimate, state.firing
    sensors.time_s, out.time_s, out.cycle = fired.time_s, fired.time_s, fired.cycle
    navigate(estimate, state.health, parameters, sensors)
    goes_on = firing.unfinished and fired.burn == PULSE
    firing.kind, firing.earlier = fired.burn, firing.earlier + norm(vec(firing.delta_v)) if goes_on else 0.0
    store(firing.delta_v, transpose(dcm_body_from_ric(estimate)) @ vec(fired.delta_v_m_s))
    firing.unfinished = fired.burn == PULSE and 0.0 < parameters.actuators.max_delta_v < 1.000001 * norm(
        vec(firing.delta_v)
    )
    if parameters.propulsion.nozzles.count:
        for nozzle in range(parameters.propulsion.nozzles.count):
            state.jets.on_times[nozzle] = fired.on_time_s[nozzle]
            firing.unfinished |= fired.burn == PULSE and fired.on_time_s[nozzle] * parameters.rate_hz > 0.999999
        forget_measured(state.jets, estimate, parameters, goes_on)
        keep_accounts(state.jets, firing, parameters)
    note_firing(estimate, state.health, parameters, firing)
    state.jets.speed_variance = speed_variance(estimate)
    for axis in range(3):
        estimate.commanded_spin_up[axis] = fired.torque_n_m[axis] / parameters.chaser_inertia[axis]
    report_estimate(estimate, parameters.filter.gate, out)


def _changes(before: dict[str, Any], after: dict[str, Any], into: Any, stem: str = "") -> Iterator[str]:
    for key, value in after.items():
        if isinstance(value, dict):
            yield from _changes(before[key], value, into[key], f"{stem}{key}.")
        elif value != before[key]:
            into[key] = value
            yield stem + key


def _retuned(story: Story, settings: Sequence[str], path: Path) -> tuple[FlightParameters, list[str]]:
    """The logged parameters, with what the settings change. The orbit is the log's, so no orbit file is needed."""
    if story.parameters is None or not story.truth_header:
        raise InputError(f"{path}: it does not hold its scenario, so --set has nothing to change")
    if story.flight_header["continues"]:
        raise InputError(f"{path}: it begins in flight, so a filter cannot be run from the start")
    parameters, text, source = story.parameters, story.truth_header["scenario"], f"the scenario of {path}"
    require_plugins(parameters, str(path))
    start = parameters.start
    orbits = Orbits(
        parse_epoch(story.truth_header["epoch_utc"]), motion(start.target_gcrf), motion(start.relative_ric), ()
    )
    files = [parse(ScenarioFile, each, source) for each in (text, with_settings(text, settings, source))]
    before, after = (as_dict(flight_parameters(file, truth_parameters(file, orbits))) for file in files)
    changed = list(_changes(before, {key: after[key] for key in _OF_THE_FILTER}, parameters))
    if before["rate_hz"] != after["rate_hz"] or "filter.estimates_attitude" in changed:
        raise InputError("--set: the rate and the gyro are those of the log, and cannot be changed")
    if story.flight_header["log_format"] < _FORMAT_WITH_BIAS_STATES:  # its noises covered biases that now have states
        assign(parameters.filter, after["filter"])
    if not changed:
        raise InputError(
            f"--set {' '.join(settings)}: that changes nothing in the filter. Try fsw.model, fsw.gate_sigma, "
            "fsw.accel_noise_m_s_sqrt_s, or the errors of a sensor, the thrusters or the start"
        )
    return parameters, changed


class _Rerun:
    def __init__(self, path: Path, story: Story, parameters: FlightParameters) -> None:
        self._state, self._parameters = initial_state(parameters), parameters
        self._bits = {shown_name(parameters, part): bit_of(part) for part in PARTS}
        self._inhibits = [event for event in story.events if event.name in ("part_inhibited", "part_enabled")][::-1]
        self._sensors, self._fired, self._out = (
            SensorPacket.array(1),
            ActuatorPacket.array(1),
            NavigationPacket.array(1),
        )
        self._cycle = bind(filter_cycle, self._state, parameters, self._sensors[0], self._fired[0], self._out[0])
        self._streams = {name: packets_in(LogReader(path), name) for name in ("sensors", "truth")}
        self._ahead: Block = {}

    def until(self, name: str, end_s: float) -> Records:
        """The records that have not been taken yet, up to that time."""
        ahead, lead_s = self._ahead, _LATEST_CYCLES / self._parameters.rate_hz
        while not (name in ahead and len(ahead[name].times) and ahead[name].times[-1] > end_s + lead_s):
            if (more := next(self._streams[name], None)) is None:
                break
            ahead[name] = joined([ahead[name], more] if name in ahead else [more])
        if name not in ahead:
            return NavigationPacket.array(0)
        taken = ahead[name].times <= end_s + 1e-9
        records, ahead[name] = ahead[name].records[taken], ahead[name].select(~taken)
        return records

    def run(self, burns: Records, logged: Records) -> Records:
        readings, health = self.until("sensors", burns["time_s"][-1]), self._state.health
        places = {round(stamp * self._parameters.rate_hz): row for row, stamp in enumerate(readings["time_s"].tolist())}
        tracked = np.sum(
            [(logged[name]["status"] > 0) << code("part", name) for name in SCHEDULED], axis=0
        )  # what the cameras tracked in the logged flight
        self._state.estimate.pass_end = math.inf
        estimates, silence = NavigationPacket.array(len(burns)), SensorPacket.array(1)[0]
        for index, time_s in enumerate(burns["time_s"].tolist()):
            while self._inhibits and self._inhibits[-1].time_s < time_s:
                event = self._inhibits.pop()
                bit = self._bits.get(event.values["part"], 0)
                health.inhibited = health.inhibited | bit if event.name == "part_inhibited" else health.inhibited & ~bit
            row = places.get(round(time_s * self._parameters.rate_hz))
            self._sensors[0], self._fired[0] = silence if row is None else readings[row], burns[index]
            self._state.estimate.tracked = tracked[index]
            if 0.0 <= time_s - self._state.estimate.time <= 86400.0:
                self._cycle()
            estimates[index] = self._out[0]
        return estimates


def _story_of(log: LogReader) -> Story:
    story = Story()
    for entries in entry_blocks(log):
        story.take([entry for entry in entries if entry[0] != "flight_header" or not story.flight_header])
    return story


@np.errstate(all="ignore")  # a filter that is tuned badly may overflow, which shows as figures not computed
def refilter(
    log: LogReader, settings: Sequence[str], progress: Callable[[float], None] = lambda share: None
) -> Refiltered:
    """Each reading is used at its own time, and parts are inhibited when they were. No monitor resets the filter."""
    try:
        story = _story_of(log)
        parameters, changed = _retuned(story, settings, log.path)
        rerun, scores, cycles, largest = (
            _Rerun(log.path, story, parameters),
            (_Score(parameters), _Score(parameters)),
            0,
            (0.0, 0.0),
        )
        for logged, burns in _cycles(log):
            retuned, truths = rerun.run(burns, logged), rerun.until("truth", logged["time_s"][-1])
            for score, estimates in zip(scores, (logged, retuned), strict=True):
                score.add(estimates, truths)
            apart = np.nan_to_num(np.linalg.norm(retuned["position_m"] - logged["position_m"], axis=1), nan=math.inf)
            largest = max(largest, (float(apart.max()), float(logged["time_s"][apart.argmax()])))
            cycles += len(logged)
            progress(log.bytes_read / log.size_bytes)
    except MalformedMessage as error:
        raise unreadable(log, error) from None
    if not cycles:
        raise InputError(f"{log.path}: it holds no cycle")
    truncated = log.truncated or "fsw" not in story.endings
    return Refiltered(cycles, truncated, changed, scores[0].performance, scores[1].performance, *largest)


def _cycles(log: LogReader) -> Iterator[tuple[Records, Records]]:
    """The navigation and the actuator packets, in step. A block may end between the two of a cycle."""
    unpacker, held = Unpacker(("navigation", "actuators")), Block()
    for entries in entry_blocks(log):
        for name, packets in unpacker.unpack(entries).items():
            held[name] = joined([held[name], packets] if name in held else [packets])
        if len(held) == 2 and (count := min(len(packets.times) for packets in held.values())):
            yield held["navigation"].records[:count], held["actuators"].records[:count]
            held = {name: packets.select(slice(count, None)) for name, packets in held.items()}
