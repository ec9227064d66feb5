"""Keeps the processes of a lockstep flight on one core, where the system allows it.

They take turns, so a second core gains nothing. Waking an idle one, six times a cycle, can cost more than the work.
"""

import contextlib
import os
import sys
from collections.abc import Iterable
from pathlib import Path

_CORE_FIELD = 36  # in /proc/self/stat, after the program's name


def share_one_core(process_ids: Iterable[int]) -> None:
    """It is the core that this process is on, so flights that run side by side get different ones."""
    if sys.platform != "linux":
        return
    with contextlib.suppress(OSError):  # it costs time, nothing else
        core = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[_CORE_FIELD])
        for process in process_ids:
            for thread in Path(f"/proc/{process}/task").iterdir():
                os.sched_setaffinity(int(thread.name), {core})
