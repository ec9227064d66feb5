"""Both vehicles' orbits as CCSDS Orbit Ephemeris Messages. The standard allows one object in a file."""

import datetime
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.outputs import check_replaceable, whole_file
from ground.telemetry.channels import Records
from ground.telemetry.export import next_multiple
from ground.telemetry.packets import entry_blocks, packets_in, unreadable
from ground.telemetry.story import Story
from telemetry_defs import VERSION
from telemetry_defs.codec import MalformedMessage
from telemetry_defs.log import LogReader
from telemetry_defs.records import Floats

_MARK = "COMMENT Exported by proxops"


def _inertial(records: Records) -> Floats:
    """The chaser's GCRF state, and then the target's."""
    position, velocity = records["target_position_m"], records["target_velocity_m_s"]
    radius, momentum = np.linalg.norm(position, axis=1, keepdims=True), np.cross(position, velocity)
    radial, normal = position / radius, momentum / np.linalg.norm(momentum, axis=1, keepdims=True)
    axes = np.stack([radial, np.cross(normal, radial), normal], axis=2)
    offset, drift = (np.einsum("nij,nj->ni", axes, records[key]) for key in ("position_m", "velocity_m_s"))
    return np.hstack([position + offset, velocity + drift + np.cross(momentum / radius**2, offset), position, velocity])


def _states(log: LogReader, source: str, every_s: float) -> Iterator[tuple[float, list[float]]]:
    """In km and km/s, at times that rise, up to the last."""
    due_s, latest_s, held = 0.0, -1.0, None
    for times, records in packets_in(log, source):
        with np.errstate(all="ignore"):
            states = _inertial(records) / 1e3
        known = np.isfinite(states).all(axis=1)
        for time_s, state in zip(times[known].tolist(), states[known].tolist(), strict=True):
            if time_s > latest_s:
                latest_s, held = time_s, (time_s, state)
                if time_s >= due_s:
                    yield held
                    due_s, held = next_multiple(time_s, every_s), None
    if held:
        yield held


def _opening(log: LogReader) -> Story:
    story = Story()
    try:
        story.take([entry for entry in next(entry_blocks(log)) if entry[0] == "truth_header"])
    except MalformedMessage as error:
        raise unreadable(log, error) from None
    return story


def _head(vehicle: str, remarks: list[str], span: list[str]) -> str:
    now = datetime.datetime.now(datetime.UTC)
    lines = ["CCSDS_OEM_VERS = 2.0", f"{_MARK} {VERSION}", *(f"COMMENT {remark}" for remark in remarks)]
    lines += [f"CREATION_DATE = {now:%Y-%m-%dT%H:%M:%S}", "ORIGINATOR = PROXOPS", "", "META_START"]
    lines += [f"OBJECT_NAME = {vehicle}", "OBJECT_ID = UNKNOWN", "CENTER_NAME = EARTH", "REF_FRAME = GCRF"]
    lines += ["TIME_SYSTEM = UTC", f"START_TIME = {span[0]}", f"STOP_TIME = {span[-1]}", "META_STOP", "", ""]
    return "\n".join(lines)


def _write_states(
    states: Iterator[tuple[float, list[float]]], epoch: Epoch, bodies: list[IO[str]]
) -> tuple[int, list[str]]:
    count = 0
    span: list[str] = []
    for count, (time_s, state) in enumerate(states, 1):  # noqa: B007
        span = [*span[:1], epoch.plus(time_s).utc_text().removesuffix("Z")]
        for body, own in zip(bodies, (state[:6], state[6:]), strict=True):
            body.write("{} {:.9f} {:.9f} {:.9f} {:.12f} {:.12f} {:.12f}\n".format(span[-1], *own))
    return count, span


def export_oem(
    path: Path,
    output: Path,
    estimated: bool = False,
    every_s: float = 0.0,
    epoch: str | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[list[Path], int, bool]:
    """The chaser's file and the target's, the number of states in each, and whether the log was cut short."""
    log = LogReader(path)
    story, outputs = _opening(log), [output, output.with_name(f"{output.stem}-target{output.suffix}")]
    if not (epoch := epoch or story.truth_header.get("epoch_utc")):
        raise InputError(f"{path}: it has no simulator's header, and so no date. Give the flight's start as --epoch")
    for each in outputs:
        check_replaceable(each, "an export", _MARK)

    def states() -> Iterator[tuple[float, list[float]]]:
        for state in _states(log, "navigation" if estimated else "truth", every_s):
            progress(log.bytes_read / log.size_bytes)
            yield state

    with tempfile.TemporaryFile("w+") as chaser, tempfile.TemporaryFile("w+") as target:
        count, span = _write_states(states(), parse_epoch(epoch), [chaser, target])
        if not count:
            raise InputError(f"{path}: it holds no " + ("estimate" if estimated else "truth. Try --estimate"))
        remarks = ["Scenario: " + re.sub(r"[^ -~]", "?", story.name)[:200]] if story.name else []
        remarks += ["The flight software's estimate." if estimated else "The simulator's truth."]
        if story.parameters is not None and story.parameters.forces.earth_moon.on:
            remarks += ["From a circular three-body model. Its Moon is not where the real one is."]
        remarks += ["A state is taken after its burn. Do not interpolate across a pulse."]
        for each, vehicle, body in zip(outputs, ("CHASER", "TARGET"), (chaser, target), strict=True):
            with whole_file(each, "ephemeris") as file:
                file.write(_head(vehicle, remarks, span))
                body.seek(0)
                shutil.copyfileobj(body, file)
    return outputs, count, log.truncated
