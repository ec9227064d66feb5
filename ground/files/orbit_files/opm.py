"""Orbit Parameter Messages: one state, and the manoeuvres planned around it."""

import dataclasses
from functools import partial
from typing import NamedTuple

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files import ccsds
from ground.files.orbit_files.covariance import carried
from ground.files.orbit_files.issues import Issue, choose, in_order_of_issue
from ground.files.orbit_files.keywords import Block
from ground.files.orbit_files.local_frames import local_frame
from ground.files.orbit_files.reference_frames import require_frame, to_gcrf
from ground.files.orbit_files.single_state import propagated
from ground.files.orbit_files.state import KILOMETRE, Array, Burn, OrbitState, Propagator


class _Manoeuvre(NamedTuple):
    ignition: Epoch
    segment: ccsds.Segment
    block: Block

    def duration(self) -> float:
        if (seconds := self.block.number("MAN_DURATION", "s")) < 0.0:
            raise InputError(f"{self.block.title} has a negative MAN_DURATION. Correct it.")
        return seconds


def state_at(
    segments: list[ccsds.Segment], epoch: Epoch | None, propagate: Propagator, centre: str = "earth"
) -> OrbitState:
    """The state from whichever of one object's messages is nearest in time."""
    issues = [_issue(segment) for segment in segments]
    segment, warnings = choose(issues, epoch, _substance)
    ccsds.require_about(segment, centre)
    given = ccsds.gcrf_state(segment, _own_epoch(segment), ccsds.state_vector(segment), warnings)
    when = epoch or given.epoch
    if when != given.epoch:
        _require_no_manoeuvre(_manoeuvres(issues), given.epoch, when)
    state = propagated(given, when, propagate, centre)

    def covariance() -> Array:
        return carried(ccsds.covariance_in(segment, segment.fields, given.epoch), state, propagate, centre)

    return dataclasses.replace(
        state,
        covariance_of=covariance if ccsds.has_covariance(segment) else None,
        burns_of=partial(_burns, issues, when, centre),
    )


def _issue(segment: ccsds.Segment) -> Issue[ccsds.Segment]:
    return Issue(segment.header.title, partial(_own_epoch, segment), lambda: segment, ccsds.created(segment))


def _own_epoch(segment: ccsds.Segment) -> Epoch:
    return ccsds.epoch_in(segment, segment.fields.text("EPOCH"))


def _substance(segment: ccsds.Segment) -> object:
    plan = [{key: items[0].value for key, items in block.items.items()} for block in segment.manoeuvres]
    return ccsds.state_vector(segment).tolist(), segment.fields.text("REF_FRAME"), plan


def _manoeuvres(issues: list[Issue[ccsds.Segment]]) -> list[_Manoeuvre]:
    """Those of all the messages, in time order. For one ignition time, only the latest issue counts."""
    by_ignition: dict[Epoch, list[_Manoeuvre]] = {}
    for segment in (issue.read() for issue in in_order_of_issue(issues)):
        for block in segment.manoeuvres:
            ignition = ccsds.epoch_in(segment, block.text("MAN_EPOCH_IGNITION"))
            kept = [each for each in by_ignition.get(ignition, []) if each.segment is segment]
            by_ignition[ignition] = [*kept, _Manoeuvre(ignition, segment, block)]
    return [each for ignition in sorted(by_ignition) for each in by_ignition[ignition]]


def _require_no_manoeuvre(manoeuvres: list[_Manoeuvre], own_epoch: Epoch, when: Epoch) -> None:
    earlier, later = sorted((own_epoch, when))
    for each in manoeuvres:
        # A state at the instant of ignition is the state before the burn.
        if each.ignition < later and earlier.seconds_since(each.ignition) <= each.duration():
            raise InputError(
                f"the manoeuvre at {each.ignition.utc_text()} lies between the state, at {own_epoch.utc_text()}, "
                f"and {when.utc_text()}. Choose an epoch on the state's side of it, or use an OEM."
            )


def _burns(issues: list[Issue[ccsds.Segment]], when: Epoch, centre: str, seconds: float) -> tuple[Burn, ...]:
    burns = []
    for each in _manoeuvres(issues):
        start = each.ignition.seconds_since(when)
        if start > seconds or (start < 0.0 and start + each.duration() <= 0.0):
            continue
        burn = _burn(each, start, centre)
        if start < 0.0:
            left = start + burn.duration_s
            burn = Burn(0.0, left, burn.delta_v * left / burn.duration_s, burn.axes, inferred=False)
        if burn.delta_v.any():
            burns.append(burn)
    return tuple(burns)


def _burn(manoeuvre: _Manoeuvre, start: float, centre: str) -> Burn:
    ignition, segment, block = manoeuvre
    delta_v = KILOMETRE * np.array([block.number(f"MAN_DV_{axis}", "km/s") for axis in "123"])
    frame = block.text("MAN_REF_FRAME")
    if local := local_frame(frame):
        return Burn(start, manoeuvre.duration(), local[1] @ delta_v, local[0], inferred=False)
    try:
        require_frame(frame, centre)
    except InputError:
        raise InputError(
            f"the manoeuvre at {ignition.utc_text()} is in the frame '{frame}', which is not supported. "
            "Export it in RTN, TNW, GCRF or EME2000."
        ) from None
    is_own_frame = frame.upper() == segment.fields.text("REF_FRAME").upper()
    frame_epoch = ccsds.optional_epoch(segment, "REF_FRAME_EPOCH") if is_own_frame else None
    turned, _ = to_gcrf(np.concatenate([np.zeros(3), delta_v]), frame, ignition, frame_epoch)
    return Burn(start, manoeuvre.duration(), turned[3:], "gcrf", inferred=False)
