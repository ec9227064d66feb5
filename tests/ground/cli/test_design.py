"""`proxops design`, and what the other commands make of its scenarios."""

import tomllib

import pytest
from playwright.sync_api import expect

from ground.examples import example_path
from tests.ground.cli.test_reports import opened


def read(operator, name):
    return tomllib.loads((operator.folder / name).read_text(encoding="utf-8"))


def numbers(steps):
    return [number for step in steps for number in [*step.get("position_m", []), step["duration_s"]]]


@pytest.mark.long
def test_the_geo_example_is_two_designs_in_a_row_and_flies_and_is_drawn(visit, operator):
    operator.ask("design", "separation", "geo-inspection", "-o", "a.toml")
    request = ("--sigma", 100, 148.6, 60, "--walk", 0.002)
    designed = operator.ask("design", "inspection", "a.toml", *request, "-o", "b.toml")
    example = tomllib.loads(example_path("geo-inspection").read_text(encoding="utf-8"))
    assert numbers(read(operator, "b.toml")["step"]) == pytest.approx(numbers(example["step"]), abs=0.01)
    assert min(designed["drift_ranges_m"]) > designed["guard_m"][0]
    assert operator.ask("run", "b.toml")["dv_total_m_s"] == pytest.approx(designed["total_dv_m_s"], rel=0.03)
    page = opened(visit, operator, "b.toml").page
    expect(page.locator(".heatmaplayer image")).to_have_count(1)
    for name in ("Octahedron", "Safety sphere", "Error ellipsoid", "Safety ellipse", "Best"):
        expect(page.locator(".legendtext", has_text=name).first).to_be_attached()


@pytest.mark.long
def test_the_spiral_flies(operator):
    assert operator.ask("run", "iss-spiral")["final_position_m"] == pytest.approx([300, 0, 0], abs=0.5)


@pytest.mark.long
def test_an_ellipse_is_appended_to_a_plan(operator):
    sizes = ("--radial", 60, "--tilt", 25, "--centre", -200, "--walk", 0, "--duration", 600)
    designed = operator.ask(
        "design", "ellipse", "short.toml", "--append", *sizes, "--set", "requirements={}", "-o", "a/b.toml"
    )
    steps = [step["do"] for step in read(operator, "a/b.toml")["step"]]
    assert (steps, designed["injection"]) == (["waypoint", "hold", "waypoint", *["safety_ellipse"] * 2], "two burns")
    for name, is_drawn in (
        ("a/b.toml", True),
        (operator.edit("a/b.toml", "= 25.0\nwalk", "= 35.0\nwalk", into="c.toml"), False),
    ):
        assert operator.run("report", name, "-o", "a.html").returncode == 0
        assert ("is not drawn" not in (operator.folder / "a.html").read_text(encoding="utf-8")) == is_drawn


@pytest.mark.long
def test_what_is_impossible_or_wrong_is_named_and_writes_nothing(operator):
    answer = operator.ask(
        "design", "ellipse", "short.toml", "--radial", 100, "--cross-track", 0, "-o", "a.toml", code=1
    )
    assert ("no tilt" in answer["failures"][0], answer["nearest"]["cross_track_m"] > 20) == (True, True)
    for options, cause in ((("-o", "short.toml"), "so it is kept"), (("--probability", 2), "collision_probability")):
        result = operator.run("design", "inspection", "short.toml", *options)
        assert (result.returncode, cause in result.stderr) == (2, True), result.stderr
    assert not (operator.folder / "a.toml").exists()
