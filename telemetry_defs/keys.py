"""ZeroMQ CURVE keys: each part of a flight has a pair, and trusts the public keys in its folder."""

import os
from pathlib import Path
from typing import Any

import zmq
import zmq.auth
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils import z85

from telemetry_defs.addresses import AddressError, Keys

OWNERS = ("fsw", "sim", "ground")
_KEY_LENGTH = 40


def make_keys(folder: Path) -> None:
    """OWNER.key is public; OWNER.key_secret is for that part's computer alone."""
    if existing := sorted(folder.glob("*.key*")):
        raise AddressError(f"{existing[0]}: there are keys here already, and they are kept. Choose another folder")
    before = os.umask(0o077)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for owner in OWNERS:
            zmq.auth.create_certificates(folder, owner)
    finally:
        os.umask(before)


def _load(path: Path, secret: bool) -> tuple[bytes, bytes]:
    try:
        public, private = zmq.auth.load_certificate(path)
        for key in (public, private or b"") if secret else (public,):
            if len(key) != _KEY_LENGTH:
                raise ValueError
            z85.decode(key)
    except (OSError, ValueError, KeyError, IndexError, z85.struct.error):  # type: ignore[attr-defined]
        fault = "holds no valid key" if path.is_file() else "is missing"
        raise AddressError(f"{path}: it {fault}. Copy it from the folder that `proxops keys` wrote") from None
    return public, private or b""


def _identify(socket: Any, keys: Keys) -> None:
    socket.curve_publickey, socket.curve_secretkey = _load(keys.folder / f"{keys.owner}.key_secret", secret=True)


def secure_client(socket: Any, keys: Keys, server: str) -> None:
    _identify(socket, keys)
    socket.curve_serverkey = _load(keys.folder / f"{server}.key", secret=False)[0]


class _Trusted:
    def __init__(self, folder: Path) -> None:
        self._keys = {_load(path, secret=False)[0] for path in folder.glob("*.key")}

    def callback(self, domain: str, key: bytes) -> bool:
        return key in self._keys


def secure_server(socket: Any, keys: Keys) -> ThreadAuthenticator:
    """Admit only clients whose public keys are in the folder. Stop what it returns before the socket's context."""
    _identify(socket, keys)
    socket.curve_server = True
    trusted, doorman = _Trusted(keys.folder), ThreadAuthenticator(socket.context)
    doorman.start()
    doorman.configure_curve_callback(credentials_provider=trusted)
    return doorman
