"""The bridge's packets as XTCE 1.2. It is one space system of plain parameters, since some readers take no more."""

from pathlib import Path
from typing import Any

import yamcs.pymdb as mdb

from ground.bridge.catalogue import COMMANDS, FROM_DEVICE, TELEMETRY, TO_DEVICE
from ground.bridge.layout import Layout, Slot
from ground.outputs import check_replaceable, whole_file
from telemetry_defs import VERSION
from telemetry_defs.dictionary import DICTIONARY_HASH

_MARK = "Exported by proxops"
_ANSWER_S = 15.0  # for which a mission control system waits; longer than the bridge does by default
_HEADER_BITS = {
    "version": 3,
    "type": 1,
    "secondary_header": 1,
    "apid": 11,
    "sequence_flags": 2,
    "sequence_count": 14,
    "length": 16,
}
_CLASSES: dict[str, tuple[Any, Any, Any]] = {  # as a parameter and as an argument, with the argument's default
    "float": (mdb.FloatParameter, mdb.FloatArgument, 0.0),
    "int": (mdb.IntegerParameter, mdb.IntegerArgument, 0),
    "bool": (mdb.BooleanParameter, mdb.BooleanArgument, False),
    "enum": (mdb.EnumeratedParameter, mdb.EnumeratedArgument, None),
    "text": (mdb.StringParameter, mdb.StringArgument, ""),
}


def _described(slot: Slot) -> dict[str, Any]:
    signed = mdb.IntegerEncoding(bits=64, scheme=mdb.IntegerEncodingScheme.TWOS_COMPLEMENT)
    by_kind: dict[str, dict[str, Any]] = {
        "float": {"bits": 64, "encoding": mdb.float64_t},
        "int": {"bits": 64, "encoding": signed},
        "bool": {"encoding": mdb.uint8_t},
        "enum": {"choices": sorted(slot.labels.items()), "encoding": mdb.uint8_t},
        "text": {"encoding": mdb.StringEncoding(bits=8 * slot.size, charset=mdb.Charset.UTF_8)},
    }
    doc = slot.doc + f". Frame: {slot.frame}" * bool(slot.frame)
    return by_kind[slot.kind] | {"units": slot.unit or None, "short_description": doc}


def _add_telemetry(system: mdb.System) -> dict[str, mdb.Container]:
    header = [
        mdb.IntegerParameter(system, f"ccsds_{name}", signed=False, encoding=mdb.IntegerEncoding(bits=bits))
        for name, bits in _HEADER_BITS.items()
    ]
    root = mdb.Container(system, "CCSDSPacket", [mdb.ParameterEntry(each) for each in header], abstract=True)
    containers = {}
    for name, layout in (TELEMETRY | TO_DEVICE).items():
        parameters = [
            _CLASSES[slot.kind][0](system, f"{name}_{slot.name}", **_described(slot)) for slot in layout.slots
        ]
        containers[name] = mdb.Container(
            system,
            name,
            [mdb.ParameterEntry(each) for each in parameters],
            base=root,
            condition=mdb.eq("ccsds_apid", layout.apid),
            short_description=layout.doc,
        )
    return containers


def _add_command(system: mdb.System, name: str, layout: Layout) -> mdb.Command:
    """Its header is complete, with a sequence count of 0, so the link needs no code to finish it."""
    header = (0, 1, 0, layout.apid, 3, 0, layout.size - 1)
    fixed = [
        mdb.FixedValueEntry(value.to_bytes((bits + 7) // 8, "big"), f"ccsds_{key}", bits=bits)
        for (key, bits), value in zip(_HEADER_BITS.items(), header, strict=True)
    ]
    arguments = [
        _CLASSES[slot.kind][1](slot.name, default=_CLASSES[slot.kind][2], **_described(slot)) for slot in layout.slots
    ]
    entries: list[Any] = [*fixed, *map(mdb.ArgumentEntry, arguments)]
    level = mdb.CommandLevel.CRITICAL if name == "abort" else mdb.CommandLevel.NORMAL
    return mdb.Command(system, name, short_description=layout.doc, arguments=arguments, entries=entries, level=level)


def _add_verifiers(system: mdb.System, command: mdb.Command, apid: int, ack: mdb.Container) -> None:
    """Each waits for a kind of `ack`. A test of the ack's parameters would pass on those of an earlier command."""

    def awaiting(outcome: str, reason: mdb.Expression) -> mdb.ContainerCheck:
        condition = mdb.all_of(mdb.eq("ack_command", apid), reason)
        return mdb.ContainerCheck(mdb.Container(system, f"{command.name}_{outcome}", base=ack, condition=condition))

    accepted, refused = mdb.eq("ack_reason", "none"), mdb.ne("ack_reason", "none")
    command.complete_verifiers = [mdb.CompleteVerifier(awaiting("accepted", accepted), _ANSWER_S)]
    command.failed_verifier = mdb.FailedVerifier(awaiting("refused", refused), _ANSWER_S)


def xtce_text() -> str:
    system = mdb.System("proxops", short_description="The space packets of `proxops bridge`")
    ack = _add_telemetry(system)["ack"]
    for name, layout in COMMANDS.items():
        _add_verifiers(system, _add_command(system, name, layout), layout.apid, ack)
    for name, layout in FROM_DEVICE.items():
        _add_command(system, f"device_{name}", layout)
    return system.dumps(top_comment=f" {_MARK} {VERSION}, from the dictionary {DICTIONARY_HASH} ")


def export_xtce(output: Path) -> None:
    check_replaceable(output, "an export", _MARK)
    with whole_file(output, "XTCE file") as file:
        file.write(xtce_text())
