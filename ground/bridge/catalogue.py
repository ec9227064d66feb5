"""The packets that the bridge carries. Their fields come from the dictionary; an APID, once given, never changes."""

from collections.abc import Container, Iterator

from ground.bridge.counts import FAULTS, TRAFFIC
from ground.bridge.layout import Layout
from ground.bridge.space_packet import HEADER_BYTES
from telemetry_defs.dictionary import DEFINITIONS, Fields, fields_of

SEVERITIES = ("info", "warning", "error")
# The bridge's own reasons in an `ack`. They count down from the top, clear of the dictionary's.
UNANSWERED, NOT_SENT = 255, 254

_COMMAND_APIDS = {"hold": 64, "resume": 65, "abort": 66, "go": 67, "inhibit": 68, "enable": 69, "reset_filter": 70}
_MEASURED = [key for key, field in fields_of("navigation").items() if "group" in field]


def _declared(name: str, apid: int, without: Container[str] = (), own: Fields | None = None, doc: str = "") -> Layout:
    """`own` are fields that the bridge adds or changes."""
    fields = {key: field for key, field in fields_of(name).items() if key not in without}
    return Layout(name, apid, doc or DEFINITIONS[name]["doc"], fields | (own or {}))


def _by_name(*layouts: Layout) -> dict[str, Layout]:
    return {layout.name: layout for layout in layouts}


_RANGE: Fields = {
    "range_m": {"unit": "m", "doc": "Estimated distance between the centres"},
    "range_rate_m_s": {"unit": "m/s", "doc": "Range rate, negative while the vehicles close"},
}
_IN_WORDS: Fields = {
    "severity": {"labels": dict(enumerate(SEVERITIES)), "doc": "How much it matters"},
    "text": {"type": "text", "doc": "What happened, in words"},
}
_ANSWER: Fields = {
    "reason": fields_of("ack")["reason"] | {"labels": {NOT_SENT: "not_sent", UNANSWERED: "unanswered"}},
    "command": {"type": "int", "doc": "The APID of the packet answered"},
}
_REQUEST: Fields = {"request_id": {"type": "text", "doc": "Commands with the same one run once. If empty, each runs"}}
_ACK = _declared("ack", 21, own=_ANSWER)
_END = _declared("end", 37, ["source"], doc="The flight is over. Either side may send it.")

TELEMETRY = _by_name(
    _declared("navigation", 16, _MEASURED, _RANGE),
    Layout(  # with these fields, `navigation` would not fit in one Ethernet frame
        "diagnostics",
        17,
        "What the filter made of each sensor in a cycle.",
        {key: fields_of("navigation")[key] for key in ("cycle", "time_s", *_MEASURED)},
    ),
    _declared("timing", 18),
    _declared("health", 19),
    _declared("event", 20, ["values"], _IN_WORDS),
    _ACK,
    Layout(
        "bridge",
        22,
        "The bridge's own counts, once a second.",
        {key: {"type": "int", "doc": doc} for key, doc in (TRAFFIC | FAULTS).items()},
    ),
)
COMMANDS = _by_name(*(_declared(name, apid, ["waits_s"], _REQUEST) for name, apid in _COMMAND_APIDS.items()))
FROM_DEVICE = _by_name(
    _declared("hello", 32, ["role", "dictionary_hash", "identity"], doc="A device asks to fly, until `start` comes."),
    _declared("sensors", 34),
    _declared("clock", 36),
    _END,
)
TO_DEVICE = _by_name(_declared("start", 33, ["world_digest", "inputs_digest"]), _declared("actuators", 35), _ACK, _END)


def listing() -> Iterator[str]:
    """Every packet's fields, with their offsets from the start of its header."""
    for layout in sorted((TELEMETRY | COMMANDS | FROM_DEVICE | TO_DEVICE).values(), key=lambda each: each.apid):
        yield f"{layout.name}: APID {layout.apid}, {HEADER_BYTES + layout.size} bytes"
        offset = HEADER_BYTES
        for slot in layout.slots:
            yield f"{offset:6} {slot.size:4}  {slot.kind:6}{slot.name:44}{slot.unit:10}{slot.frame}".rstrip()
            offset += slot.size
