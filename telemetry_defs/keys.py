"""ZeroMQ CURVE keys: each part of a flight has a pair, and trusts the public keys in its folder."""

import contextlib
import os
import threading
from pathlib import Path
from typing import Any

import zmq
import zmq.auth
from zmq.utils import z85

from telemetry_defs.addresses import AddressError, Keys

OWNERS = ("fsw", "sim", "ground")
_KEY_LENGTH = 40
_ASKED_AT = "inproc://zeromq.zap.01"
_DOMAIN = b"proxops"
_WAIT_MS = 50


def make_keys(folder: Path) -> None:
    """OWNER.key is public; OWNER.key_secret is for that part's computer alone."""
    if existing := sorted(folder.glob("*.key*")):
        raise AddressError(f"{existing[0]}: there are keys here already, and they are kept. Choose another folder")
    before = os.umask(0o077)
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # Windows heeds this mode, but no umask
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


class Doorman:
    """Tells ZeroMQ which clients to admit, by its authentication protocol (ZAP, RFC 27).

    pyzmq's own authenticator needs an event loop that Windows does not start by default.
    """

    def __init__(self, context: zmq.Context[Any], folder: Path) -> None:
        self._trusted = {z85.decode(_load(path, secret=False)[0]) for path in folder.glob("*.key")}
        self._socket = context.socket(zmq.REP)
        self._socket.bind(_ASKED_AT)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._answer, daemon=True)
        self._thread.start()

    def _answer(self) -> None:
        while not self._stop.is_set():
            if self._socket.poll(_WAIT_MS):
                version, request, domain, _address, _identity, mechanism, *keys = self._socket.recv_multipart()
                is_trusted = domain == _DOMAIN and mechanism == b"CURVE" and keys[0] in self._trusted
                self._socket.send_multipart([version, request, b"200" if is_trusted else b"400", b"", b"", b""])

    def stop(self) -> None:
        self._stop.set()
        self._thread.join()
        self._socket.close(linger=0)


def secure_server(socket: Any, keys: Keys) -> Doorman:
    """Admit only clients whose public keys are in the folder. Stop what it returns before the socket's context."""
    _identify(socket, keys)
    socket.curve_server = True
    socket.zap_domain = _DOMAIN  # RFC 27 requires a domain. libzmq authenticates without one only for old callers
    with contextlib.suppress(zmq.ZMQError):  # a draft option, which some builds lack
        socket.set(zmq.ZAP_ENFORCE_DOMAIN, 1)  # with no doorman to ask, admit nobody instead of everybody
    return Doorman(socket.context, keys.folder)
