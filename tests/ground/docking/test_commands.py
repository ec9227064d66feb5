import pytest

from tests.command_line import await_true, finish
from tests.ground.docking.scenarios import DOCKING, HOP

SIX = {"closing_speed_m_s", "lateral_speed_m_s", "lateral_offset_m", "tilt_deg", "roll_deg", "rate_deg_s"}


@pytest.fixture
def docking(operator):
    return operator.write("dock.toml", DOCKING)


@pytest.mark.long
def test_a_docking_flies_on_the_clock_and_replays(operator, docking):
    flown = operator.ask("run", docking, "--go", "--speed", 40, "--log", "f.mcap")
    assert flown["outcome"] == "completed" and flown["contact"].keys() == SIX | {"captured"}
    assert flown["contact"]["captured"] and flown["min_range_m"] < 12 and flown["propellant_kg"] > 0
    assert "IDENTICAL" in operator.run("replay", "f.mcap").stdout


@pytest.mark.long
def test_a_hold_ends_on_the_operators_go_and_only_then(operator, docking):
    flight = operator.start("run", docking, "--flight", "a", "--until", 50, "--log", "f.mcap")
    operator.await_flying("f.mcap")
    await_true(lambda: operator.ask("command", "status", "--flight", "a")["time_s"] == 50)
    assert operator.ask("command", "go", "--flight", "a", code=1)["detail"] == "step 1 does not wait for go"
    operator.run("command", "run", 120, "--wait", "--flight", "a")
    assert operator.ask("command", "status", "--flight", "a")["go_by_s"] == 140
    assert operator.ask("command", "go", "--flight", "a")["accepted"]
    operator.run("command", "run", "--flight", "a")
    assert finish(flight).returncode == 0
    assert [event["time_s"] for event in operator.messages("f.mcap", "event") if event["name"] == "go_given"] == [121]


@pytest.mark.long
def test_with_no_go_the_chaser_retreats(operator, docking):
    flown = operator.ask("run", docking, "--set", "step.1.position_m=[4,0,0]", "--log", "f.mcap", code=1)
    times = {event["name"]: event["time_s"] for event in operator.messages("f.mcap", "event")}
    assert flown["outcome"] == "aborted" and flown["contact"] is None
    assert 140 == times["no_go"] < times["corridor_left"] == times["retreat_completed"] - 60


@pytest.mark.long
def test_a_campaigns_run_is_flown_again_with_its_waits(operator, docking):
    campaign = operator.ask("montecarlo", docking, "--runs", 20, "--seed", 3)
    worst = campaign["worst_runs"]["dv_total_m_s"][0]
    flown = operator.ask("run", docking, "--seed", 3, "--run", worst["run"], "--drawn-waits", "--log", "f.mcap")
    assert flown["dv_total_m_s"] == worst["dv_total_m_s"]
    for contact in (campaign["contact"], campaign["verdict"]["contact"]):
        assert contact.keys() == SIX | {"captured"} and contact["tilt_deg"].keys() == {"mean", "sigma"}


def test_check_names_the_axis_that_a_layout_lacks(operator):
    sideways = operator.run("check", operator.write("hop.toml", HOP), "--set", "step.2.control=pd")
    no_wheels = operator.run("check", operator.edit("hop.toml", "wheels =", "# wheels ="))
    assert sideways.returncode == no_wheels.returncode == 2
    assert "no force along -x, +y" in sideways.stderr and "no torque about +x" in no_wheels.stderr
