"""The tutorial, the guides' examples and the notebook, each as it stands in the manual.

tests/api/test_package.py runs the example of python.md.
"""

import csv
import json
import math
import re
import sys
import tomllib

import numpy as np
import pytest
from scipy.linalg import expm

import proxops
from tests.building import HERE
from tests.command_line import finish, free_ports
from tests.docs.manual import assert_shows, example, follow, page


def text_of(operator, name):
    return (operator.folder / name).read_text(encoding="utf-8")


def truth_of(operator, log):
    channels = proxops.read_log(operator.folder / log, "truth.position_m")
    return channels["truth.time_s"], channels["truth.position_m"]


@pytest.mark.parametrize("shown", ["Range 110 m", "Range 100 km", "VERIFIED", "NOT VERIFIED\nRange 100 m"])
def test_a_page_that_shows_another_number_word_or_order_fails(shown):
    said = "Range   100.2 m\nNOT VERIFIED\n"
    assert_shows(said, "Range 100 m\n...\nNOT VERIFIED")
    with pytest.raises(AssertionError):
        assert_shows(said, shown)


@pytest.mark.long
def test_the_tutorial_ends_at_its_goal(operator):
    said = follow(operator, page("tutorial.md"))
    assert said.count("COMPLETED") >= 2  # from the recorder, and from `run`
    assert "It verifies with --set" in said
    assert math.dist(truth_of(operator, "hop.mcap")[1][-1], (0, -100, 0)) < 5
    assert "A hop along the V-bar" in text_of(operator, "hop.html")


@pytest.mark.long
def test_the_campaign_agrees_with_the_verdict(operator):
    said = follow(operator, example("verification.md"))
    low, high, lincov = map(float, re.search(r"m: \S+ \((\S+) to (\S+)\); LinCov (\S+)", said).groups())
    assert low < lincov < high


@pytest.mark.long
def test_the_planner_takes_about_an_orbit_and_the_design_ends_on_an_ellipse(operator):
    follow(operator, example("planner.md"))
    legs = [step for step in tomllib.loads(text_of(operator, "plan.toml"))["step"] if step["do"] == "waypoint"]
    assert sum(leg["duration_s"] for leg in legs) == pytest.approx(2 * math.pi / 0.0011, rel=0.1)
    assert tomllib.loads(text_of(operator, "ellipse.toml"))["step"][-1]["do"] == "safety_ellipse"


@pytest.mark.long
def test_the_held_flight_stands_still_and_ends_late_at_its_goal(operator):
    follow(operator, example("operations.md"))
    times, positions = truth_of(operator, "held.mcap")
    assert math.dist(positions[times == 350][0], positions[times == 150][0]) < 1
    assert times[-1] == 400 + 200
    assert math.dist(positions[-1], (0, -100, 0)) < 2


@pytest.mark.long
def test_the_export_shows_the_hop_and_the_report_its_errors(operator):
    follow(operator, example("reports.md"))
    ranges = [float(row["truth.range_m [m]"]) for row in csv.DictReader(text_of(operator, "flight.csv").splitlines())]
    assert (ranges[0], ranges[-1]) == pytest.approx((250, 150), abs=5)
    assert "In-track position error" in text_of(operator, "flight.html")


@pytest.mark.long
def test_dart_retreats_with_the_monitors_and_collides_without(operator):
    said = follow(operator, example("protection.md"))
    protected, unprotected = map(float, re.findall(r"Least range +(\S+) m", said))
    assert protected > 300
    assert unprotected <= 1 + 1.5  # the vehicles' radii


@pytest.mark.long
def test_the_docking_touches_when_its_closing_speed_says(operator):
    said = follow(operator, example("docking.md"))
    assert float(re.search(r"(\S+) s  Contact", said)[1]) == pytest.approx(10 / 0.08, abs=5)


def test_the_lunar_hop_costs_what_hill_s_equations_say(operator):
    said = follow(operator, example("worlds.md"))
    n, hill = math.sqrt(4.9028e12 / 1838e3**3), np.eye(6, k=3)
    hill[3, 0], hill[3, 4], hill[4, 3], hill[5, 2] = 3 * n * n, 2 * n, -2 * n, -n * n
    start, coast = np.array([0, -2000, 0]), expm(3000 * hill)
    departure = np.linalg.solve(coast[:3, 3:], [0, -500, 0] - coast[:3, :3] @ start)
    arrival = coast[3:] @ np.r_[start, departure]
    nominal = float(re.search(r"(\S+) nominal", said)[1])
    assert nominal == pytest.approx(np.linalg.norm(departure) + np.linalg.norm(arrival), rel=0.02)


@pytest.mark.long
def test_the_c_library_flies_and_its_log_replays(operator):
    HERE.require()
    follow(operator, example("hardware.md"))
    assert math.dist(truth_of(operator, "flight.mcap")[1][-1], (0, -100, 0)) < 1


@pytest.mark.long
def test_the_reader_s_simulator_ends_at_the_aim_point(operator):
    (dictionary_hash,) = re.findall(r"`(\w{64})`", page("dictionary.md"))
    text = example("simulators.md").replace("5550", str(free_ports())).replace("HASH", dictionary_hash)
    end = json.loads(re.search(r"^\[.*\]$", follow(operator, text), re.MULTILINE)[0])
    assert math.dist(end, (0, -100, 0)) < 0.1


@pytest.mark.long
def test_the_three_plug_ins_verify_fly_and_export(operator):
    follow(operator, example("add-your-own.md"))
    assert "Stereo residuals" in text_of(operator, "mine.html")
    assert "sensors.stereo_disparity_rad [rad]" in text_of(operator, "stereo.csv")


@pytest.mark.long
def test_the_notebook_has_no_outputs_and_runs(operator):
    cells = [cell for cell in json.loads(page("notebook.ipynb"))["cells"] if cell["cell_type"] == "code"]
    assert [cell for cell in cells if cell["outputs"] or cell["execution_count"]] == []
    results = "print(verdict.verified, flight.outcome, campaign.agrees, again.final_miss_m - worst.final_miss_m)"
    script = "\n".join([*("".join(cell["source"]) for cell in cells), results])
    result = finish(operator.start(program=(sys.executable, "-c", script)))
    *words, difference = result.stdout.splitlines()[-1].split()
    assert words == ["True", "completed", "True"]
    assert float(difference) == pytest.approx(0, abs=1e-9)
