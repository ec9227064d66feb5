"""The commands that fly nothing, and what every command does with bad input."""

import math

import pytest

from ground.examples import example_names

SINGULAR = """
target = {{ mean_motion_rad_s = 0.001 }}
chaser = {{ position_m = [0, -1000, {cross_track}] }}
environment = {{ dynamics = "linear" }}
fsw = {{ model = "cw", rate_hz = 10 }}
step = [{{ do = "waypoint", position_m = [0, 0, 0], duration_s = {duration} }}]
"""


def test_help_does_not_import_numba(modules_loaded_by):
    loaded = modules_loaded_by("sys.argv = ['proxops', '--help']; from ground.cli.app import main; main()")
    assert "typer" in loaded
    assert not loaded & {"numba", "numpy"}


def test_a_printed_example_is_a_scenario_to_start_from(operator):
    listed = operator.run("examples").stdout
    assert [line.split()[0] for line in listed.splitlines()] == example_names()
    operator.write("mine.toml", operator.run("examples", "iss-approach").stdout)
    assert operator.ask("check", "mine.toml") == operator.ask("check", "iss-approach")


def test_check_needs_only_the_two_vehicles(operator):
    operator.write("bare.toml", "target.mean_motion_rad_s = 0.001\nchaser.position_m = [1, 2, 3]")
    state = operator.ask("check", "bare.toml")
    assert state["relative_position_m"] == [1, 2, 3]
    radius = math.hypot(*state["target_position_m"])
    assert radius == pytest.approx((3.986004418e14 / 0.001**2) ** (1 / 3))
    assert math.hypot(*state["target_velocity_m_s"]) == pytest.approx(0.001 * radius)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("pulses = 3", "pulse = 3", "unknown key 'pulse'. Did you mean 'pulses'?"),
        ("[0, -200, 0]", "[0, nan, 0]", "chaser.position_m: must be a finite number, not NaN"),
        ("duration_s = 300", "duration_s = -300", "step 1 (waypoint), duration_s: must be greater than 0"),
        (
            "mean_motion_rad_s = 0.001",
            "elements = { semi_major_axis_m = 6723257.6, eccentricity = 0.1 }",
            "327 km under",
        ),
        ("mean_motion_rad_s = 0.001", 'file = "lost.oem"', "lost.oem"),
    ],
)
def test_a_bad_scenario_exits_with_its_cause(operator, old, new, cause):
    result = operator.run("run", operator.edit("short.toml", old, new), "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith("error: short.toml: ")
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("verify", "lost.toml"), "lost.toml"),
        (("verify", "iss-aproach"), "Did you mean 'iss-approach'?"),
        (("verify", "short.toml", "--plan", "lost.toml"), "lost.toml"),
        (("verify", "short.toml", "-o", "short.toml"), "is not a plan, so it is kept"),
        (("verify", "short.toml", "-o", "."), "it is a folder"),
        (("check", "x" * 300), "too long"),
        (("replay", "lost.mcap"), "lost.mcap: cannot read"),
        (("replay", "short.toml"), "not an MCAP file"),
        (("run", "short.toml", "--speed", "nan"), "finite number above 0"),
        (("fsw", "short.toml", "--flight", "../x"), "is no flight name"),
    ],
)
def test_a_bad_argument_exits_with_its_cause(operator, arguments, cause):
    result = operator.run(*arguments)
    assert result.returncode == 2
    assert cause in result.stderr


@pytest.mark.parametrize(("orbits", "cross_track"), [(0.5, 100), (1.0, 100), (1.40673, 0)])
def test_a_singular_transfer_time_is_named(operator, orbits, cross_track):
    duration = round(orbits * 2000 * math.pi, 1)
    result = operator.run(
        "verify", operator.write("a.toml", SINGULAR.format(cross_track=cross_track, duration=duration))
    )
    assert result.returncode == 2
    assert f"a transfer time of {duration} s" in result.stderr
    assert "is singular" in result.stderr


@pytest.mark.parametrize(("orbits", "burn"), [(0.5, 0.25), (1.0, 0.0530516)])
def test_half_and_whole_orbits_are_flown_where_the_aim_point_can_be_reached(operator, orbits, burn):
    operator.write("a.toml", SINGULAR.format(cross_track=0, duration=orbits * 2000 * math.pi))
    assert operator.ask("verify", "a.toml")["dv_nominal_m_s"] == pytest.approx(burn, rel=2e-4)
