"""The parts of a flight, each in its own terminal."""

import sys

import pytest

from tests.command_line import finish, free_ports


@pytest.mark.long
@pytest.mark.parametrize("order", [("upload", "record", "sim", "fsw"), ("fsw", "sim", "upload", "record")])
def test_the_parts_fly_what_run_flies(operator, order):
    operator.ask("verify", "short.toml", "-o", "plan.toml")
    arguments = {
        "fsw": ["short.toml"],
        "sim": ["short.toml", "--seed", 5],
        "record": ["--log", "parts.mcap"],
        "upload": ["plan.toml"],
    }
    parts = [operator.start(part, *arguments[part], "--flight", "bench") for part in order]
    assert [finish(part).returncode for part in parts] == [0, 0, 0, 0]
    operator.ask("run", "short.toml", "--seed", 5, "--log", "whole.mcap")
    assert operator.messages("parts.mcap", "truth") == operator.messages("whole.mcap", "truth")


@pytest.mark.long
def test_the_flight_software_starts_from_a_setup_file_over_tcp(operator):
    operator.ask("verify", "short.toml", "-o", "plan.toml")
    assert operator.run("fsw", "short.toml", "--no-record", "--write-setup", "setup.toml").returncode == 0
    port = ("--port", free_ports())
    flight = operator.start("setup.toml", *port, program=(sys.executable, "-X", "importtime", "-m", "fsw"))
    others = [operator.start("sim", "short.toml", *port), operator.start("upload", "plan.toml", *port)]
    result = finish(flight)
    assert [result.returncode, *(finish(part).returncode for part in others)] == [0, 0, 0]
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in result.stderr.splitlines()}
    assert "fsw" in imported
    assert not imported & {"sim", "ground"}


@pytest.mark.long
@pytest.mark.parametrize("victim", ["fsw", "sim", "record"])
def test_a_part_that_stays_dead_ends_the_others(operator, victim):
    operator.ask("verify", "short.toml", "-o", "plan.toml")
    parts = {
        "fsw": operator.start("fsw", "short.toml", "--patience", 1),
        "sim": operator.start("sim", "short.toml", "--speed", 2, "--patience", 1),
        "record": operator.start("record", "--log", "a.mcap", "--patience", 1),
    }
    assert operator.run("upload", "plan.toml").returncode == 0
    operator.await_flying("a.mcap")
    parts.pop(victim).kill()
    assert [finish(part).returncode for part in parts.values()] == [3, 3]
    assert operator.ask("replay", "a.mcap")["identical"]


def test_a_simulator_at_another_rate_is_refused(operator):
    operator.start("fsw", "short.toml")
    result = operator.run("sim", operator.edit("short.toml", "thrusters =", "fsw.rate_hz = 2\nthrusters =", "b.toml"))
    assert result.returncode == 3
    assert "runs at 2 Hz and the flight software at 1 Hz" in result.stderr


@pytest.mark.long
def test_a_simulator_of_another_world_warns_and_the_recorder_reports_its_keep_out_violation(operator):
    operator.ask("verify", "short.toml", "-o", "plan.toml")
    operator.start("fsw", "short.toml")
    simulator = operator.start("sim", "short.toml", "--set", "requirements.keep_out_radius_m=150")
    operator.start("upload", "plan.toml")
    result = operator.run("record")
    assert result.returncode == 1
    assert "inside the 150 m keep-out radius" in result.stdout
    assert "verified with another scenario" in finish(simulator).stderr


def test_an_upload_to_nobody_says_what_to_start(operator):
    operator.ask("verify", "short.toml", "-o", "plan.toml")
    result = operator.run("upload", "plan.toml", "--timeout", 0.3)
    assert result.returncode == 3
    assert "start `proxops fsw`" in result.stderr
