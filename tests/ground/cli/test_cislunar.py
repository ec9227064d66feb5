import json
import math

import pytest

from tests.bench import Bench
from tests.command_line import finish


@pytest.mark.long
def test_a_one_camera_plan_flies_from_injection_to_rendezvous_and_tracks_as_it_says(operator):
    scenario = ("nrho-rendezvous", "--set", "sensors.opnav.cameras=1")
    plan = operator.ask("plan", *scenario, "--effort", 0.04, "-o", "plan.toml")["plan"]
    flight = operator.ask("run", *scenario, "--plan", "plan.toml", "--log", "flight.mcap")
    assert (flight["outcome"], flight["cycles"], flight["alarms"]) == ("completed", 8641, [])
    assert math.hypot(*flight["final_position_m"]) == pytest.approx(30e3, abs=2 * 3500)
    assert operator.ask("replay", "flight.mcap")["identical"]

    sensors = {"camera_earth": "earth", "camera_moon": "moon", "camera": "target"}
    used = [
        (round(packet["time_s"]), body)
        for packet in operator.messages("flight.mcap", "navigation")
        for sensor, body in sensors.items()
        if packet[sensor]["status"]
    ]
    allowed, end = [], 0
    for step in plan[:-1]:
        start, end = end, end + round(step["duration_s"])
        allowed += [(time, step["track"]) for time in range(max(end - 9000, start) + 60, end - 1799, 60)]
    assert set(used) <= set(allowed) and len(used) > 0.8 * len(allowed)


@pytest.mark.long
def test_an_abort_on_the_way_to_the_moon_fires_nothing_more(operator):
    faults = (
        "--set",
        "fault=[{kind='thrust_lost', start_s=1000}]",
        "--set",
        "protection.responses.missed_burn=retreat",
    )
    flight = operator.ask("run", "nrho-rendezvous", *faults, "--log", "flight.mcap", code=1)
    assert (flight["outcome"], flight["alarms"][0]["monitor"]) == ("aborted", "missed_burn")
    burns = [round(packet["time_s"]) for packet in operator.messages("flight.mcap", "actuators") if packet["burn"]]
    assert burns == [0, 1800]


@pytest.mark.long
def test_the_report_draws_the_way_to_the_moon(operator, visit):
    assert operator.run("report", "nrho-rendezvous", "-o", "plan.html").returncode == 0
    page = visit((operator.folder / "plan.html").as_uri()).page
    assert page.locator("section", has_text="From the Earth to the target").locator(".js-plotly-plot").count() == 4


@pytest.mark.long
def test_an_operator_inhibits_a_camera_holds_for_a_day_and_resumes(operator):
    run = operator.start(
        "run", "nrho-rendezvous", "--flight", "default", "--until", 90000, "--log", "flight.mcap", "--json"
    )
    Bench(operator).await_time(90000)
    for order in ("inhibit camera_earth", "hold", "run 200000 --wait", "resume", "run"):
        assert operator.ask("command", *order.split())["accepted"]
    assert json.loads(finish(run).stdout)["outcome"] == "completed"
    packets = operator.messages("flight.mcap", "navigation")
    assert max(packet["time_s"] for packet in packets if packet["camera_earth"]["status"]) < 90000
    assert packets[-1]["time_s"] == pytest.approx(518400)
