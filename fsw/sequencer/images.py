"""Puts uploaded steps, records and the parameters' identity in the fixed memory that the rules read."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsw.format_3 import as_of_format_3
from fsw.kernels.memory import bytes_of
from fsw.parameters import FlightParameters, inputs_hash, origin_m, parameters_hash
from fsw.sequencer.certificate import Certificate, Identity, Parts
from telemetry_defs.codec import Message
from telemetry_defs.dictionary import Step

_FIXED_FIELDS = frozenset(Certificate.derived_fields())
_BLANK_STEP = {key: Step.array(1)[key][0].tolist() for key in Step.layout().names or ()}


def put_text(field: NDArray[np.int8], text: str) -> None:
    """A text that is too long, or holds a zero byte, is marked so that it equals no valid text."""
    data = text.encode(errors="replace").replace(b"\0", b"\xff")
    data = data if len(data) < len(field) else data[: len(field) - 2] + b"\xff"
    field[:] = np.frombuffer(data.ljust(len(field), b"\0"), np.int8)


def put_step(table: NDArray[Any], index: int, step: Message) -> None:
    """Fill one row. A field that the step lacks is set to zero."""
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


class _Hashes(NamedTuple):
    parameters: str
    inputs: str
    earlier: str  # of the parameters that the same scenario gave in format 3


@lru_cache(maxsize=8)
def _hashes(memory: bytes) -> _Hashes:
    """They take milliseconds, which a flight cannot spare at each upload or snapshot."""
    parameters = FlightParameters.array(1)
    parameters.view(np.uint8)[:] = np.frombuffer(memory, np.uint8)
    own_hash = parameters_hash(parameters[0])
    return _Hashes(own_hash, inputs_hash(parameters[0], own_hash), parameters_hash(as_of_format_3(parameters[0])))


def naming(parameters: FlightParameters) -> Message:
    """The fields by which a verification record or a snapshot identifies the parameters."""
    hashes = _hashes(bytes_of(parameters).tobytes())
    return {"parameters_hash": hashes.parameters, "inputs_hash": hashes.inputs, "origin_m": origin_m(parameters)}


def identity_of(parameters: FlightParameters, needs: Iterable[Message] = ()) -> Identity:
    """`needs` name the plug-ins' parts that are loaded."""
    identity, hashes = Identity.new(origin_m=origin_m(parameters)), _hashes(bytes_of(parameters).tobytes())
    put_text(identity.parameters_hash, hashes.parameters)
    put_text(identity.inputs_hash, hashes.inputs)
    put_text(identity.earlier_hash, hashes.earlier)
    put_parts(identity.plugins, needs)
    return identity
