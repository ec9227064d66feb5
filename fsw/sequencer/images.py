"""Puts uploaded steps, records and the parameters' identity in the fixed memory that the rules read."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.format_3 import as_of_format_3
from fsw.kernels.memory import bytes_of
from fsw.parameters import FlightParameters, inputs_hash, origin_m, parameters_hash
from fsw.sequencer.certificate import Certificate, Identity, Parts
from telemetry_defs.codec import Message
from telemetry_defs.dictionary import Step
from telemetry_defs.records import copy_of

_FIXED_FIELDS = frozenset(Certificate.derived_fields())
_BLANK_STEP = {key: Step.array(1)[key][0].tolist() for key in Step.layout().names or ()}


def put_text(field: NDArray[np.int8], text: str) -> None:
    """One that does not fit, or holds a zero, is changed so that it equals no other."""
    data = text.encode(errors="replace").replace(b"\0", b"\xff")
    data = data if len(data) < len(field) else data[: len(field) - 2] + b"\xff"
    field[:] = np.frombuffer(data.ljust(len(field), b"\0"), np.int8)


def put_step(table: NDArray[Any], index: int, step: Message) -> None:
    table[index] = tuple(step.get(key, zero) for key, zero in _BLANK_STEP.items())


def put_parts(parts: Parts, needs: Iterable[Message]) -> None:
    for index, need in enumerate(needs):
        parts.count, parts.codes[index] = index + 1, need["code"] if abs(need["code"]) < 2**63 else 0
        put_text(parts.names[index], need["name"])
        put_text(parts.files[index], need["file"])


def certificate_of(verification: Message, name: str = "", step_count: int = 0) -> Certificate:
    segment_count = len(verification.get("tube", ()))
    certificate = Certificate.new(step_count=step_count, segment_count=segment_count, has_record=bool(verification))
    put_text(certificate.name, name)
    put_parts(certificate.plugins, verification.get("plugins", ()))
    for key, value in verification.items():
        if key in _FIXED_FIELDS and type(value) is str:
            put_text(getattr(certificate, key), value)
        elif key in _FIXED_FIELDS:
            setattr(certificate, key, value)
    return certificate


def identity_of(parameters: FlightParameters, needs: Iterable[Message] = ()) -> Identity:
    """`needs` name the plug-ins' parts that are loaded."""
    identity = copy_of(_identity(bytes_of(parameters).tobytes()))
    put_parts(identity.plugins, needs)
    return identity


@lru_cache(maxsize=8)
def _identity(memory: bytes) -> Identity:
    """The hashes take milliseconds, which a flight cannot spare at each upload."""
    parameters = FlightParameters.array(1)
    parameters.view(np.uint8)[:] = np.frombuffer(memory, np.uint8)
    identity, own_hash = Identity.new(origin_m=origin_m(parameters[0])), parameters_hash(parameters[0])
    put_text(identity.parameters_hash, own_hash)
    put_text(identity.earlier_hash, parameters_hash(as_of_format_3(parameters[0])))
    put_text(identity.inputs_hash, inputs_hash(parameters[0], own_hash))
    return identity
