import contextlib
import os
import subprocess
import sys

import pytest

from ground.operations.one_core import sharing_one_core

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process be held to a core")


def test_flights_side_by_side_never_share_a_core_and_one_too_many_is_left_free():
    """Other tests may be flying too, so fewer cores than all may be free."""
    cores = os.sched_getaffinity(0)
    with contextlib.ExitStack() as stack:
        placed = []
        for _ in range(len(cores) + 1):
            pair = [stack.enter_context(subprocess.Popen(["cat"], stdin=subprocess.PIPE)) for _ in "ab"]
            stack.enter_context(sharing_one_core(each.pid for each in pair))
            first, second = (os.sched_getaffinity(each.pid) for each in pair)
            assert first == second
            placed.append(first)
    held = [min(each) for each in placed if each != cores]
    assert cores in placed
    assert len(set(held)) == len(held) == sum(len(each) == 1 != len(cores) for each in placed)
    assert held or len(cores) < int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)) or len(cores) == 1
