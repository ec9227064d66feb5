"""Two ways to cut a link without closing it: a relay on loopback, and a network namespace of the test's own."""

import contextlib
import select
import shutil
import socket
import subprocess

import pytest

from tests.bench import Carrier
from tests.command_line import PROXOPS


class Relay(Carrier):
    """Carries TCP from a loopback address of its own to the same ports of 127.0.0.1.

    While it is cut, it swallows all that is sent, and passes on no close. Once mended, it closes what has lost bytes.
    """

    def __init__(self, host, *ports):
        super().__init__()
        self.host = host
        self._doors = [socket.create_server((host, port)) for port in ports]
        self._other, self._clients, self._spoilt, self._closed = {}, set(), set(), set()
        self.is_cut = False
        self.is_deaf = False  # cut only in the direction from the clients
        self.swallowed = 0  # bytes

    def run(self):
        while not self._over.is_set():
            for end in select.select([*self._doors, *self._other.keys() - self._closed], [], [], 0.02)[0]:
                self._accept(end) if end in self._doors else self._carry(end)
            while self._spoilt and not (self.is_cut or self.is_deaf):
                self._drop(self._spoilt.pop())
        for end in [*self._doors, *self._other]:
            end.close()

    def _accept(self, door):
        near = door.accept()[0]
        try:
            far = socket.create_connection(("127.0.0.1", door.getsockname()[1]))
        except OSError:
            near.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, b"\1\0\0\0\0\0\0\0")
            near.close()
            return
        for end in (near, far):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._other |= {near: far, far: near}
        self._clients.add(near)

    def _carry(self, end):
        data = b""
        with contextlib.suppress(OSError):
            data = end.recv(2**16)
        if self.is_cut or (self.is_deaf and end in self._clients) or end in self._spoilt:
            self.swallowed += len(data)
            self._spoilt.add(end)
        elif data:
            with contextlib.suppress(OSError):
                self._other[end].sendall(data)
        if not data:
            self._closed.add(end)
            self._spoilt.add(end)

    def _drop(self, end):
        if end in self._other:
            other = self._other.pop(end)
            del self._other[other]
            end.close(), other.close()


class Namespace:
    """Only the shell that made the namespace switches a link, so it can reach no other."""

    def __init__(self):
        if lacking := [name for name in ("unshare", "nsenter", "ip") if not shutil.which(name)]:
            pytest.skip(f"a private network namespace needs {', '.join(lacking)}")
        script = 'while read state; do ip link set lo "$state" && echo done || exit; done'
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._shell = subprocess.Popen(["unshare", "-rn", "sh", "-c", script], text=True, **pipes)
        self.proxops = ("nsenter", "-t", str(self._shell.pid), "-U", "-n", "--preserve-credentials", *PROXOPS)
        if not self.switch("up"):
            pytest.skip(f"this system permits no private network namespace: {self.close().strip()}")

    def switch(self, state):
        with contextlib.suppress(BrokenPipeError):
            print(state, file=self._shell.stdin, flush=True)
        return self._shell.stdout.readline() == "done\n"

    def close(self):
        return self._shell.communicate()[1]
