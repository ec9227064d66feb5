"""Whole flights, through `proxops run`."""

import json
import math
import os
import signal
import socket
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.command_line import SHORT_FLIGHT, await_true, finish, free_ports, has_ended


@pytest.mark.long
def test_the_demo_flies_all_eight_steps_around_the_iss_and_replays(operator):
    result = operator.ask("demo")
    assert "<strong>COMPLETED</strong>" in Path(result["report"]).read_text(encoding="utf-8")
    assert result["outcome"] == "completed"
    assert math.dist(result["final_position_m"], (0, -1000, 0)) < 5
    assert result["navigation_within_3sigma"] > 0.98
    events = operator.messages(result["log"], "event")
    assert [event["values"]["step"] for event in events if event["name"] == "step_started"] == [*range(1, 9)]
    replayed = operator.ask("replay", result["log"])
    assert (replayed["identical"], replayed["truncated"], replayed["cycles"]) == (True, False, result["cycles"])


def test_the_summary_agrees_with_the_log(operator):
    result = operator.ask("run", "short.toml", "--log", "a.mcap")
    truth, navigation = (operator.messages("a.mcap", name) for name in ("truth", "navigation"))
    assert [packet["cycle"] for packet in truth] == [packet["cycle"] for packet in navigation] == [*range(401)]
    assert result["cycles"] == 401
    assert result["final_position_m"] == truth[-1]["position_m"]
    assert result["min_range_m"] == pytest.approx(min(np.linalg.norm(packet["position_m"]) for packet in truth), 1e-6)
    commanded = sum(np.linalg.norm(packet["delta_v_m_s"]) for packet in operator.messages("a.mcap", "actuators"))
    assert result["dv_total_m_s"] == pytest.approx(commanded, rel=0.03)


@pytest.mark.long
def test_flights_side_by_side_differ_only_by_their_seeds(operator):
    flights = [
        operator.start("run", "short.toml", "--speed", 200, "--lockstep", "--seed", seed, "--json")
        for seed in (1, 1, 2)
    ]
    results = [json.loads(finish(flight).stdout) for flight in flights]
    assert len({result["log"] for result in results}) == 3
    lockstep = operator.ask("run", "short.toml", "--seed", 1, "--port", free_ports())
    assert [result["final_position_m"] == lockstep["final_position_m"] for result in results] == [True, True, False]
    assert all(result["cycles_per_s"] < 201 for result in results)


def test_a_lost_last_burn_is_a_failure_though_no_monitor_can_see_it(operator):
    plan = SHORT_FLIGHT.replace('do = "hold"\nduration_s = 100', 'do = "match_velocity"')
    operator.write("fault.toml", plan + '[[fault]]\nkind = "thrust_lost"\nstart_s = 290')
    result = operator.ask("run", "fault.toml", code=1)
    assert (result["outcome"], "a last burn may have failed" in result["failures"][0]) == ("completed", True)


@pytest.mark.long
def test_lost_thrust_passes_verification_and_spoils_the_flight(operator):
    operator.write("fault.toml", SHORT_FLIGHT + '[[fault]]\nkind = "thrust_lost"\nstart_s = 0')
    result = operator.ask("run", "fault.toml", code=1)
    assert (result["outcome"], "a burn did not happen" in result["failures"][1]) == ("aborted", True)
    result = operator.ask("run", "fault.toml", "--set", "protection.enabled=false", code=1)
    assert "from the plan's end" in result["failures"][0]
    assert result["dv_total_m_s"] == 0
    assert math.dist(result["final_position_m"], (0, -200, 0)) < 10


def test_a_chaser_that_cannot_brake_collides(operator):
    operator.write(
        "crash.toml",
        """
        target = { mean_motion_rad_s = 0.001, radius_m = 10 }
        chaser = { position_m = [0, -60, 0], velocity_m_s = [0, 2, 0] }
        step = [{ do = "match_velocity" }, { do = "coast", duration_s = 100 }]
        fault = [{ kind = "thrust_lost" }]
        """,
    )
    result = operator.ask("run", "crash.toml", code=1)
    assert result["outcome"] == "collision"
    assert result["min_range_m"] < 10
    assert result["time_s"] == pytest.approx(25, abs=1)


def test_a_port_in_use_is_named(operator):
    port = free_ports()
    with socket.create_server(("127.0.0.1", port + 2)):
        result = operator.run("run", "short.toml", "--port", port)
    assert result.returncode == 2
    assert f"{port + 2}: the port is in use" in result.stderr


def test_a_log_never_replaces_another_kind_of_file(operator):
    result = operator.run("run", "short.toml", "--log", "short.toml")
    assert result.returncode == 2
    assert "is not a log" in result.stderr
    assert (operator.folder / "short.toml").read_text() == SHORT_FLIGHT


@pytest.fixture
def in_flight(operator):
    ground = operator.start("run", "short.toml", "--speed", 2, "--log", "a.mcap", "--flight", "one", "--json")
    operator.await_flying("a.mcap")
    children = psutil.Process(ground.pid).children()
    return ground, {child.cmdline()[child.cmdline().index("-m") + 1]: child for child in children}


def assert_ends_and_replays(operator, children):
    assert set(children) == {"fsw", "sim"}
    await_true(lambda: all(map(has_ended, children.values())))
    replayed = operator.ask("replay", "a.mcap")
    assert replayed["identical"]
    assert 0 < replayed["cycles"] < 401
    return replayed


@pytest.mark.long
def test_ctrl_c_ends_every_process_and_closes_the_log(operator, in_flight):
    ground, children = in_flight
    os.killpg(ground.pid, signal.SIGINT)
    result = finish(ground)
    assert (result.returncode, json.loads(result.stdout)["outcome"]) == (1, "aborted")
    assert not assert_ends_and_replays(operator, children)["truncated"]


@pytest.mark.parametrize(("victim", "title"), [("fsw", "the flight process"), ("sim", "the simulator")])
def test_the_death_of_a_child_ends_the_others(operator, in_flight, victim, title):
    ground, children = in_flight
    children[victim].kill()
    result = finish(ground)
    assert result.returncode == 3
    assert f"{title} was killed by signal 9" in result.stderr
    assert assert_ends_and_replays(operator, children)["truncated"] == (victim == "fsw")


def test_the_death_of_the_ground_ends_its_children(operator, in_flight):
    ground, children = in_flight
    ground.kill()
    assert assert_ends_and_replays(operator, children)["truncated"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("option", "cause"), [(("--flight", "one"), "'one' is already running"), (("--log", "a.mcap"), "is writing it")]
)
def test_a_second_flight_with_the_same_name_or_log_is_refused_and_harms_nothing(operator, in_flight, option, cause):
    result = operator.run("run", "short.toml", *option)
    assert result.returncode == 2
    assert cause in result.stderr
    assert operator.ask("replay", "a.mcap")["identical"]
    assert in_flight[0].poll() is None
