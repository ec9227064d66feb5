"""Each part is killed, in flight and in the middle of an upload."""

import errno
import itertools
import math
import os
import re
import resource
import signal
import sys
from pathlib import Path

import pytest

from fsw.sequencer.validation import table_hash
from telemetry_defs.codec import encode
from telemetry_defs.dictionary import code
from telemetry_defs.log import LogReader
from telemetry_defs.sockets import Client, Refusal
from tests.bench import Bench
from tests.command_line import await_true, finish

DONE = {"fsw": 0, "sim": 0, "record": 0}


@pytest.fixture
def bench(operator):
    return Bench(operator)


@pytest.mark.long
@pytest.mark.parametrize("pace", [("--speed", 20), ("--speed", 50, "--lockstep")], ids=["real time", "lockstep"])
def test_a_killed_flight_process_comes_back_with_all_it_acknowledged_and_waits_for_the_ground(operator, pace):
    bench = Bench(operator, "sensors.position={ period_s = 10, noise_m = 5 }").fly(*pace)
    bench.await_time(10)
    bench.send("inhibit", part=code("part", "position"))
    bench.kill("fsw")
    bench.start("fsw")
    bench.await_time(bench.health()["time_s"] + 20)
    status = operator.ask("command", "status")
    assert (status["activity"], status["inhibited"]) == ("hold", ["position"])
    assert status["table_hash"] == table_hash(bench.plan.rows)

    def resumes():
        return operator.run("command", "resume").returncode == 0

    await_true(resumes)
    await_true(lambda: "table_resumed" in bench.events())
    bench.send("abort")
    bench.await_time(bench.health()["time_s"] + 5)
    bench.parts["sim"].terminate()
    assert bench.codes() == {"fsw": 1, "sim": 1, "record": 1}
    assert "Recovered the flight" in bench.results["fsw"].stderr
    assert bench.events().count("flight_recovered") == 1
    assert "monitor_tripped" not in bench.events()
    replayed = operator.ask("replay", "a.mcap")
    assert (replayed["identical"], replayed["breaks"], replayed["truncated"]) == (True, 1, False)
    assert not bench.addresses.checkpoint.exists()


@pytest.mark.long
def test_a_flight_process_killed_after_each_step_of_an_upload_activates_the_whole_table_once(bench):
    rows = bench.plan.rows
    bench.start("fsw"), bench.start("record")
    with bench.uplink() as uplink:
        for name, values, active in (
            ("load_table", {"steps": rows, "verification": bench.plan.verification}, []),
            ("validate_table", {"table_hash": table_hash(rows)}, []),
            ("activate_table", {"table_hash": table_hash(rows)}, rows),
        ):
            uplink.command(name, **values)
            bench.kill("fsw")
            bench.start("fsw")
            assert uplink.ask("dump", "snapshot")["tables"]["active"]["steps"] == active
    bench.start("sim")
    assert bench.codes() == DONE
    assert bench.operator.messages("a.mcap", "truth")[-1]["position_m"] == pytest.approx([0, -100, 0], abs=1)
    assert bench.operator.ask("replay", "a.mcap")["identical"]


@pytest.mark.long
@pytest.mark.parametrize("sent", [1, 2], ids=["loaded", "validated"])
def test_an_upload_that_dies_half_way_changes_nothing_in_flight(bench, sent):
    bench.fly("--until", 50).await_time(50)
    bench.operator.ask("verify", "short.toml", "--at", 60, "--set", "step.2.duration_s=7", "-o", "other.toml")
    script = f"""
import os, signal, sys
from ground.cli.app import main
from ground.operations.uplink import Uplink
command, sent = Uplink.command, []
def fatal(self, name, **values):
    command(self, name, **values)
    sent.append(name)
    if len(sent) == {sent}:
        os.kill(os.getpid(), signal.SIGKILL)
Uplink.command = fatal
main()
"""
    upload = bench.operator.start("upload", "other.toml", program=(sys.executable, "-c", script))
    assert finish(upload).returncode == -signal.SIGKILL
    bench.send("run_until", "sim", time_s=math.inf)
    assert bench.codes() == DONE
    bench.operator.ask("run", "short.toml", "--log", "whole.mcap")
    assert bench.operator.messages("a.mcap", "truth") == bench.operator.messages("whole.mcap", "truth")


def test_half_a_message_is_no_table(bench):
    bench.start("fsw")
    rows = bench.plan.rows
    with bench.uplink() as uplink:
        client = Client(bench.addresses.flight, "the flight process")
        client.say_hello("ground")
        whole = encode("load_table", request_id="cut", steps=rows, verification=bench.plan.verification)
        client.send(whole[: len(whole) // 2])
        await_true(lambda: uplink.ask("dump", "health")["dropped_messages"] == 1)
        client.close()
        with pytest.raises(Refusal, match="no_table"):
            uplink.command("activate_table", table_hash=table_hash(rows))


@pytest.mark.long
@pytest.mark.parametrize("victim", ["sim", "record"])
def test_a_part_killed_in_the_middle_of_an_upload_is_simply_started_again(bench, victim):
    bench.start("fsw"), bench.start("sim"), bench.start("record")
    rows = bench.plan.rows
    bench.send("load_table", steps=rows, verification=bench.plan.verification)
    bench.send("ask_status", "sim")
    bench.operator.await_logged("a.mcap", "event")
    bench.kill(victim)
    bench.start(victim)
    for name in ("validate_table", "activate_table"):
        bench.send(name, table_hash=table_hash(rows))
    assert bench.codes() == DONE
    replayed = bench.operator.ask("replay", "a.2.mcap" if victim == "record" else "a.mcap")
    assert (replayed["identical"], replayed["cycles"]) == (True, 401)


@pytest.mark.long
def test_a_killed_simulator_leaves_the_flight_process_holding_and_a_new_one_cannot_take_over(bench):
    bench.fly("--speed", 10).await_time(5)
    bench.kill("sim")
    await_true(lambda: bench.health()["tripped"])
    health = bench.health()
    assert (health["tripped"], health["activity"]) == (["silent_simulator"], code("activity", "hold"))
    result = finish(bench.start("sim"))
    assert result.returncode == 3
    assert "has lost its true state" in result.stderr


@pytest.mark.long
def test_a_killed_recorder_loses_under_a_second_and_another_goes_on_beside_its_log(operator):
    bench = Bench(
        operator, "fsw.rate_hz=20", "step.1.position_m=[0, -199, 0]", "step.1.duration_s=9", "step.2.duration_s=3"
    )
    bench.fly("--speed", 1).await_time(3)
    killed_after_s = bench.health()["time_s"]
    bench.kill("record")
    assert operator.messages("a.mcap", "navigation")[-1]["time_s"] > killed_after_s - 1
    assert operator.messages("a.mcap", "truth")[-1]["time_s"] > killed_after_s - 1
    bench.start("record")
    assert bench.codes() == DONE
    first, second = (operator.ask("replay", log) for log in ("a.mcap", "a.2.mcap"))
    assert [(each["identical"], each["truncated"]) for each in (first, second)] == [(True, True), (True, False)]
    assert 0 < second["start_s"] < killed_after_s + 1
    assert "truncated" in operator.run("replay", "a.mcap").stdout


@pytest.mark.long
def test_a_stalled_recorder_does_not_stop_the_clock_and_loses_nothing(bench):
    bench.fly("--speed", 100).await_time(5)
    bench.parts["record"].send_signal(signal.SIGSTOP)
    bench.await_time(250)
    bench.parts["record"].send_signal(signal.SIGCONT)
    assert bench.codes() == DONE
    for channel in ("truth", "navigation"):
        assert [packet["cycle"] for packet in bench.operator.messages("a.mcap", channel)] == [*range(401)]


@pytest.mark.long
def test_a_new_flight_does_not_inherit_the_checkpoint_of_one_that_died(bench):
    bench.fly("--until", 50).await_time(50)
    bench.send("abort")
    for part in ("fsw", "sim", "record"):
        bench.kill(part)
    assert bench.fly().codes() == DONE
    assert "the recovered one is dropped" in bench.results["fsw"].stderr
    assert bench.operator.ask("replay", "a.mcap")["cycles"] == 401


@pytest.mark.long
def test_a_restart_with_the_wrong_scenario_spoils_nothing(operator):
    bench = Bench(operator, "thrusters.proportional_noise=0.02").fly("--until", 50)
    bench.await_time(50)
    bench.send("hold")
    bench.kill("fsw")
    result = operator.run("fsw", "short.toml")
    assert (result.returncode, "Start again with its scenario" in result.stderr) == (2, True)
    bench.start("fsw")
    bench.send("run_until", "sim", time_s=70)
    bench.await_time(70)
    operator.await_logged("a.mcap", "restart")  # an interrupted flight does not wait for the recorder to come back
    bench.parts["sim"].terminate()
    assert bench.codes() == {"fsw": 1, "sim": 1, "record": 1}
    assert operator.ask("replay", "a.mcap")["identical"]


def test_a_checkpoint_replaces_no_other_file(bench):
    result = finish(bench.start("fsw", "--checkpoint", "plan.toml"))
    assert (result.returncode, "is not a checkpoint, so it is kept" in result.stderr) == (2, True)
    assert bench.operator.ask("verify", "short.toml", "--plan", "plan.toml")["verified"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no device that is always full")
def test_a_full_disk_is_named(operator):
    result = operator.run("run", "short.toml", "--log", "/dev/full")
    assert result.returncode == 3
    assert "/dev/full: cannot write the log: No space left on device" in result.stderr


@pytest.mark.long
def test_a_disk_that_fills_in_flight_keeps_what_was_written(bench):
    bench.start("fsw", "--patience", 0), bench.start("sim", "--speed", 50, "--patience", 0)
    resource.prlimit(bench.start("record").pid, resource.RLIMIT_FSIZE, (60_000, 60_000))
    assert bench.operator.run("upload", "plan.toml").returncode == 0
    assert bench.codes() == {"fsw": 3, "sim": 3, "record": 3}
    assert f"a.mcap: cannot write the log: {os.strerror(errno.EFBIG)}" in bench.results["record"].stderr
    replayed = bench.operator.ask("replay", "a.mcap")
    assert (replayed["identical"], replayed["truncated"], replayed["cycles"] > 20) == (True, True, True)
    assert LogReader(bench.operator.folder / "a.mcap").size_bytes == 60_000


@pytest.mark.long
def test_a_restart_tells_of_other_protection_settings(bench):
    bench.fly("--until", 50).await_time(50)
    bench.send("hold")
    bench.kill("fsw")
    bench.start("fsw", "--set", "protection.rejections=9")
    bench.send("run_until", "sim", time_s=60)
    await_true(lambda: "protection_changed" in bench.events())
    bench.parts["sim"].terminate()
    bench.codes()
    assert re.search(
        r"differ from those before the restart: rejections was \d+ and is 9\.", bench.results["fsw"].stderr
    )
    assert bench.operator.ask("replay", "a.mcap")["identical"]


@pytest.mark.long
def test_replay_states_the_time_that_a_log_lacks(bench):
    bench.fly("--speed", 20).await_time(20)
    bench.kill("fsw")
    bench.start("fsw")
    bench.await_time(bench.health()["time_s"] + 40)
    bench.parts["sim"].terminate()
    bench.codes()
    times = [packet["time_s"] for packet in bench.operator.messages("a.mcap", "navigation")]
    lacking = [(before, after - before - 1) for before, after in itertools.pairwise(times) if after - before > 1]
    replayed = bench.operator.ask("replay", "a.mcap")
    assert [(gap["after_s"], gap["duration_s"]) for gap in replayed["gaps"]] == lacking != []
    assert bench.operator.run("replay", "a.mcap").stdout.startswith("INCOMPLETE")
