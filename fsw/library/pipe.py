"""A child program that answers requests on its standard streams, and is ended if it stops answering."""

import contextlib
import math
import os
import shlex
import subprocess
import threading
import time
import weakref
from pathlib import Path
from typing import Any

from telemetry_defs.failures import LinkError
from telemetry_defs.lifetime import ProgramError

_PATIENCE_S, _LOOK_S = 20.0, 0.25


class Pipe:
    def __init__(self, command: str, patience_s: float = _PATIENCE_S) -> None:
        """`command` is as a shell would split it. No shell runs it."""
        self._command, self._patience_s, self._asked_at = command, patience_s, [math.inf]
        try:
            if not (words := command if os.name == "nt" else shlex.split(command)):
                raise ValueError("it is empty")
            # In a group of its own, so that Ctrl-C ends the flight in order, and not the program under it.
            self._child = child = subprocess.Popen(
                words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0
            )
        except (OSError, ValueError) as error:
            hint = f". For the one in this folder, write ./{command}" * (
                os.sep not in command and Path(command).is_file()
            )
            cause = getattr(error, "strerror", None) or error
            raise ProgramError(f"--program {command!r} cannot be started: {cause}{hint}") from None
        self._in: Any = child.stdin
        self._out: Any = child.stdout
        threading.Thread(target=_watch, args=(child, self._asked_at, patience_s), daemon=True).start()
        weakref.finalize(self, _end, child)

    @property
    def is_open(self) -> bool:
        return not self._out.closed

    def greeting(self, size: int) -> bytes:
        """The program's first output, which it sends unasked."""
        try:
            self.exchange(b"", [said := bytearray(size)])
        except LinkError as error:
            raise ProgramError(f"{error}. It must be the main.c of `proxops build`, compiled") from None
        return bytes(said)

    def exchange(self, request: bytes, answer: list[Any]) -> None:
        """Send the request, and fill each buffer of the answer."""
        self._asked_at[0] = asked_at = time.monotonic()
        try:
            self._in.write(request)
            self._in.flush()
            if all(self._out.readinto(buffer) == len(buffer) for buffer in answer):
                return
        except (OSError, ValueError):  # the second, once the streams are closed
            pass
        finally:
            self._asked_at[0] = math.inf
        is_silent = time.monotonic() > asked_at + self._patience_s
        _end(self._child)
        fate = (
            f"gave no answer in {self._patience_s:g} s" if is_silent else f"ended, with code {self._child.returncode}"
        )
        raise LinkError(f"the program {self._command} {fate}")


def _watch(child: subprocess.Popen[bytes], asked_at: list[float], patience_s: float) -> None:
    while child.poll() is None:
        time.sleep(_LOOK_S)
        if time.monotonic() > asked_at[0] + patience_s:
            child.kill()


def _end(child: subprocess.Popen[bytes]) -> None:
    for stream in filter(None, (child.stdin, child.stdout)):
        with contextlib.suppress(OSError):
            stream.close()
    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(1.0)
    child.kill()
    child.wait()
