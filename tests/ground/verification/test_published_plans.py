"""Stastny's and Okasha's plans. The expected values are regression values: see docs/validation.md."""

import re
from dataclasses import replace

import numpy as np
import pytest

from ground.examples import example_path
from ground.scenario.load import load_scenario, scenario_from_text
from ground.verification.verify import verify
from tests.shared_files import shared_file

pytestmark = pytest.mark.usefixtures("compiled")

# 3-sigma delta-v [m/s], final dispersion [m], safe distance [m]
STASTNY = {
    "resize-lidar": (0.3845, 13.26, None),
    "resize-camera": (0.4118, 4.99, None),
    "resize-poor-light": (1.1421, 4.98, None),
    "resize-safe": (0.8701, 3.59, 199.9),
    "coelliptic": (0.6933, 15.03, None),
    "coelliptic-tight": (3.619, 3.01, None),
    "coelliptic-safe": (1.1222, 22.65, 103.8),
    "vbar-hop": (0.0259, 0.637, None),
    "vbar-hop-safe": (0.1306, 1.566, 31.6),
}
COMMANDED = ('"planned"', '"commanded"')


def example(name, *changes):
    text = example_path(name).read_text(encoding="utf-8")
    for pattern, replacement in changes:
        text, count = re.subn(pattern, replacement, text)
        assert count
    return scenario_from_text(text)


@pytest.mark.parametrize("name", STASTNY)
def test_stastnys_plans_give_the_recomputed_values(name):
    scenario = example(name)
    verdict, (delta_v, dispersion, distance) = verify(scenario), STASTNY[name]
    assert verdict.dv_3sigma_m_s == pytest.approx(delta_v, rel=0.01)
    assert verdict.final_dispersion_3sigma_m == pytest.approx(dispersion, rel=0.01)
    assert distance is None or verdict.min_safe_distance_m == pytest.approx(distance, abs=1)
    assert verdict.verified != ("misses its limits" in scenario.text.splitlines()[0])


@pytest.mark.parametrize("name", STASTNY)
def test_the_shipped_reproductions_are_the_reference_scenarios(name):
    assert example(name).file == load_scenario(shared_file(f"scenarios/{name}.toml")).file


@pytest.mark.parametrize(
    ("name", "velocity_error", "published", "dispersion"),
    [
        ("coelliptic", 0.001, 0.56363, 15.0),
        ("coelliptic-tight", 0.001, 3.20037, 3.0),
        ("vbar-hop", 0.0005, 0.02236, 0.6),
    ],
)
def test_a_smaller_initial_velocity_error_gives_three_more_published_rows(name, velocity_error, published, dispersion):
    """Tables 7.9 and 9.11. The dispersions are printed to a tenth of a metre."""
    verdict = verify(load_scenario(name, [f"chaser.velocity_error_m_s={velocity_error}"]), linear=True)
    print(f"{name}: {verdict.dv_3sigma_m_s:.5g} m/s, {verdict.final_dispersion_3sigma_m:.3f} m")
    assert verdict.dv_3sigma_m_s == pytest.approx(published, rel=1e-3)
    assert verdict.final_dispersion_3sigma_m == pytest.approx(dispersion, abs=0.05)


@pytest.mark.long
@pytest.mark.parametrize(("name", "dispersion"), [("resize-camera", 5.6), ("coelliptic", 30.0)])
def test_thrusters_that_err_on_the_commanded_burn_spread_further(name, dispersion):
    assert verify(example(name, COMMANDED)).final_dispersion_3sigma_m == pytest.approx(dispersion, rel=0.01)


@pytest.mark.parametrize(("changes", "dispersion"), [((), 2.9), ((COMMANDED,), 13.2)])
def test_the_best_known_tight_plan_is_tight_only_with_planned_burn_error(changes, dispersion):
    scenario = example("coelliptic-tight", *changes)
    coast, first, second, match = scenario.plan.steps[:4]
    # The goal is a point of a 2 x 1 ellipse, which the plan joins early.
    n, early = 0.001, scenario.file.goal.time_s - (4907 + 4018 + 3629)
    (x, y, z), (u, v, w) = scenario.file.goal.position_m, scenario.file.goal.velocity_m_s
    s, c = np.sin(-n * early), np.cos(-n * early)
    position = [x * c + u / n * s, y + 2 * u / n * (c - 1) - 2 * x * s, z * c + w / n * s]
    velocity = [u * c - n * x * s, v * c - 2 * u * s, w * c - n * z * s]
    steps = [
        coast.model_copy(update={"duration_s": 4907}),
        first.model_copy(update={"duration_s": 4018, "position_m": [457.98, -2597.59, 0.22]}),
        second.model_copy(update={"duration_s": 3629, "position_m": position}),
        match.model_copy(update={"velocity_m_s": velocity}),
        coast.model_copy(update={"duration_s": early}),
    ]
    verdict = verify(scenario, replace(scenario.plan, steps=steps))
    assert verdict.final_dispersion_3sigma_m == pytest.approx(dispersion, abs=0.05 + 0.01 * dispersion)


def test_the_unconstrained_resize_is_not_passively_safe():
    verdict = verify(example("resize-safe"), example("resize-camera").plan)
    assert verdict.min_safe_distance_m == pytest.approx(178, abs=1)
    assert not verdict.verified


def test_the_true_limb_of_the_earth_blinds_the_camera_for_longer():
    verdict = verify(example("resize-camera", ("-9.159", "10")))
    assert verdict.final_dispersion_3sigma_m == pytest.approx(58, abs=1)


def test_the_shipped_iss_orbit_is_that_of_nasas_ephemeris():
    shipped, published = example("iss-approach"), load_scenario(shared_file("scenarios/iss-approach.toml"))
    assert shipped.orbits.target_gcrf.position == pytest.approx(published.orbits.target_gcrf.position, abs=1)
    assert shipped.orbits.target_gcrf.velocity == pytest.approx(published.orbits.target_gcrf.velocity, abs=1e-3)
    assert shipped.plan.rows == published.plan.rows


@pytest.mark.parametrize("model", ["th", "ltv"])
@pytest.mark.parametrize("control", [r"\g<0>", 'control = "pd"'], ids=["multipulse", "pd"])
@pytest.mark.long
def test_okashas_profile_holds_his_navigation_result_at_close_range(model, control, operator):
    scenario = example("elliptic-approach", ('\nmodel = "th"', f'\nmodel = "{model}"'), (r"pulses = \d+", control))
    assert operator.ask("run", operator.write("a.toml", scenario.text), "--log", "a.mcap")["outcome"] == "completed"
    truth, estimate = (
        np.array([packet["position_m"] + packet["velocity_m_s"] for packet in operator.messages("a.mcap", name)])
        for name in ("truth", "navigation")
    )
    close = np.linalg.norm(truth[:, :3], axis=1) < 150
    worst = np.abs(truth - estimate)[close].max(axis=0)
    print(f"{model}: {worst[:3].max():.2f} m, {1e3 * worst[3:].max():.1f} mm/s, over {close.sum()} cycles")
    assert close.sum() > 15_000
    assert worst[:3].max() < 0.5
    assert worst[3:].max() < 0.005
