"""Both vehicles' orbits as CCSDS Orbit Ephemeris Messages. The standard allows one object in a file."""

import bisect
import datetime
import io
import itertools
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from fsw.astro.bodies import CONSTANTS, EARTH, NAMES
from fsw.parameters import ForceModel
from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.outputs import check_replaceable, whole_file
from ground.telemetry.channels import Records
from ground.telemetry.ephemeris_segments import Cycle, Row, rows_of
from ground.telemetry.frames import dcms_ric_from_gcrf
from ground.telemetry.packets import Packets, entry_blocks, joined, packets_in, unreadable
from ground.telemetry.story import Story
from telemetry_defs import VERSION
from telemetry_defs.codec import MalformedMessage
from telemetry_defs.log import LogReader
from telemetry_defs.records import Floats

_MARK = "COMMENT Exported by proxops"
_VEHICLES = ("CHASER", "TARGET")
# Nozzles that hold the attitude push the vehicle a little, every few cycles. Less than this is no pulse.
_NOZZLE_RESIDUE_M_S = 1e-3


def _inertial(records: Records) -> Floats:
    """The chaser's GCRF state, and then the target's."""
    position, velocity = records["target_position_m"], records["target_velocity_m_s"]
    axes = dcms_ric_from_gcrf(position, velocity)
    frame_rate = np.cross(position, velocity) / np.linalg.norm(position, axis=1, keepdims=True) ** 2
    offset, drift = (np.einsum("ni,nij->nj", records[key], axes) for key in ("position_m", "velocity_m_s"))
    return np.hstack([position + offset, velocity + drift + np.cross(frame_rate, offset), position, velocity])


def _before_burns(times: Floats, after: Floats, estimated: bool, mu: float) -> Floats:
    """The states on arrival at each cycle but the first. A log holds only those after the burn."""
    steps, (offset, drift) = np.diff(times)[:, None], np.hsplit(after[:, :6] - after[:, 6:], 2)
    chaser, target = (each / np.linalg.norm(each, axis=1, keepdims=True) ** 3 for each in (after[:, :3], after[:, 6:9]))
    gravity = mu * (target - chaser)
    if estimated:
        # Readings move an estimated position, so the velocity is carried on by differential gravity alone.
        arrival = drift[:-1] + (gravity[:-1] + gravity[1:]) / 2.0 * steps
    else:
        # The trapezoidal rule with its end correction, solved for the last velocity. Positions show every force.
        arrival = 2.0 * np.diff(offset, axis=0) / steps - drift[:-1] + np.diff(gravity, axis=0) * steps / 6.0
    return np.hstack([after[1:, :3], after[1:, 9:] + arrival, after[1:, 6:]])


def _cycles(log: LogReader, estimated: bool, mu: float) -> Iterator[Cycle]:
    """Each cycle's states in km and km/s, at strictly increasing times."""
    latest: list[Packets] = []
    for block in packets_in(log, "navigation" if estimated else "truth"):
        packets = joined([*latest, block])
        with np.errstate(all="ignore"):
            after = _inertial(packets.records)
            known = np.where(np.isfinite(after).all(axis=1), packets.times, -1.0)
            rising = known > np.maximum.accumulate(np.r_[-1.0, known[:-1]])
            if not rising.any():
                continue
            (times, records), after = packets.select(rising), after[rising]
            before = np.vstack([after[:1], _before_burns(times, after, estimated, mu)])
        # Across a break in the log, it is not known when a burn was made.
        burns = np.r_[0.0, np.diff(records["delta_v_total_m_s"]) * (np.diff(records["cycle"]) == 1)]
        burns[(records["propellant_kg"] > 0.0) & (burns < _NOZZLE_RESIDUE_M_S)] = 0.0
        columns = (each[len(latest) :].tolist() for each in (times, before / 1e3, after / 1e3, burns))
        yield from map(Cycle, *columns)
        latest = [Packets(times[-1:], records[-1:])]


def _opening(log: LogReader) -> Story:
    story = Story()
    try:
        story.take([entry for entry in next(entry_blocks(log)) if entry[0] in ("truth_header", "flight_header")])
    except MalformedMessage as error:
        raise unreadable(log, error) from None
    return story


def _setting(story: Story) -> tuple[int, list[float]]:
    """The central body, and the times at which the target's burns start and end."""
    if (world := story.world) is None:  # the flight parameters hold them too
        forces = ForceModel.new() if story.parameters is None else story.parameters.forces
        body, burns = forces.primary.body, forces.target_burns
    else:
        body, burns = world.environment.primary.body, world.target_burns
    edges = np.r_[burns.start[: burns.count], (burns.start + burns.duration)[: burns.count]]
    return int(body) if body in range(len(NAMES)) else EARTH, sorted(edges.tolist())


def _is_circular(forces: ForceModel) -> bool:
    return forces.earth_moon.on and not forces.earth_moon.ephemeris.lead


def _head(remarks: list[str]) -> str:
    now = datetime.datetime.now(datetime.UTC)
    lines = ["CCSDS_OEM_VERS = 2.0", f"{_MARK} {VERSION}", *(f"COMMENT {remark}" for remark in remarks)]
    return "\n".join([*lines, f"CREATION_DATE = {now:%Y-%m-%dT%H:%M:%S}", "ORIGINATOR = PROXOPS", ""])


def _metadata(vehicle: str, body: int, start: str, stop: str, degree: int) -> str:
    lines = [
        "",
        "META_START",
        f"OBJECT_NAME = {vehicle}",
        "OBJECT_ID = UNKNOWN",
        f"CENTER_NAME = {NAMES[body].upper()}",
    ]
    lines += ["REF_FRAME = GCRF", "TIME_SYSTEM = UTC", f"START_TIME = {start}", f"STOP_TIME = {stop}"]
    return "\n".join([*lines, "INTERPOLATION = HERMITE", f"INTERPOLATION_DEGREE = {degree}", "META_STOP", "", ""])


def _write_segment(rows: Iterator[Row], epoch: Epoch, centre: int, bodies: list[IO[str]]) -> int:
    """Its metadata is known only at its end, so blank metadata of the same length holds the place."""
    places, blank = [body.tell() for body in bodies], " " * len(epoch.utc_text().removesuffix("Z"))
    for body, vehicle in zip(bodies, _VEHICLES, strict=True):
        body.write(_metadata(vehicle, centre, blank, blank, 0))
    count, start, stamp, is_powered = 0, "", "", False
    for row in rows:
        stamp = epoch.plus(row.time_s).utc_text().removesuffix("Z")
        count, start, is_powered = count + 1, start or stamp, is_powered or row.is_powered
        for body, own in zip(bodies, (row.state[:6], row.state[6:]), strict=True):
            body.write("{} {:.9f} {:.9f} {:.9f} {:.12f} {:.12f} {:.12f}\n".format(stamp, *own))
    # Hermite's degrees are odd, and some readers take one state more than the degree. High ones ring under thrust.
    degree = max(1, min(3 if is_powered else 7, count - 1 - count % 2))
    for body, vehicle, place in zip(bodies, _VEHICLES, places, strict=True):
        body.seek(place)
        body.write(_metadata(vehicle, centre, start, stamp, degree))
        body.seek(0, io.SEEK_END)
    return count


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

    centre, edges = _setting(story)

    def segments() -> Iterator[Iterator[Row]]:
        cycles = _cycles(log, estimated, CONSTANTS[centre].mu)
        for _, stretch in itertools.groupby(cycles, lambda cycle: bisect.bisect_left(edges, cycle.time_s)):
            for _, rows in itertools.groupby(rows_of(stretch, every_s), lambda row: row.segment):
                yield map(noted, rows)

    def noted(row: Row) -> Row:
        progress(log.bytes_read / log.size_bytes)
        return row

    start = parse_epoch(epoch)
    with tempfile.TemporaryFile("w+") as chaser, tempfile.TemporaryFile("w+") as target:
        count = sum(_write_segment(segment, start, centre, [chaser, target]) for segment in segments())
        if not count:
            raise InputError(f"{path}: it holds no " + ("estimate" if estimated else "truth. Try --estimate"))
        remarks = ["Scenario: " + re.sub(r"[^ -~]", "?", story.name)[:200]] if story.name else []
        remarks += ["The flight software's estimate." if estimated else "The simulator's truth."]
        if story.parameters is not None and _is_circular(story.parameters.forces):
            remarks += ["From a circular three-body model. Its Moon is not where the real one is."]
        remarks += ["Segments meet at the chaser's burns: one ends before the burn, and the next starts after it."]
        for each, body in zip(outputs, (chaser, target), strict=True):
            with whole_file(each, "ephemeris") as file:
                file.write(_head(remarks))
                body.seek(0)
                shutil.copyfileobj(body, file)
    return outputs, count, log.truncated
