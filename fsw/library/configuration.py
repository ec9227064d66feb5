"""All that the library is started with. A seal shows whether it is whole, and of this release."""

import hashlib

from fsw.executive.memory import Setup, setup_of
from fsw.kernels.cache import source_hash
from fsw.kernels.memory import bytes_of
from fsw.parameters import FlightParameters
from fsw.plugins.registry import Part
from fsw.sequencer.certificate import ForEachPart, Identity, ShortText
from fsw.sequencer.images import identity_of, put_text
from fsw.sequencer.validation import law_kind
from telemetry_defs.records import Record, as_dict, offset_of

RELEASE = source_hash("fsw.library.entries")  # a hash of the source, on which every layout depends


class Configuration(Record):
    """The parameters, and what follows from them. An edit breaks the seal."""

    parameters: FlightParameters
    setup: Setup
    identity: Identity
    law_kinds: ForEachPart  # the kind of step that each of the identity's plug-ins makes, or -1
    seal: ShortText


SEALED_BYTES = offset_of(Configuration, "seal")


def configuration_of(parameters: FlightParameters, parts: list[Part], most_steps: int, by_clock: bool) -> Configuration:
    configuration = Configuration.new(  # by their values, so that no padding holds anything
        parameters=as_dict(parameters),
        setup=as_dict(setup_of(parameters, most_steps, by_clock)),
        identity=as_dict(identity_of(parameters, [part.need for part in parts])),
    )
    configuration.law_kinds[: len(parts)] = [law_kind(part) for part in parts]
    sealed = RELEASE.encode() + bytes_of(configuration)[:SEALED_BYTES].tobytes()
    put_text(configuration.seal, hashlib.sha256(sealed).hexdigest())
    return configuration
