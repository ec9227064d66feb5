"""Reports, exports and retuned replays."""

import csv
import json
import math

import ccsds_ndm
import mcap.reader
import msgpack
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.fsw.mechanics import ric_axes

SCRIPT = "</script><script>alert(1)</script><b>"
NAMED = ("--set", f"name={SCRIPT}", "--set", f'requirements.zone=[{{kind="keep_out", radius_m=30, name="{SCRIPT}"}}]')


def opened(visit, operator, *arguments):
    assert operator.run("report", *arguments, "-o", "report.html").returncode == 0
    seen = visit((operator.folder / "report.html").as_uri())
    expect(seen.page.locator(".plot:not(:has(.main-svg))")).to_have_count(0)
    assert seen.page.locator("header + .verdict").count() == 1
    return seen


@pytest.mark.long
def test_a_plans_report_finds_its_scenario_and_draws_what_the_verdict_found(visit, operator):
    verdict = operator.ask("verify", "short.toml", *NAMED, "-o", "plans/plan.toml")
    seen = opened(visit, operator, "plans/plan.toml")
    expect(seen.page.locator("h1")).to_have_text(SCRIPT)
    expect(seen.page.locator(".verdict")).to_have_text("VERIFIED")
    expect(seen.page.locator(".margins")).to_contain_text(f"{verdict['min_safe_distance_m'] - 20:.4g} m")
    expect(seen.page.locator(".legendtext", has_text=SCRIPT).first).to_be_visible()
    edges = seen.traces(6)["Near edge of the others' bands"][1]
    assert np.nanmin(edges) >= verdict["min_safe_distance_m"] - 0.01
    nominal, with_spread = (sum(seen.traces(7)[name][1]) for name in ("Nominal", "With 3 sigma"))
    assert [nominal, with_spread] == pytest.approx(
        [verdict["steps"][0][f"dv_{key}_m_s"] for key in ("nominal", "3sigma")]
    )
    operator.edit("plans/plan.toml", "-100", "-10")
    failed = opened(visit, operator, "plans/plan.toml").page.locator(".verdict.bad")
    expect(failed).to_contain_text("would refuse this file")


@pytest.mark.long
def test_a_flights_report_gives_the_verdict_of_run(visit, operator):
    fault = ("--set", 'fault=[{kind="thrust_lost"}]')
    result = operator.ask("run", "short.toml", *NAMED, *fault, "--log", "a.mcap", code=1)
    page = opened(visit, operator, "a.mcap").page
    expect(page.locator("h1")).to_have_text(SCRIPT)
    assert page.locator(".verdict :is(strong, li)").all_inner_texts() == ["ABORTED", *result["failures"]]
    expect(page.locator(".margins")).to_contain_text(f"{result['min_range_m']:.4g} m")


@pytest.mark.long
def test_a_campaigns_report_draws_the_flights_over_lincov(visit, operator):
    result = operator.ask("montecarlo", "short.toml", *NAMED, "--runs", 60, "-o", "runs.json")
    seen = opened(visit, operator, "runs.json")
    for name, key in (("Monte Carlo", "flown"), ("LinCov", "lincov")):
        assert seen.traces()[name][1] == [moment["dispersion_3sigma_m"][key] for moment in result["history"]]
    assert len(seen.traces(3)["Flights"][0]) == 60
    assert operator.run("report", operator.write("printed.json", json.dumps(result))).returncode == 0


@pytest.mark.long
def test_a_sweeps_report_is_made_again_from_its_table(visit, operator):
    result = operator.ask("sweep", "short.toml", "--vary", "thrusters.proportional_noise=0.01,0.2", "-o", "a.csv")
    seen = opened(visit, operator, "a.csv")
    expect(seen.page.locator(".verdict")).to_contain_text(f"{result['meeting_requirements']} OF 2 POINTS")


@pytest.mark.long
def test_what_is_no_report_is_named_and_no_file_is_lost(operator):
    for arguments, cause in (
        ((operator.write("a.json", '{"runs": 3}'),), "not the result of a campaign"),
        ((operator.write("a.txt", "dear sir"),), "Give a log, a plan"),
        ((operator.write("b.toml", '[[step]]\ndo = "coast"\nduration_s = 5'),), "Give --scenario"),
        (("short.toml", "-o", "a.txt"), "so it is kept"),
        (("missing.mcap",), "no such file"),
    ):
        result = operator.run("report", *arguments)
        assert (result.returncode, cause in result.stderr) == (2, True), result.stderr


def rows_of(operator, *options):
    result = operator.run("export", "a.mcap", "-o", "a.csv", *options)
    assert (result.returncode, result.stderr) == (0, "")
    with (operator.folder / "a.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.long
def test_exports_hold_what_the_stock_reader_finds_in_the_log(operator):
    operator.ask("run", "short.toml", "--set", "name==1+1", "--log", "a.mcap")
    with (operator.folder / "a.mcap").open("rb") as file:
        reader = mcap.reader.make_reader(file, validate_crcs=True)
        truth, sensors = (
            [msgpack.unpackb(m.data) for _, _, m in reader.iter_messages([t])] for t in ("truth", "sensors")
        )

    rows = rows_of(operator, "-c", "truth", "-c", "sensors.lidar_range_m,actuators.burn", "-c", "name", "-c", "event")
    assert [float(row["truth.position_m.in_track [m]"]) for row in rows] == [each["position_m"][1] for each in truth]
    ranges = [repr(each["lidar_range_m"]) if each["lidar_valid"] else "" for each in sensors]
    assert [row["sensors.lidar_range_m [m]"] for row in rows] == ranges
    assert (rows[0]["name"], rows[100]["actuators.burn"], rows[400]["event"]) == ("'=1+1", "pulse", "Table completed")
    assert [float(row["time [s]"]) for row in rows_of(operator, "-c", "error", "--every", 150)] == [0, 150, 300]
    read = rows_of(operator, "-c", "navigation.lidar.residual", "--every", 125)
    assert [float(row["time [s]"]) for row in read] == [2, 126, 250, 376]

    assert operator.run("export", "a.mcap", "-o", "a.oem").returncode == 0
    (chaser, *_), (target, *_, last) = (
        ccsds_ndm.from_file(str(operator.folder / n)).segments for n in ("a.oem", "a-target.oem")
    )
    assert (chaser.metadata.object_name, target.metadata.ref_frame) == ("CHASER", "GCRF")
    assert last.data.state_vector[-1].epoch == "2000-01-01T12:06:40.000000"
    own, other = (
        1e3 * np.array([[s.x, s.y, s.z, s.x_dot, s.y_dot, s.z_dot] for s in each.data.state_vector])
        for each in (chaser, target)
    )
    assert other[50, :3] == pytest.approx(truth[50]["target_position_m"], rel=0, abs=1e-5)
    assert ric_axes(other[50]).inv().apply((own - other)[50, :3]) == pytest.approx(truth[50]["position_m"], abs=1e-5)
    assert ((own - other)[51, :3] - (own - other)[49, :3]) / 2 == pytest.approx((own - other)[50, 3:], abs=1e-4)

    for options, cause in (
        (("-o", "b.csv", "-c", "truth.postion_m"), "Did you mean 'truth.position_m'"),
        (("-o", "b.csv", "-c", "timing"), "holds nothing for timing"),
        (("-o", operator.write("mine.csv", "time [s],my range [m]")), "so it is kept"),
        (("-o", "b.xlsx"), "ends in .csv or .oem"),
    ):
        result = operator.run("export", "a.mcap", *options)
        assert (result.returncode, cause in result.stderr) == (2, True), result.stderr
    assert not [*operator.folder.glob("b.*"), *operator.folder.glob("*.part")]


@pytest.mark.long
def test_a_retuned_replay_gives_the_estimates_of_a_flight_with_that_tuning(operator):
    """On a coast the tuning changes no burn, so a second flight has the same readings."""
    coast, tuning = (
        ("--set", 'step=[{do="coast", duration_s=2500}]', "--set", "requirements={}"),
        "fsw.accel_noise_m_s_sqrt_s=1e-3",
    )
    operator.ask("run", "short.toml", *coast, "--log", "a.mcap")
    operator.ask("run", "short.toml", *coast, "--set", tuning, "--log", "b.mcap")
    result = operator.ask("replay", "a.mcap", "--set", tuning)
    for key, log in (("logged", "a.mcap"), ("retuned", "b.mcap")):
        pairs = zip(operator.messages(log, "navigation"), operator.messages(log, "truth"), strict=True)
        errors = [math.dist(estimate["position_m"], truth["position_m"]) for estimate, truth in pairs]
        assert result[key]["position_error_m"] == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=1e-9)
    assert (result["changed"], result["cycles"]) == (["filter.accel_noise"], 2501)
    result = operator.run("replay", "a.mcap", "--set", "fsw.damping_ratio=1")
    assert (result.returncode, "changes nothing in the filter" in result.stderr) == (2, True)


@pytest.mark.long
def test_a_retuned_replay_keeps_the_logged_burns(operator):
    attitude = ("--set", "sensors.gyro.bias_deg_h=1", "--set", "sensors.star_tracker={period_s=1, noise_rad=1e-4}")
    camera = ("--set", "sensors.camera={period_s=1, angle_noise_rad=1e-3}")
    operator.ask("run", "short.toml", *attitude, *camera, "--set", "thrusters.max_thrust_n=100", "--log", "a.mcap")
    result = operator.ask("replay", "a.mcap", "--set", "fsw.gate_sigma=7")
    assert result["largest_difference_m"] < 1e-9
    assert result["logged"]["residual_rms"] == pytest.approx(1, abs=0.05)  # 3.6 standard errors of 2,600 residuals
    assert "The logged burns are kept" in operator.run("replay", "a.mcap", "--set", "fsw.model=cw").stdout
