"""`proxops.fly`, held against `proxops run`: three processes, their sockets and a log."""

import os
import socket
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import zmq

import proxops
from tests.command_line import SHORT_FLIGHT

STUCK = "{kind='thrust_stuck', acceleration_m_s2=[0, %s, 0], start_s=%d}"
# The settings; how the flight ends; and words of its summary that show the case to be what its name says.
CASES = {
    "sound": (["fsw.rate_hz=3", "sensors.gyro.bias_deg_h=1"], "completed", "'failures': []"),
    "outliers": (
        ["fault=[{kind='sensor_outliers', sensor='lidar', range_m=30, start_s=20}]"],
        "completed",
        "'failures': []",
    ),
    "abort": (
        ["fault=[{kind='sensor_bias', sensor='lidar', range_m=15, start_s=150}]"],
        "aborted",
        "rejected_readings",
    ),
    "late and lost packets": (
        ["fault=[{kind='link_delay', delay_s=0.3, jitter_s=1, start_s=50}, {kind='link_loss', probability=0.1}]"],
        "completed",
        "'log'",
    ),
    "cut link": (["fault=[{kind='link_loss', start_s=150, duration_s=200}]"], "aborted", "silent_simulator"),
    "broken zone": (
        [
            "protection.enabled=false",
            "requirements.zone=[{kind='speed_limit', radius_m=150, max_speed_m_s=0.6, first_step=2}]",
            f"fault=[{STUCK % (0.02, 250)}]",
        ],
        None,
        "broke the rule of zone 1",
    ),
    "collision": (
        [
            "protection.enabled=false",
            "target.radius_m=60",
            "thrusters.max_thrust_n=50",
            f"fault=[{STUCK % (0.5, 310)}]",
        ],
        "collision",
        "touched",
    ),
    "not verified": (["requirements.final_dispersion_3sigma_m=0.001"], "refused", "(not_verified)"),
}


def _options(settings):
    return [word for setting in settings for word in ("--set", setting)]


@pytest.mark.long
@pytest.mark.parametrize(("settings", "outcome", "words"), CASES.values(), ids=CASES)
def test_it_is_the_flight_of_the_run_command_to_the_bit(operator, settings, outcome, words):
    ran = operator.ask("run", "short.toml", *_options(settings), "--seed", 5, "--run", 3, "--log", "a.mcap", code=None)
    flight = proxops.fly(proxops.load_scenario(operator.folder / "short.toml", settings), seed=5, run=3)

    assert ran["outcome"] == (outcome or ran["outcome"])
    assert words in str(ran)
    assert (ran["late_packets"] > 0) == ("link_delay" in settings[0])
    assert {key: getattr(flight, key) for key in ran} == ran | {"log": None, "cycles_per_s": flight.cycles_per_s}
    assert list(flight.as_json()) == list(ran)
    logged = proxops.read_log(ran["log"]) if ran["log"] else {}
    assert list(flight.channels) == list(logged)
    for name, expected in logged.items():
        rows = slice(-1 if name.startswith("health.") else 0, None)  # a log samples health by the wall clock
        found = flight.channels[name][rows]
        assert (found.shape, found.tobytes()) == (expected[rows].shape, expected[rows].tobytes()), name


def test_a_stale_record_is_refused_as_the_run_command_refuses_it(operator):
    operator.ask("verify", "short.toml", "-o", "plan.toml")
    operator.edit("plan.toml", "duration_s = 100", "duration_s = 110")
    ran = operator.ask("run", "short.toml", "--plan", "plan.toml", code=1)
    flight = proxops.fly(operator.folder / "short.toml", operator.folder / "plan.toml")
    assert ran["outcome"] == "refused"
    assert flight.as_json() == ran
    with pytest.raises(proxops.InputError, match="refused, so there is nothing to plot"):
        flight.figures()


@pytest.fixture
def short(tmp_path, compiled):
    (tmp_path / "short.toml").write_text(SHORT_FLIGHT, encoding="utf-8")
    return tmp_path / "short.toml"


def test_a_plan_for_a_flight_under_way_is_not_flown_from_the_start(short):
    plan = proxops.verify(short).plan
    with pytest.raises(proxops.InputError, match="within a flight under way"):
        proxops.fly(short, replace(plan, verification=plan.verification | {"start_time_s": 60.0}))


def test_it_opens_no_socket_and_starts_no_process(short, monkeypatch):
    for module, name in ((socket, "socket"), (zmq.Context, "socket"), (subprocess, "Popen")):
        monkeypatch.setattr(module, name, lambda *_, name=name, **__: pytest.fail(f"{name} was called"))
    assert proxops.fly(short).outcome == "completed"


def test_one_scenario_s_verdict_does_not_clear_another(short):
    strict = proxops.load_scenario(short, ["requirements.final_dispersion_3sigma_m=0.001"])
    assert [proxops.fly(each).outcome for each in (short, strict, short)] == ["completed", "refused", "completed"]


def test_it_flies_any_run_of_a_campaign_again(short):
    worst = proxops.montecarlo(short, runs=8, seed=2).worst_runs["final_miss_m"][0]
    flight = proxops.fly(short, seed=np.int64(2), run=worst.run)
    assert (flight.final_position_m, flight.dv_total_m_s) == (worst.final_position_m, worst.dv_total_m_s)


def test_a_flight_too_long_for_the_memory_is_turned_away(short, monkeypatch):
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": 2**20}.get)
    long = proxops.load_scenario(short, ["fsw.rate_hz=10", "step.2.duration_s=1e6"])
    with pytest.raises(proxops.InputError, match=r"this machine has 4\.3 GB\. Fly it with `proxops run`"):
        proxops.fly(long)
