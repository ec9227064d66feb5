"""The console's guards, and what a browser cannot do to a flight. All on loopback."""

import contextlib
import http.client
import json
import math
import signal
import socket
from urllib.parse import urlsplit

import psutil
import pytest

from tests.bench import Bench
from tests.browser import address_in
from tests.command_line import await_true, free_ports


class Server:
    def __init__(self, operator, *arguments):
        self.process = operator.start("console", *arguments)
        address = urlsplit(address_in(self.process.stdout))
        self.port, self.token = address.port, address.fragment.removeprefix("token=")

    def request(self, method, path, body=None, **headers):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return response.status, response.read()

    def get(self, path):
        return json.loads(self.request("GET", f"/api/{path}")[1])


@pytest.mark.long
def test_it_listens_on_loopback_and_obeys_only_its_own_page_with_the_token(operator):
    bench, server = Bench(operator).fly("--until", 5), Server(operator)
    listening = [each.laddr for each in psutil.Process(server.process.pid).net_connections() if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", server.port)]
    signed = {"Authorization": f"Bearer {server.token}"}
    for headers in (
        {},
        {"Authorization": "Bearer guess"},
        signed | {"Origin": "http://other.invalid"},
        signed | {"Origin": "null"},
        signed | {"Host": f"other.invalid:{server.port}", "Origin": f"http://other.invalid:{server.port}"},
    ):
        assert server.request("POST", "/api/command/abort", **headers)[0] == 403
    assert server.request("GET", "/api/status", Host="other.invalid")[0] == 403
    assert server.request("GET", "/api/command/abort", **signed)[0] == 405
    assert [server.request("GET", path)[0] for path in ("/..%2Fserver.py", "/api/view/x", "/api/status?time=x")] == [
        404,
        404,
        400,
    ]
    assert bench.health()["activity"] == 0
    assert json.loads(server.request("POST", "/api/command/hold", **signed)[1])["accepted"]
    assert bench.health()["activity"] == 1
    for body, cause in ((b"", "empty"), (bytes(range(256)), "binary"), (b"[[step]]\ndo = 'fly'", "cannot be 'fly'")):
        answer = json.loads(server.request("POST", "/api/plan?name=mine.toml", body, **signed)[1])
        assert ("ticket" in answer, answer["failures"][0][:10], cause in answer["failures"][0]) == (
            False,
            "mine.toml:",
            True,
        )


@pytest.mark.long
@pytest.mark.parametrize("recorded", [True, False], ids=["from the log", "from the telemetry"])
def test_a_stalled_browser_and_a_stalled_console_leave_the_flight_as_it_would_be(operator, recorded):
    bench, server = Bench(operator, "step.2.duration_s=4700"), Server(operator)
    bench.start("fsw", *["--no-record"] * (not recorded)), bench.start("sim", "--until", 10)
    if recorded:
        bench.start("record")
    assert operator.run("upload", "plan.toml").returncode == 0
    with socket.create_connection(("127.0.0.1", server.port)) as stalled:
        stalled.sendall(f"GET /plotly.js HTTP/1.1\r\nHost: 127.0.0.1:{server.port}\r\n\r\n".encode() * 5)
        await_true(lambda: server.get("status").get("name" if recorded else "heard"))
        server.process.send_signal(signal.SIGSTOP)
        bench.send("run_until", "sim", time_s=math.inf)
        assert set(bench.codes().values()) == {0}
        server.process.send_signal(signal.SIGCONT)
    assert "after 5001 cycles" in bench.results["fsw"].stderr
    await_true(lambda: server.get("status")["link"] == ("ended" if recorded else "stale"))


def test_bad_options_are_named(operator):
    with socket.create_server(("127.0.0.1", port := free_ports(1))):
        for arguments, cause in (
            (("--http-port", port), "it is in use"),
            (("short.toml",), "not an MCAP file"),
            (("a.mcap", "--flight", "b"), "either a log"),
        ):
            result = operator.run("console", *arguments)
            assert (result.returncode, cause in result.stderr) == (2, True), result.stderr
