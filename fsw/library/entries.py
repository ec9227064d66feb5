"""The library's four functions. Each fills a status, and returns its objection, which is 0 if all is well.

In C, an array is a pointer to its first item. The library's memory is a `Head`, and then the executive's.
"""

import numpy as np

import fsw.objections as no
from fsw.executive.buffers import is_loaded, load_table as load_buffer
from fsw.executive.commands import VALIDATE, Command, obey
from fsw.executive.memory import Executive, copy_bytes, executive_at, memory_bytes, start as start_executive
from fsw.executive.stepping import Tick, step as step_executive
from fsw.kernels.foreign import is_linked
from fsw.kernels.kernel import Bytes, Text, kernel
from fsw.kernels.memory import bytes_of, member_reader
from fsw.late import Packets
from fsw.library.checking import Check, check_further
from fsw.library.configuration import RELEASE, SEALED_BYTES, Configuration
from fsw.library.sha256 import Hasher, begin, feed, finish
from fsw.objections import Status, clear, noted
from fsw.sequencer.certificate import same_text
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket
from telemetry_defs.records import Record

_RELEASE_BYTES = np.frombuffer(RELEASE.encode(), np.uint8).copy()  # here, where the cache lapses with them
_STARTED = int.from_bytes(b"proxops", "little")


class Head(Record):
    mark: int
    configuration: Configuration
    check: Check


HEAD_BYTES = Head.layout().itemsize
_head_at = member_reader(Head)


@kernel
def _is_sealed(configuration: Configuration, hasher: Hasher, scratch: Text) -> bool:
    begin(hasher)
    for byte in _RELEASE_BYTES:
        feed(hasher, byte)
    for byte in bytes_of(configuration)[:SEALED_BYTES]:
        feed(hasher, byte)
    finish(hasher, scratch)
    return same_text(scratch, configuration.seal)


@kernel
def _answer(status: Status, objection: int) -> int:
    status.objection = objection
    return objection


@kernel
def start(memory: Bytes, size: int, configuration: Configuration, status: Status) -> int:
    """Begin a flight, in standby. `size` is that of the memory, in bytes. Whatever the memory held is lost."""
    clear(status)
    head, needed = _head_at(memory, 0), HEAD_BYTES + memory_bytes(configuration.setup)
    if size >= HEAD_BYTES:
        head.mark = 0
        if not _is_sealed(configuration, head.check.digester.hasher, head.check.digests.steps):
            return _answer(status, no.CONFIGURATION_EDITED)
    if size < max(needed, HEAD_BYTES):
        return _answer(status, noted(status, no.SHORT_MEMORY, needed, 0.0, 0.0))
    for part in range(configuration.identity.plugins.count):
        if not is_linked(configuration.identity.plugins.codes[part]):
            return _answer(status, no.NOT_LINKED)
    memory[:needed] = 0
    copy_bytes(bytes_of(configuration), bytes_of(head.configuration))
    start_executive(memory[HEAD_BYTES:], configuration.setup, configuration.parameters)
    head.mark = _STARTED
    return 0


@kernel
def load_table(memory: Bytes, image: Bytes, size: int, status: Status) -> int:
    """Copy a table's image of `size` bytes into the inactive buffer. It must be validated before it can fly."""
    clear(status)
    head = _head_at(memory, 0)
    if head.mark != _STARTED:
        return _answer(status, no.NOT_STARTED)
    if not _answer(status, load_buffer(memory[HEAD_BYTES:], image[: max(size, 0)], status)):
        bytes_of(head.check)[:] = 0
    return status.objection


@kernel
def command(memory: Bytes, command: Command, status: Status) -> int:
    """Carry out a command, between two steps. Each validation checks one row: repeat it while it gives CHECKING."""
    clear(status)
    head, own = _head_at(memory, 0), memory[HEAD_BYTES:]
    if head.mark != _STARTED:
        return _answer(status, no.NOT_STARTED)
    if command.kind != VALIDATE:
        return _answer(status, obey(own, head.configuration.parameters, command, status))
    if not is_loaded(own, command.table):
        return _answer(status, no.NO_TABLE)
    executive = executive_at(own, 0)
    if (
        not executive.validated
        and _answer(status, check_further(head.check, own, head.configuration, status)) != no.CHECKING
    ):
        executive.validated = status.objection == 0
        bytes_of(head.check)[:] = 0
    return status.objection


@kernel
def _judge_time(executive: Executive, rate_hz: float, tick: Tick, sensors: Packets, status: Status) -> int:
    """The flight process leaves this to its loop and its simulator: time starts at 0, and no packet runs twice."""
    if not (tick.by_clock or tick.packets == 1):
        return 0
    time = tick.cycle / rate_hz if tick.by_clock else sensors[0].time_s
    if executive.cycles:
        is_repeat = time == executive.time_s and not tick.by_clock
        return noted(status, no.PACKET_OUT_OF_TURN, time, time, 0.0) if is_repeat else 0
    is_late = time > 0.5 / rate_hz and not executive.state.protection.restarted
    return noted(status, no.LATE_START, time, 0.0, 0.0) if is_late else 0


@kernel
def step(
    memory: Bytes, tick: Tick, sensors: Packets, actuators: ActuatorPacket, navigation: NavigationPacket, status: Status
) -> int:
    """Run one cycle on the tick's sensor packets, and fill the other two, which a refusal leaves as they are."""
    clear(status)
    head, own = _head_at(memory, 0), memory[HEAD_BYTES:]
    if head.mark != _STARTED:
        return _answer(status, no.NOT_STARTED)
    parameters = head.configuration.parameters
    if not _answer(status, _judge_time(executive_at(own, 0), parameters.rate_hz, tick, sensors, status)):
        step_executive(own, parameters, tick, sensors, actuators, navigation, status)
    return status.objection


ENTRIES = {f"proxops_{entry.__name__}": entry for entry in (start, load_table, command, step)}
