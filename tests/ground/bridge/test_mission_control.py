"""A mission control system on a real bridge, beside a real flight."""

import contextlib
import json
import math
import signal
import socket

import pytest

from tests.bench import Bench
from tests.command_line import finish
from tests.ground.bridge import peers
from tests.ground.bridge.peers import ACK, BRIDGE, EVENT, HEALTH, NAVIGATION, Ground, command, start_bridge


def stopped(bridge):
    bridge.send_signal(signal.SIGINT)
    result = finish(bridge)
    assert result.returncode == 0
    return json.loads(result.stdout)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["tcp", "udp"])
def test_a_flight_is_watched_and_commanded(operator, kind):
    bridge, said, port = start_bridge(operator, f"--{kind}", 0, "--commands", "--timeout", 120, "--every", 5)
    assert "no authentication" in said
    assert f"{kind.upper()} 127.0.0.1:" in said
    bench = Bench(operator).fly("--until", 2)
    bench.await_time(2)
    with contextlib.closing(Ground(kind, port)) as ground:

        def reason(apid, *arguments):
            ground.send(command(apid, *arguments))
            return ground.expect(ACK, ack_command=apid)["ack_reason"]

        assert reason(peers.RESUME) == "wrong_mode"
        ground.expect(HEALTH, health_time_s=2.0, health_activity="table")
        assert reason(peers.HOLD, "one") == "none"
        assert ground.heard[-1]["ack_request_id"] == "one"
        ground.expect(HEALTH, health_activity="hold")
        assert reason(peers.RESUME, "one") == "none"  # another command, though its request_id is the same
        assert reason(peers.HOLD, "one") == "none"  # a repeat, which is answered and does not run
        assert bench.health()["activity"] != 1
        assert reason(peers.INHIBIT, "", b"\x00") == "none"
        ground.expect(HEALTH, health_inhibited="lidar")
        assert [reason(peers.ENABLE, "", b"\x00"), reason(peers.RESET_FILTER)] == ["none", "none"]
        bench.send("run_until", "sim", time_s=20.0)
        ground.expect(NAVIGATION, navigation_time_s=20.0)
        assert reason(peers.ABORT) == "none"
    bench.send("run_until", "sim", time_s=math.inf)
    assert bench.codes()["fsw"] == 1

    logged = operator.messages("a.mcap", "navigation")
    # A bridge that joined during the pause has sent nothing yet of the first five seconds.
    seen = [each for each in ground.heard if each["ccsds_apid"] == NAVIGATION and each["navigation_time_s"] > 2]
    assert [each["navigation_time_s"] for each in seen] in ([5, 10, 15, 20], [3, 5, 10, 15, 20])
    for each in seen:
        own = logged[each["navigation_cycle"]]
        assert each["navigation_position_m_in_track"] == own["position_m"][1]
        later = [p + 1e-3 * v for p, v in zip(own["position_m"], own["velocity_m_s"], strict=True)]
        assert each["navigation_range_m"] == pytest.approx(math.dist(own["position_m"], (0, 0, 0)))
        rate = (math.hypot(*later) - each["navigation_range_m"]) / 1e-3
        assert each["navigation_range_rate_m_s"] == pytest.approx(rate, abs=1e-5)
    events = [(each["event_severity"], each["event_text"]) for each in ground.heard if each["ccsds_apid"] == EVENT]
    assert ("warning", "Inhibited: lidar") in events
    assert bench.events().count("hold_started") == 1
    assert stopped(bridge)["repeated"] == 1


@pytest.mark.long
def test_commands_are_refused_unless_they_were_asked_for(operator):
    bench = Bench(operator).fly("--until", 2)
    with contextlib.closing(Ground("udp")) as ground:
        _, said, port = start_bridge(operator, "--udp", 0, "--send-to", ground.socket.getsockname()[1])
        assert "can watch the flight" in said
        ground.expect(HEALTH, health_time_s=2.0)
        ground.socket.sendto(command(peers.ABORT), ("127.0.0.1", int(port)))
        assert "--commands" in ground.expect(ACK, ack_reason="not_sent")["ack_detail"]
    assert bench.health()["activity"] == 0


@pytest.mark.long
def test_a_command_that_no_flight_took_does_not_run_in_the_next(operator):
    _, _, port = start_bridge(operator, "--tcp", 0, "--commands", "--timeout", 0.2)
    with contextlib.closing(Ground("tcp", port)) as ground:
        ground.send(command(peers.ABORT))
        assert "it did not run" in ground.expect(ACK, ack_reason="not_sent")["ack_detail"]
        bench = Bench(operator).fly()
        assert bench.codes() == {"fsw": 0, "sim": 0, "record": 0}
    assert operator.messages("a.mcap", "abort") == []


@pytest.mark.long
def test_a_command_to_a_flight_process_that_hangs_may_have_run(operator):
    bench = Bench(operator).fly("--until", 2)
    _, _, port = start_bridge(operator, "--tcp", 0, "--commands", "--timeout", 0.5)
    with contextlib.closing(Ground("tcp", port)) as ground:
        for _ in range(200):  # until the bridge has joined
            ground.send(command(peers.RESET_FILTER))
            if ground.expect(ACK)["ack_reason"] == "none":
                break
        bench.parts["fsw"].send_signal(signal.SIGSTOP)
        ground.send(command(peers.HOLD))
        assert ground.expect(ACK)["ack_reason"] == "unanswered"


def test_bad_datagrams_are_counted_and_do_not_stop_it(operator):
    bridge, _, port = start_bridge(operator, "--udp", 0)
    hold = command(peers.HOLD)
    with contextlib.closing(Ground("udp", port)) as ground:
        unexpected = command(2000), command(peers.SENSORS), command(peers.HOLD, "", b"\0")
        for packet in (b"", hold[:-1], hold + b"\0", b"\xff" * 9, command(peers.HOLD, "", bytes(5000)), *unexpected):
            ground.socket.send(packet)
        ground.send(hold)
        ground.expect(ACK)
        ground.expect(BRIDGE, bridge_cut=2, bridge_damaged=2, bridge_oversized=1, bridge_unexpected=3)
    assert stopped(bridge)["received"] == 1


def test_a_client_that_sends_rubbish_is_cut_off_and_the_others_are_served(operator):
    _, _, port = start_bridge(operator, "--tcp", 0)
    with contextlib.closing(Ground("tcp", port)) as ground:
        with contextlib.closing(Ground("tcp", port)) as browser:
            browser.send(b"POST / HTTP/1.1\r\n\r\n" + command(peers.ABORT))
            while browser.socket.recv(4096):
                pass
        with contextlib.closing(Ground("tcp", port)) as hasty:
            hasty.send(command(peers.ABORT)[:20])
        ground.expect(BRIDGE, bridge_damaged=1, bridge_cut=1, bridge_received=0)


@pytest.mark.long
def test_bad_options_are_refused_with_the_cause(operator):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, cause in (
            (("bridge",), "give one link"),
            (("bridge", "--tcp", 0, "--udp", 0), "give one link"),
            (("bridge", "--tcp", "ground:70000"), "give a port from 0 to 65535"),
            (("bridge", "--tcp", taken.getsockname()[1]), "already in use"),
            (("bridge", "--tcp", 0, "--send-to", 9), "--send-to is for --udp"),
            (("bridge", "--tcp", 0, "--device", "--commands"), "start a second bridge"),
            (("bridge", "--serial", "none"), "No such file"),
            (("bridge", "--serial", "short.toml"), "no serial port"),
            (("export", "--xtce"), "give it -o FILE"),
            (("export", "--xtce", "-o", "short.toml"), "so it is kept"),
        ):
            result = operator.run(*arguments)
            assert (result.returncode, cause in result.stderr) == (2, True), result.stderr


def test_the_bridge_lists_its_packets_without_the_compiler(operator, modules_loaded_by):
    assert ["23", "8", "float", "lidar_range_m", "m"] in map(
        str.split, operator.run("bridge", "--list").stdout.split("\n")
    )
    assert "numba" not in modules_loaded_by("import sys; from ground.cli.app import app; app(['bridge', '--list'])")
