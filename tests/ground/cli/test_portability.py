"""What other systems lack, taken away on this one."""

import errno
import fcntl
import os
import subprocess
import sys
import types

import pytest

from telemetry_defs.addresses import Addresses
from telemetry_defs.log import LogError, LogReader, LogWriter, check_log_path
from tests.command_line import PROXOPS


def test_without_local_sockets_a_name_picks_three_loopback_ports(socket_folder, monkeypatch):
    monkeypatch.delattr("socket.AF_UNIX")
    addresses = Addresses.of("bench")
    assert addresses == Addresses.of("bench") == Addresses.of("", int(addresses.flight.rpartition(":")[2]))
    assert addresses.flight.startswith("tcp://127.0.0.1:")
    assert len({Addresses.of(name) for name in "abcdef"}) > 1


@pytest.mark.long
def test_a_flight_needs_no_local_sockets(operator, monkeypatch):
    (site := operator.folder / "site").mkdir()
    operator.write("site/sitecustomize.py", "import socket\ndel socket.AF_UNIX\n")
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    assert operator.ask("run", "short.toml", "--log", "a.mcap")["outcome"] == "completed"
    assert operator.ask("replay", "a.mcap")["identical"]


@pytest.mark.parametrize(
    ("setting", "heading"),
    [
        ({"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}, "\N{GREEK CAPITAL LETTER DELTA}v"),
        ({"PYTHONIOENCODING": "cp1252"}, "?v"),
    ],
)
def test_a_verdict_is_printed_whatever_the_encoding(operator, setting, heading):
    printed = subprocess.check_output([*PROXOPS, "verify", "short.toml"], cwd=operator.folder, env=os.environ | setting)
    assert heading.encode() in printed
    assert b"VERIFIED" in printed


def test_a_child_watches_its_parent_without_reading_standard_input():
    script = (
        "import os; from telemetry_defs.lifetime import stop_request; stop = stop_request(watch_stdin=True);"
        "print(os.path.samestat(os.fstat(0), os.stat(os.devnull)), stop.is_set(), flush=True); stop.wait()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdout.readline().split() == [b"True", b"False"]
    assert child.returncode == 0


def test_on_windows_a_log_is_locked_beyond_its_end(tmp_path, monkeypatch):
    places = []

    def locking(descriptor, mode, length):
        places.append(os.lseek(descriptor, 0, os.SEEK_CUR))
        try:
            fcntl.flock(descriptor, mode)
        except BlockingIOError:
            raise PermissionError(errno.EACCES, "Permission denied") from None

    windows = types.SimpleNamespace(locking=locking, LK_NBLCK=fcntl.LOCK_EX | fcntl.LOCK_NB)
    monkeypatch.setitem(sys.modules, "msvcrt", windows)
    monkeypatch.setattr("telemetry_defs.log.sys", types.SimpleNamespace(platform="win32"))
    writer = LogWriter(log := tmp_path / "a.mcap")
    with pytest.raises(LogError, match="another flight is writing it"):
        check_log_path(log)
    writer.write("truth", 0.0, b"packet")
    writer.close()
    assert list(LogReader(log)) == [("truth", b"packet")]
    assert places[0] == places[1] > 1e12 > log.stat().st_size


def test_a_log_is_written_on_a_drive_that_has_no_locks(tmp_path, monkeypatch):
    def flock(file, mode):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)
    writer = LogWriter(log := tmp_path / "a.mcap")
    writer.write("truth", 0.0, b"packet")
    writer.close()
    assert list(LogReader(log)) == [("truth", b"packet")]
