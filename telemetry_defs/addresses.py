"""Where the parts of one flight find each other."""

import getpass
import os
import re
import stat
import tempfile
from dataclasses import dataclass
from pathlib import Path

_NAME = re.compile(r"[A-Za-z0-9][\w.-]{0,31}", re.ASCII)
_LONGEST_SOCKET_PATH = 100  # the limit is 104 bytes on macOS and 108 on Linux


class AddressError(ValueError):
    """A flight's name or port cannot be used."""


@dataclass(frozen=True)
class Addresses:
    flight: str  # served by the flight process: sensors, actuators, commands and its log
    telemetry: str  # published by the flight process, for viewers
    truth: str  # served by the simulator: its log

    @classmethod
    def of(cls, name: str, port: int | None = None) -> "Addresses":
        """Private local sockets named for the flight or, given a port, three TCP ports on loopback."""
        if port is not None:
            if not 1 <= port <= 65533:
                raise AddressError(f"port {port} is out of range: give one from 1 to 65533")
            return cls(*(f"tcp://127.0.0.1:{port + offset}" for offset in range(3)))
        if not _NAME.fullmatch(name):
            raise AddressError(f"{name!r} is no flight name: use up to 32 letters, digits, '.', '_' or '-'")
        stem = _private_folder() / name
        if len(os.fsencode(f"{stem}.telemetry")) > _LONGEST_SOCKET_PATH:
            raise AddressError(f"{stem} is too long for a socket: set TMPDIR to a shorter path, or use --port")
        return cls(*(f"ipc://{stem}.{part}" for part in ("flight", "telemetry", "truth")))


def _private_folder() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"proxops-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if isinstance(user, int) and (status.st_uid != user or not stat.S_ISDIR(status.st_mode) or status.st_mode & 0o077):
        raise AddressError(f"{folder} is not a folder private to you: remove it, or set TMPDIR")
    return folder
