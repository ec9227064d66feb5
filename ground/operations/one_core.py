"""Keeps the processes of a lockstep flight on one core, where the system allows it.

They take turns, so a second core gains nothing. Waking an idle one, six times a cycle, can cost more than the work.
"""

import contextlib
import os
import socket
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from telemetry_defs.addresses import has_local_sockets

_CORE_FIELD = 36  # in /proc/self/stat, after the program's name


def _claim(holder: socket.socket) -> int | None:
    """A core that no other flight has, and by choice the one that this process is on.

    The claim is a name in Linux's abstract namespace, which is free again however its process ends.
    """
    here = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[_CORE_FIELD])
    for core in sorted(os.sched_getaffinity(0), key=lambda core: core != here):
        with contextlib.suppress(OSError):
            holder.bind(f"\0proxops-core-{core}")
            return core
    return None


@contextlib.contextmanager
def sharing_one_core(process_ids: Iterable[int]) -> Iterator[None]:
    """If every core has a flight already, the system places these as it likes."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # it costs time, nothing else
            can_claim = sys.platform == "linux" and has_local_sockets()
            if can_claim and (core := _claim(held.enter_context(socket.socket(socket.AF_UNIX)))) is not None:
                for process in process_ids:
                    for thread in Path(f"/proc/{process}/task").iterdir():
                        os.sched_setaffinity(int(thread.name), {core})
        yield
