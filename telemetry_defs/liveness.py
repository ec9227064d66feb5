"""Makes a TCP connection close when its other end falls silent, since a pulled cable closes nothing."""

from typing import Any

SILENCE_S = 3.0  # after which a link counts as lost
_PING_INTERVAL_MS = 500
_CONNECT_MS = 1000  # the system's own attempts come ever more seldom, and would miss a link's return


def probe_when_idle(socket: Any) -> None:
    """TCP's keepalive. It does not run while data is unacknowledged, so it is enough only for an end that listens."""
    socket.tcp_keepalive, socket.tcp_keepalive_idle = 1, 5
    socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 1, 5
    socket.connect_timeout = _CONNECT_MS


def expect_answers(socket: Any, address: str) -> None:
    """ZMTP's heartbeats. ZeroMQ's own thread answers them, so a peer that is busy, or at a breakpoint, is not lost.

    A local socket needs none: it closes when its process ends.
    """
    if address.startswith("tcp://"):
        socket.heartbeat_ivl = _PING_INTERVAL_MS
        socket.heartbeat_timeout = socket.handshake_ivl = round(SILENCE_S * 1000)
        # A full queue hides the answers, and libzmq 4.3.5 aborts the process if that connection then closes.
        socket.rcvhwm = 0
