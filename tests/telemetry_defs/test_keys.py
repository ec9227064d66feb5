import contextlib

import pytest
import zmq
import zmq.auth
from zmq.utils import z85

from telemetry_defs.addresses import Keys
from telemetry_defs.keys import make_keys, secure_server


@pytest.mark.parametrize(
    ("changed", "status"),
    [({}, b"200"), ({"domain": b""}, b"400"), ({"domain": b"other"}, b"400"), ({"key": bytes(32)}, b"400")],
    ids=["trusted", "no domain", "another domain", "another key"],
)
def test_the_doorman_admits_only_a_trusted_key_in_the_servers_own_domain(tmp_path, changed, status):
    """The address, the frames and the status codes are those of ZeroMQ's RFC 27."""
    make_keys(tmp_path)
    trusted = z85.decode(zmq.auth.load_certificate(tmp_path / "ground.key")[0])
    with zmq.Context() as context, context.socket(zmq.ROUTER) as server, contextlib.ExitStack() as held:
        held.callback(secure_server(server, Keys(tmp_path, "fsw")).stop)
        asker = held.enter_context(context.socket(zmq.REQ))
        asker.linger, asker.rcvtimeo = 0, 30_000
        asker.connect("inproc://zeromq.zap.01")
        request = {"domain": server.zap_domain, "key": trusted} | changed
        asker.send_multipart([b"1.0", b"7", request["domain"], b"127.0.0.1", b"", b"CURVE", request["key"]])
        assert asker.recv_multipart()[:3] == [b"1.0", b"7", status]
