"""Messages as a peer of an earlier release knows them. Such a peer rejects a message with an unknown field."""

import msgpack

from telemetry_defs.codec import Message
from telemetry_defs.dictionary import fields_of


def as_of_format(data: bytes, number: int) -> bytes:
    """A message that this release encoded, without the fields that were added after that format."""
    values: Message = msgpack.unpackb(data)
    later = {key for key, field in fields_of(values["message"]).items() if field.get("since", 0) > number}
    return bytes(msgpack.packb({key: value for key, value in values.items() if key not in later})) if later else data
