"""Messages as a peer of an earlier release knows them. It rejects one with a field that it has never heard of."""

import msgpack

from telemetry_defs.codec import Message
from telemetry_defs.dictionary import fields_of

FORMAT_OF_HASH = {
    "39ad7aa6f696ba7d0d2fc072b5509c9df2079c1862b9523c8ddf6f91da58fa85": 1,
    "98fe44324de5abdb5ed23a58836316544e82613143ed34d1fc7eaa394cacf320": 2,
    "f3c4ea98ac075ad44b4ed4ff9fa825c43e852b8d92dfc03435c581c4ac4c7ec0": 3,
}


def as_of_format(data: bytes, number: int) -> bytes:
    """A message that this release encoded, without the fields that were added after that format."""
    values: Message = msgpack.unpackb(data)
    later = {key for key, field in fields_of(values["message"]).items() if field.get("since", 0) > number}
    return bytes(msgpack.packb({key: value for key, value in values.items() if key not in later})) if later else data
