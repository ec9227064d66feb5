"""What a user sees of a docking: in the console, the reports, the channels and a notebook."""

import csv
import json
import math

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.spatial.transform import Rotation

import proxops
from ground.report.campaign import campaign_page
from ground.report.flight import flight_page
from ground.report.space import Placement, Scene
from ground.scenario.requirements import Requirements
from ground.telemetry.archive import Archive
from ground.telemetry.thinning import RunningTotal, Series
from tests.bench import Bench
from tests.browser import address_in

DOCKING = """
name = "A short docking"
[target]
radius_m = 3
holds_attitude = true
attitude_error_rad = 0.005
elements = { semi_major_axis_m = 6900000, inclination_deg = 51 }
port = { position_m = [0, -2, 0], axis = [0, -1, 0] }
[chaser]
position_m = [0, -7, 0]
position_error_m = 0.03
velocity_error_m_s = 0.001
mass_kg = 500
propellant_kg = 5
radius_m = 1
inertia_kg_m2 = [200, 250, 250]
pointing = "port"
port = { position_m = [1, 0, 0] }
[sensors]
pose = { period_s = 1, position_noise_m = 0.01, angle_noise_rad = 0.002 }
star_tracker = { period_s = 2, noise_rad = 0.0002 }
gyro = { bias_deg_h = 1 }
[thrusters]
layout = "quads-16"
arm_m = 0.8
thrust_n = 10
isp_s = 220
min_on_s = 0.01
[requirements]
keep_out_radius_m = 5
[[step]]
do = "hold"
frame = "port"
position_m = [4, 0, 0]
duration_s = 10
[[step]]
do = "hold"
frame = "port"
duration_s = 30
wait_for_go = true
[[step]]
do = "dock"
closing_speed_m_s = 0.075
duration_s = 80
"""


@pytest.fixture
def docking(operator):
    return operator.folder / operator.write("short.toml", DOCKING)


@pytest.fixture
def flown(operator, docking):
    return operator.ask("run", docking, "--go", "--log", "a.mcap")


@pytest.mark.long
def test_the_operator_gives_go_and_watches_the_contact(visit, operator, docking):
    bench = Bench(operator).fly("--until", 5)
    page = visit(address_in(operator.start("console").stdout)).page
    expect(page.locator("#time")).to_have_text("5.0 s")
    expect(page.locator("#go")).to_be_hidden()
    bench.send("run_until", "sim", time_s=15)
    expect(page.locator("#go")).to_have_text("Go (25 s left)")
    page.click("#go")
    expect(page.locator("#answers li").first).to_contain_text("Go: accepted")
    bench.send("run_until", "sim", time_s=math.inf)
    expect(page.locator("#alarms")).to_contain_text("Contact: captured")
    expect(page.locator("#go")).to_be_hidden()
    assert set(bench.codes().values()) == {0}


@pytest.mark.long
def test_the_console_shows_a_logs_contact_and_moves_the_vehicles_with_the_cursor(visit, operator, flown):
    seen = visit(address_in(operator.start("console", "a.mcap").stdout))
    page = seen.page
    page.locator("#events").get_by_text("Contact").click()
    expect(page.locator("#doing")).to_have_text("Complete")
    last = operator.messages("a.mcap", "truth")[-1]
    seen.look_at("docking")
    expect(page.locator(".readout")).to_contain_text(f"Closing speed{-last['port_velocity_m_s'][0]:.3f} m/s")
    assert np.ravel(seen.traces()["Contact"]).tolist() == last["port_position_m"][1:]
    seen.look_at("vehicles")
    page.locator("#scrub").fill("20")
    expect(page.locator(".annotation-text").first).to_contain_text("The truth at 20 s")


def test_a_report_passes_a_docking_that_enters_the_sphere_by_its_cone(operator, flown):
    assert flown["min_range_m"] < 5
    content = flight_page(Archive.of(operator.folder / "a.mcap"))
    assert '<div class="verdict good"><strong>COMPLETED</strong>' in content
    assert '<tr class="missed">' not in content
    assert f"<td>At contact: tilt</td><td>{flown['contact']['tilt_deg']:.4g} deg</td>" in content
    assert "Distance from the plan" not in content
    assert "which it never left" in content


@pytest.mark.long
def test_exports_have_a_column_for_each_nozzle_and_no_more(operator, flown):
    channels = "actuators.on_time_s,truth.port_lateral_offset_m"
    assert operator.run("export", "a.mcap", "-o", "a.csv", "-c", channels).returncode == 0
    with (operator.folder / "a.csv").open(encoding="utf-8", newline="") as file:
        titles, *rows = csv.reader(file)
    assert titles[1:-1] == [f"actuators.on_time_s.nozzle_{n} [s]" for n in range(1, 17)]
    assert float(rows[-1][-1]) == pytest.approx(flown["contact"]["lateral_offset_m"])


def test_a_flight_without_nozzles_or_a_port_has_none_of_their_channels(operator):
    channels = proxops.fly(operator.folder / "short.toml").channels
    assert [name for name in channels if "on_time" in name or ".port_" in name or "propellant" in name] == []


def test_a_notebooks_flight_draws_the_ports_mated_and_all_of_each_firing(docking):
    flight = proxops.fly(docking)
    channels, figures = flight.channels, flight.figures()
    assert (flight.contact["captured"], flight.closed_nozzles) == (True, [])
    assert flight.propellant_kg == channels["truth.propellant_kg"][-1]
    assert "missed" not in flight._repr_html_().partition("</style>")[2]

    traces = {trace.name: np.array([trace.x, trace.y, trace.z], float) for trace in figures["Both vehicles"].data}
    assert traces["Target's port, z"] == pytest.approx(traces["Chaser's port, z"], abs=0.1)
    assert not {"Tube", "Plan", "Aim points"} & {trace.name for trace in figures["In the orbit's plane"].data}
    on_times = channels["actuators.on_time_s"][:-1].sum(axis=0)
    assert figures["Commanded on-time of each nozzle"].data[0].y == pytest.approx(on_times)

    truth, estimate = (
        Rotation.from_quat(channels[f"{source}.target_attitude"], scalar_first=True)
        for source in ("truth", "navigation")
    )
    assert channels["error.target_attitude_rad"] == pytest.approx((truth.inv() * estimate).as_rotvec(), abs=1e-12)


def test_a_campaign_plots_its_contacts_and_an_earlier_result_needs_none(operator, docking):
    campaign = proxops.montecarlo(docking, runs=20)
    _, captured = campaign.figures()["Where the ports touch"].data
    assert np.column_stack([captured.x, captured.y]).tolist() == [row[1:3] for row in campaign.contact_points]
    assert "20 of 20 flights" in campaign._repr_html_()
    assert '<tr class="missed">' not in campaign._repr_html_()
    assert "Waits for go" in proxops.verify(docking, linear=True)._repr_html_()
    stored = json.loads(json.dumps(campaign.as_json()))
    assert "Where the ports touch" in campaign_page(stored, "")
    earlier = {key: value for key, value in stored.items() if not key.startswith(("contact", "propellant"))}
    assert "Where the ports touch" not in campaign_page(earlier, "")


def test_a_cone_in_the_ports_frame_is_drawn_from_the_port():
    zone = {"kind": "corridor", "frame": "port", "radius_m": 100.0, "half_angle_deg": 10.0, "throat_radius_m": 2.0}
    scene, origin = Scene(), np.array([4.0, -35.0, 0.0])
    scene.add_zones(0.0, Requirements(zone=[zone]), Placement(origin, np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1.0]])))
    points = scene.curves[0].positions - origin
    points = points[np.isfinite(points).all(axis=1)]
    assert np.hypot(points[:, 0], points[:, 2]) == pytest.approx(2.0 - points[:, 1] * math.tan(math.radians(10)))
    assert np.linalg.norm(points, axis=1).max() == pytest.approx(100)


def test_a_running_total_stays_small_and_loses_nothing():
    total, times = RunningTotal(), np.arange(100_000.0)
    for block in np.split(times, 20):
        total.add(Series(block, np.full((len(block), 1), 0.25)))
    kept, sums = total.series
    assert (len(kept) < 20_000, kept[-1], np.diff(kept).max() < 100) == (True, times[-1], True)
    assert sums[:, 0] == pytest.approx(0.25 * (kept + 1))


@pytest.mark.long
def test_no_toolbar_covers_a_legend_and_the_slider_moves_the_vehicles(visit, operator, flown):
    assert operator.run("report", "a.mcap").returncode == 0
    page = visit((operator.folder / "a.html").as_uri()).page
    expect(page.locator(".plot:not(:has(.main-svg))")).to_have_count(0)
    gaps = page.locator(".plot:has(.legend)").evaluate_all(
        """plots => plots.map(plot => plot.querySelector(".modebar").getBoundingClientRect().left
            - plot.querySelector(".legend .bg").getBoundingClientRect().right)"""
    )
    assert min(gaps) >= 0
    vehicles = page.locator("figure", has_text="Both vehicles")
    vehicles.locator(".slider-rail-touch-rect").click(position={"x": 2, "y": 8})
    expect(vehicles.locator(".annotation-text")).to_contain_text("The truth at 0 s")
