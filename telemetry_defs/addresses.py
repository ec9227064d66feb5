"""Where the parts of one flight find each other."""

import ipaddress
import os
import re
import socket
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from telemetry_defs.folders import private_folder

_NAME = re.compile(r"[A-Za-z0-9][\w.-]{0,31}", re.ASCII)
_LONGEST_SOCKET_PATH = 103  # with its closing zero, the limit is 104 bytes on macOS and 108 on Linux
_NAMED_PORTS = range(20000, 32000, 3)  # below those that systems hand out to clients


class AddressError(ValueError):
    """A flight's name, address or keys cannot be used."""


class Keys(NamedTuple):
    folder: Path  # as `proxops keys` wrote it
    owner: str  # whose secret key to use: fsw, sim or ground


@dataclass(frozen=True)
class Addresses:
    flight: str  # served by the flight process: sensors, actuators, commands and its log
    telemetry: str  # published by the flight process, for viewers
    truth: str  # served by the simulator: its controls and its log
    keys: Keys | None = None

    @classmethod
    def of(
        cls,
        name: str,
        port: int | None = None,
        host: str | None = None,
        sim_host: str | None = None,
        keys: Keys | None = None,
    ) -> "Addresses":
        """Private local sockets named for the flight or, given a port, three TCP ports.

        The first two are on `host`, by default loopback, and the simulator's is on `sim_host`, by default the same.
        Where there are no local sockets, as on Windows, the name picks three loopback ports.
        """
        if port is not None:
            if not 1 <= port <= 65533:
                raise AddressError(f"port {port} is out of range: give one from 1 to 65533")
            hosts = [_ipv4(each or "127.0.0.1") for each in (host, host, sim_host or host)]
            flight, telemetry, truth = (f"tcp://{each}:{port + offset}" for offset, each in enumerate(hosts))
            for address in (flight, truth):
                check_protected(address, keys)
            return cls(flight, telemetry, truth, keys)
        if host or sim_host or keys:
            raise AddressError("--host, --sim-host and --keys are for TCP: give --port too")
        if not _NAME.fullmatch(name):
            raise AddressError(f"{name!r} is no flight name: use up to 32 letters, digits, '.', '_' or '-'")
        stem = _private_folder() / name
        if not has_local_sockets():
            return cls.of(name, _NAMED_PORTS[zlib.crc32(os.fsencode(stem)) % len(_NAMED_PORTS)])
        if len(os.fsencode(f"{stem}.telemetry")) > _LONGEST_SOCKET_PATH:
            raise AddressError(f"{stem} is too long for a socket: set TMPDIR to a shorter path, or use --port")
        return cls(f"ipc://{stem}.flight", f"ipc://{stem}.telemetry", f"ipc://{stem}.truth")

    @property
    def checkpoint(self) -> Path:
        """Where the flight process at this address keeps its checkpoint, unless it is told otherwise."""
        kind, _, place = self.flight.partition("://")
        stem = f"port {place.rpartition(':')[2]}" if kind == "tcp" else Path(place).stem
        return _private_folder() / f"{stem}.checkpoint"

    @property
    def log_notice(self) -> Path:
        """Where a recorder on this computer says which log it is writing."""
        return self.checkpoint.with_suffix(".recording")


def has_local_sockets() -> bool:
    """False on Windows, where ZeroMQ's wheels are built without local sockets."""
    return sys.platform != "win32" and hasattr(socket, "AF_UNIX")


def _ipv4(host: str) -> str:
    try:
        return str(ipaddress.IPv4Address("127.0.0.1" if host == "localhost" else host))
    except ValueError:
        raise AddressError(f"{host!r} is no IPv4 address: give the computer's address as four numbers") from None


def check_protected(address: str, keys: Keys | None) -> None:
    """Raise AddressError if an address that other computers can reach has no keys."""
    kind, _, place = address.partition("://")
    if not (keys or kind in ("ipc", "inproc") or re.fullmatch(r"(127(\.\d+){3}|localhost|lo|\[::1\]):[\d*]+", place)):
        raise AddressError(
            f"{place} is not on loopback, so it needs keys: make them with `proxops keys`, and give --keys"
        )


def _private_folder() -> Path:
    try:
        return private_folder()
    except OSError as error:
        raise AddressError(str(error)) from None
