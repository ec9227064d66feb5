"""Lossy links, stalled and rude clients, and keys. Everything here stays on this computer."""

import contextlib
import math
import stat
from pathlib import Path

import msgpack
import pytest

from ground.operations.uplink import Uplink
from telemetry_defs.addresses import AddressError, Addresses, Keys, check_protected
from telemetry_defs.codec import encode
from telemetry_defs.dictionary import EARLIER_HASHES, code
from telemetry_defs.sockets import Client, Viewer
from tests.bench import Bench, LossyLink
from tests.command_line import await_true, finish, free_ports

DONE = {"fsw": 0, "sim": 0, "record": 0}
BRIEF = ("step.1.position_m=[0, -180, 0]", "step.1.duration_s=60", "step.2.duration_s=40")


@pytest.mark.long
@pytest.mark.parametrize("pace", [("--speed", 20), ()], ids=["real time", "lockstep"])
def test_with_a_tenth_of_the_messages_lost_every_command_runs_once_and_the_flight_completes(operator, pace):
    bench, far = Bench(operator, *BRIEF, "sensors.position={ period_s = 10, noise_m = 5 }"), Addresses.of("far")
    Path(bench.addresses.truth.removeprefix("ipc://")).symlink_to(far.truth.removeprefix("ipc://"))
    bench.start("fsw"), bench.start("record"), bench.start("sim", "--flight", "far", "--until", 90, *pace)
    with LossyLink(far.flight, bench.addresses.flight, 0.1) as link, contextlib.closing(Uplink(far, 120)) as uplink:
        uplink.upload(bench.plan)
        for name in ["inhibit", "enable"] * 15:
            uplink.command(name, part=code("part", "position"))
        bench.send("run_until", "sim", time_s=math.inf)
        assert finish(bench.parts.pop("sim")).returncode == 0
    assert bench.codes() == {"fsw": 0, "record": 0}
    assert 0.05 < link.lost / (link.lost + link.carried) < 0.15
    events = bench.events()
    assert [name for name in events if name.startswith("part_")] == ["part_inhibited", "part_enabled"] * 15
    assert len(operator.messages("a.mcap", "ack")) > 33  # some were sent again
    assert (events.count("table_activated"), "monitor_tripped" in events) == (1, False)
    truth, actuators = (operator.messages("a.mcap", name) for name in ("truth", "actuators"))
    commanded = sum(math.hypot(*packet["delta_v_m_s"]) for packet in actuators)
    assert truth[-1]["delta_v_total_m_s"] == pytest.approx(commanded, rel=0.03)
    assert truth[-1]["position_m"] == pytest.approx([0, -180, 0], abs=1)
    assert operator.ask("replay", "a.mcap")["identical"]


@pytest.mark.long
def test_a_stalled_viewer_loses_packets_and_the_flight_none(operator):
    bench = Bench(operator, "step.2.duration_s=9700").fly("--until", 1)
    with contextlib.closing(Viewer(bench.addresses.telemetry)) as viewer:
        bench.await_time(1)
        await_true(viewer.receive)
        bench.send("run_until", "sim", time_s=9000)
        bench.await_time(9000)
        list(iter(viewer.receive, None))
        bench.send("run_until", "sim", time_s=math.inf)
        await_true(lambda: viewer.receive() and viewer.lost)
        assert bench.codes() == DONE
    assert operator.ask("replay", "a.mcap")["cycles"] == 10_001


@pytest.mark.long
def test_bad_messages_are_counted_and_dropped_and_change_nothing(operator):
    bench = Bench(operator).fly("--until", 50)
    bench.await_time(50)
    stranger, ground = (Client(bench.addresses.flight, "the flight process") for _ in "ab")
    ground.say_hello("ground")
    unknown = encode("hello", role=0, dictionary_hash="another", rate_hz=0.0)
    for data in (unknown, encode("abort", request_id="stranger"), b"", b"\xc1", bytes(100_000)):
        stranger.send(data)
    not_its_own = [encode("clock", cycle=0, speed=1.0, revision=9), encode("heartbeat")]
    for data in (*not_its_own, msgpack.packb({"message": "abort"}), bytes(9 * 2**20)):
        ground.send(data)
    await_true(lambda: bench.health()["dropped_messages"] == 9)
    stranger.close(), ground.close()
    bench.send("run_until", "sim", time_s=math.inf)
    assert bench.codes() == DONE
    assert "9 messages dropped" in bench.results["record"].stdout
    operator.ask("run", "short.toml", "--log", "whole.mcap")
    assert operator.messages("a.mcap", "truth") == operator.messages("whole.mcap", "truth")


def test_a_client_of_the_first_dictionary_is_still_served(operator):
    operator.start("fsw", "short.toml")
    with contextlib.closing(Client(Addresses.of("default").flight, "the flight process")) as client:
        client.send(
            msgpack.packb({"message": "hello", "role": 1, "dictionary_hash": min(EARLIER_HASHES), "rate_hz": 1})
        )
        assert client.await_ack("hello", 120, lambda: None)


@pytest.fixture
def secured(operator):
    assert [operator.run("keys", folder).returncode for folder in ("keys", "other")] == [0, 0]
    return "--port", free_ports(), "--host", "127.0.0.1", "--sim-host", "127.0.0.2"


@pytest.mark.long
def test_with_keys_the_parts_fly_and_unknown_clients_are_refused(operator, secured):
    bench, link = Bench(operator, *BRIEF), (*secured, "--keys", "keys")
    for part in ("fsw", "sim", "record"):
        bench.start(part, *link)
    assert operator.ask("command", "status", *link)["mode"] == "standby"
    for name in ("fsw.key", "sim.key"):  # the stranger knows the servers' public keys
        operator.write(f"other/{name}", (operator.folder / "keys" / name).read_text())
    for action, keys in (("status", ("--keys", "other")), ("pause", ("--keys", "other")), ("status", ())):
        result = operator.run("command", action, *secured, *keys)
        assert (result.returncode, "refused the connection" in result.stderr) == (3, True)

    telemetry = f"tcp://127.0.0.1:{secured[1] + 1}"
    known, *unknown = (
        Viewer(telemetry, name and Keys(operator.folder / name, "ground")) for name in ("keys", "other", None)
    )
    await_true(known.receive)
    assert operator.run("upload", "plan.toml", *link).returncode == 0
    assert bench.codes() == DONE
    assert [viewer.receive() for viewer in unknown] == [None, None]
    for viewer in (known, *unknown):
        viewer.close()


def test_keys_are_private_and_never_replaced(operator, secured):
    secret = operator.folder / "keys" / "fsw.key_secret"
    before = secret.read_bytes()
    assert stat.S_IMODE(secret.stat().st_mode) == 0o600
    assert (operator.run("keys").returncode, secret.read_bytes()) == (2, before)
    secret.write_bytes(before[:-20])
    result = operator.run("fsw", "short.toml", *secured, "--keys", "keys")
    assert (result.returncode, "fsw.key_secret: it holds no valid key" in result.stderr) == (2, True)


@pytest.mark.parametrize("host", ["0.0.0.0", "192.0.2.1"])
def test_an_address_off_loopback_needs_keys(host):
    """No socket is opened."""
    for hosts in ({"host": host}, {"sim_host": host}):
        with pytest.raises(AddressError, match="needs keys"):
            Addresses.of("default", 5000, **hosts)
    with pytest.raises(AddressError, match="needs keys"):
        check_protected("tcp://*:5000", None)
