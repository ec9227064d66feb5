"""A table's verification record in fixed memory, and the rules that tie it to one flight.

The hashes catch mistakes. They are no signature, and do not stop a forger.
"""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

import fsw.objections as no
from fsw.astro.lengths import length
from fsw.kernels.kernel import Text, Vector, portable
from fsw.objections import Status, noted
from fsw.parameters import FlightParameters
from telemetry_defs.dictionary import fields_of, type_of
from telemetry_defs.plugin_records import LONGEST_NAME
from telemetry_defs.records import Array6, Derived, Record

MOST_PARTS = 16
SAME_ORIGIN_M = 1e-3
_SHORT_TEXT, _NAME_BYTES, _FILE_BYTES = 72, 4 * LONGEST_NAME + 8, 256
_SLACK = 1e-6  # m and m/s, for a start without dispersion

ShortText = Annotated[NDArray[np.int8], np.dtype((np.int8, _SHORT_TEXT))]  # UTF-8, ended by a zero
ForEachPart = Annotated[NDArray[np.int64], np.dtype((np.int64, MOST_PARTS))]


class Parts(Record):
    """A list of plug-ins' parts."""

    count: int
    codes: ForEachPart
    names: Annotated[NDArray[np.int8], np.dtype((np.int8, (MOST_PARTS, _NAME_BYTES)))]
    files: Annotated[NDArray[np.int8], np.dtype((np.int8, (MOST_PARTS, _FILE_BYTES)))]


class Certificate(Derived):
    """Heads a table's image, in which the steps and then the tube's segments follow. It has the record's fields too."""

    name: ShortText  # by which commands refer to the table: the hash of its steps, as the sender has them
    step_count: int
    segment_count: int
    has_record: bool
    plugins: Parts

    @classmethod
    def derived_fields(cls) -> dict[str, Any]:
        kinds = {"float": float, "int": int, "bool": bool, "text": ShortText}
        return {
            key: Annotated[Any, np.dtype((float, field["size"]))] if "size" in field else kinds[type_of(field)]
            for key, field in fields_of("verification").items()
            if type_of(field) in kinds
        }


class Identity(Record):
    """What a record must name, to hold for these parameters."""

    parameters_hash: ShortText
    earlier_hash: ShortText  # of what the same scenario gave in format 3
    inputs_hash: ShortText  # empty if the parameters were not worked out from a scenario, or were edited since
    origin_m: Array6
    plugins: Parts  # that are loaded


class Digests(Record):
    """The hashes of a table as it arrived."""

    steps: ShortText
    record: ShortText


@portable
def same_text(one: Text, other: Text) -> bool:
    for index in range(len(one)):
        if one[index] != other[index]:
            return False
        if one[index] == 0:
            break
    return True


@portable
def _plugin_fault(needed: Parts, loaded: Parts, status: Status) -> int:
    for need in range(needed.count):
        objection = no.PLUGIN_MISSING
        for part in range(loaded.count):
            if same_text(needed.names[need], loaded.names[part]):
                objection = 0 if needed.codes[need] == loaded.codes[part] else no.PLUGIN_CHANGED
        if objection:
            return noted(status, objection, need, 0.0, 0.0)
    return 0


@portable
def is_for(certificate: Certificate, identity: Identity) -> bool:
    """Whether the record is for these parameters: by their hash or, from another install, their inputs and start."""
    if same_text(certificate.parameters_hash, identity.parameters_hash):
        return True
    for axis in range(6):
        if not abs(certificate.origin_m[axis] - identity.origin_m[axis]) <= SAME_ORIGIN_M:
            return False
    return bool(identity.inputs_hash[0] != 0 and same_text(certificate.inputs_hash, identity.inputs_hash))


@portable
def judge_record(certificate: Certificate, digests: Digests, identity: Identity, status: Status) -> int:
    if not certificate.has_record:
        return no.NO_RECORD
    if not certificate.verified:
        return no.NOT_VERIFIED
    objection = _plugin_fault(certificate.plugins, identity.plugins, status)
    if objection:
        return objection
    if not same_text(certificate.table_hash, digests.steps):
        return no.TABLE_EDITED
    if not same_text(certificate.record_hash, digests.record):
        return no.RECORD_EDITED
    if is_for(certificate, identity):
        return 0
    return no.EARLIER_RELEASE if same_text(certificate.parameters_hash, identity.earlier_hash) else no.OTHER_PARAMETERS


@portable
def _is_within(state: Vector, nominal: Vector, sigma: Vector, sigmas: float) -> bool:
    for axis in range(3):
        offset = abs(state[axis] - nominal[axis])
        if not (math.isfinite(offset) and offset <= sigmas * sigma[axis] + _SLACK):
            return False
    return True


@portable
def distance(one: Vector, other: Vector) -> float:
    """The distance between two vectors' first three numbers."""
    return length(one[0] - other[0], one[1] - other[1], one[2] - other[2])


@portable
def judge_start(
    certificate: Certificate, parameters: FlightParameters, time: float, relative_ric: Vector, status: Status
) -> int:
    """The verdict holds only from the state, and at the time, for which it was made."""
    position, velocity, sigmas = relative_ric[:3], relative_ric[3:], parameters.limits.start_sigmas
    is_near = _is_within(position, certificate.position_m, certificate.position_sigma_m, sigmas)
    if not (is_near and _is_within(velocity, certificate.velocity_m_s, certificate.velocity_sigma_m_s, sigmas)):
        apart, speed = distance(position, certificate.position_m), distance(velocity, certificate.velocity_m_s)
        return noted(status, no.OUTSIDE_DISPERSION, apart, speed, sigmas)
    if not abs(time - certificate.start_time_s) <= 0.5 / parameters.rate_hz:
        return noted(status, no.WRONG_START_TIME, certificate.start_time_s, time, 0.0)
    return 0
