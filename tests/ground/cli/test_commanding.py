"""`proxops command`, real time, and plans made in flight."""

import math
import signal

import pytest

from ground.examples import example_names
from ground.scenario.load import load_scenario
from ground.scenario.steps import Flyaround, Hold, Waypoint, step_from_row
from tests.bench import Bench
from tests.command_line import finish

DONE = {"fsw": 0, "sim": 0, "record": 0}
GOAL = "goal={ position_m = [0, -150, 20], time_s = 400, burns = 4 }"


@pytest.mark.long
def test_a_real_time_flight_reports_its_timing_and_replays(operator):
    result = operator.ask("run", "short.toml", "--speed", 100, "--log", "a.mcap")
    assert result["final_position_m"] == pytest.approx([0, -100, 0], abs=1)
    timing = operator.messages("a.mcap", "timing")
    assert timing
    assert all(packet["lateness_s"] >= 0 and packet["execution_s"] > 0 for packet in timing)
    assert timing[-1]["missed_deadlines"] == sum(each["lateness_s"] + each["execution_s"] > 0.01 for each in timing)
    assert result["missed_deadlines"] >= timing[-1]["missed_deadlines"]
    assert operator.ask("replay", "a.mcap")["identical"]


@pytest.mark.long
def test_a_speed_beyond_the_machine_misses_deadlines_and_flies_as_lockstep_does(operator):
    result, lockstep = (operator.ask("run", "short.toml", *speed) for speed in (("--speed", 1e9), ()))
    assert (result["missed_deadlines"], result["final_position_m"]) == (400, lockstep["final_position_m"])


@pytest.mark.long
def test_the_flight_process_does_not_wait_for_a_stalled_simulator_and_uses_its_packets_later(operator):
    bench = Bench(operator, "fsw.rate_hz=10", "protection.silence_s=60", "step.1.duration_s=300", "step.2.duration_s=1")
    bench.fly("--speed", 2).await_time(1)
    bench.parts["sim"].send_signal(signal.SIGSTOP)
    bench.await_time(bench.health()["time_s"] + 1)
    assert bench.health()["lost_packets"] >= 9
    bench.parts["sim"].send_signal(signal.SIGCONT)
    bench.await_time(bench.health()["time_s"] + 2)
    bench.send("pause", "sim")
    assert bench.health()["late_packets"] >= 9
    bench.parts["sim"].terminate()
    bench.codes()
    assert operator.ask("replay", "a.mcap")["identical"]


@pytest.mark.long
def test_the_flight_process_can_pace_a_lockstep_simulator_by_its_own_clock(operator):
    bench = Bench(operator)
    bench.start("fsw", "--speed", 200), bench.start("sim"), bench.start("record"), operator.start("upload", "plan.toml")
    assert bench.codes() == DONE
    assert len(operator.messages("a.mcap", "timing")) == 401
    assert operator.ask("replay", "a.mcap")["identical"]


@pytest.mark.long
@pytest.mark.parametrize("pace", [("--speed", 5), ()], ids=["real time", "lockstep"])
def test_the_simulator_pauses_steps_and_runs_until_a_time(operator, pace):
    bench = Bench(operator).fly("--until", 3, *pace)
    bench.await_time(3)
    for words, time_s in ((["step"], 4), (["step", 3], 7), (["run", 10.5, "--wait"], 11), (["pause"], 11)):
        answer = operator.ask("command", *words)
        assert (answer["paused"], answer["time_s"], bench.health()["time_s"]) == (True, time_s, time_s)
    assert operator.ask("command", "run", 5, code=1)["reason"] == "wrong_start_time"
    assert bench.health()["tripped"] == []


@pytest.mark.long
def test_an_operators_procedure(operator):
    bench = Bench(operator).fly("--until", 50)
    bench.await_time(50)
    assert operator.run("command", "dump-table", "-o", "dumped.toml").returncode == 0
    assert operator.ask("run", "short.toml", "--plan", "dumped.toml")["outcome"] == "completed"
    for words in (["hold"], ["inhibit", "lidar"], ["run", 100, "--wait"]):
        assert operator.ask("command", *words)["accepted"]
    status = operator.ask("command", "status")
    assert (status["activity"], status["inhibited"], status["step"]) == ("hold", ["lidar"], 1)
    assert math.hypot(*status["velocity_m_s"]) < 0.01
    for words in (["enable", "lidar"], ["reset-filter"], ["run", 400, "--wait"], ["resume"], ["run", 450, "--wait"]):
        assert operator.ask("command", *words)["accepted"]
    assert operator.ask("command", "inhibit", "gps", code=1)["reason"] == "no_such_part"
    assert operator.ask("command", "fault", "sensor_freeze", "sensor=gps", code=1)["reason"] == "no_such_part"
    for words in (["fault", "sensor_outage", "sensor=lidar", "start_s=9", "duration_s=20"], ["abort"], ["run"]):
        assert operator.ask("command", *words)["accepted"]
    assert bench.codes() == {"fsw": 1, "sim": 1, "record": 1}
    read_at = {packet["time_s"] for packet in operator.messages("a.mcap", "sensors") if packet["lidar_valid"]}
    assert sorted({*range(2, 1000, 2)} - read_at) == [*range(460, 480, 2)]
    assert bench.events()[-1] == "retreat_completed"
    assert operator.ask("replay", "a.mcap")["identical"]


@pytest.mark.long
def test_a_plan_is_found_from_the_flight_and_starts_at_its_time(operator):
    flight = operator.start("run", "short.toml", "--flight", "default", "--until", 120, "--log", "a.mcap", "--json")
    bench = Bench(operator)
    bench.await_time(120)
    verdict = operator.ask("plan", "short.toml", "--set", GOAL, "--at", "+100", "-o", "new.toml")
    assert operator.run("run", "short.toml", "--plan", "new.toml").returncode == 2
    upload = operator.start("upload", "new.toml", "--wait")
    assert "scheduled for 220 s" in upload.stdout.readline()
    bench.send("run_until", "sim", time_s=230)
    assert finish(upload).returncode == 0
    assert operator.ask("command", "status")["scheduled_s"] is None
    assert "it is now 231 s" in operator.run("upload", "new.toml").stderr
    bench.send("run_until", "sim", time_s=math.inf)
    assert finish(flight).returncode == 0
    end = operator.messages("a.mcap", "truth")[-1]
    assert end["time_s"] == 620
    assert math.dist(end["position_m"], [0, -150, 20]) < 2 * verdict["final_dispersion_3sigma_m"] < 4
    assert operator.ask("replay", "a.mcap")["identical"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["halt"], "Use one of"),
        (["hold", "now"], "a word too many"),
        (["inhibit", "lider"], "Did you mean 'lidar'"),
        (["step", "0"], "a whole number"),
        (["run", "soon"], "a time in seconds"),
        (["fault", "sensor_bias", "sensor=lidar", "range=3"], "Did you mean 'range_m'"),
        (["dump-table", "-o", "short.toml"], "is not a plan"),
        (["status", "--host", "127.0.0.1"], "give --port too"),
    ],
)
def test_a_mistyped_command_is_not_sent(operator, words, cause):
    result = operator.run("command", *words)
    assert (result.returncode, cause in result.stderr) == (2, True), result.stderr


def test_an_abort_does_not_wait_for_the_compiler_to_load(modules_loaded_by):
    assert "numba" not in modules_loaded_by("import ground.cli.app, ground.cli.orders")


def test_every_row_becomes_a_step_again():
    steps = [step for name in example_names() for step in load_scenario(name).plan.steps]
    steps += [
        Flyaround(do="flyaround", shape="natural", duration_s=9, pointing="ric"),
        Waypoint(do="waypoint", position_m=[1, 2, 3], duration_s=9, control="pd"),
        Hold(do="hold", position_m=[0, 0, 0], duration_s=9, pulses=3),
    ]
    assert [step_from_row(step.row()).row() for step in steps] == [step.row() for step in steps]


@pytest.mark.long
def test_dart_as_a_user_runs_it(operator):
    assert operator.ask("run", "dart", "--set", "protection.enabled=false", code=1)["outcome"] == "collision"
    result = operator.ask("run", "dart", code=1)
    assert (result["outcome"], result["alarms"][0]["monitor"]) == ("aborted", "rejected_readings")
    assert result["min_range_m"] > 200


@pytest.mark.long
def test_a_run_with_a_faulty_link_is_that_of_its_campaign(operator):
    faults = ("--set", 'fault=[{kind="link_delay", delay_s=0, jitter_s=3}, {kind="link_loss", probability=0.1}]')
    worst = operator.ask("montecarlo", "short.toml", *faults, "--runs", 3, code=None)["worst_runs"]["final_miss_m"][0]
    result = operator.ask("run", "short.toml", *faults, "--run", worst["run"], "--log", "a.mcap")
    assert result["final_position_m"] == worst["final_position_m"]
    assert min(result["late_packets"], result["lost_packets"]) > 20
    assert operator.ask("replay", "a.mcap")["identical"]
