"""Gaylor and Barbee's figures, and what each design promises."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import erf

from ground.design import octahedron
from ground.design.draft import drafted
from ground.design.injection import design_ellipse, nearest_injection
from ground.design.inspection import design_inspection
from ground.design.requests import asked, nearest_request, worked_out
from ground.design.separation import closest_approaches, design_separation, release, separation_map
from ground.design.spiral import design_spiral
from ground.errors import Impossible
from ground.safety.ellipse import Ellipse
from ground.scenario.designs import EllipseRequest, Inspection, Separation, Spiral
from ground.scenario.load import load_scenario, scenario_from_text
from ground.verification.verify import verify
from tests.fsw.closed_loop import Flight
from tests.ground.montecarlo.campaigns import campaign_of

pytestmark = pytest.mark.usefixtures("compiled")

GEO = """
target = { mean_motion_rad_s = 7.2921e-5, radius_m = 3 }
chaser = { position_m = [0, 2000, 0], radius_m = 0.5 }
fsw.rate_hz = 0.1
"""
LOW = GEO.replace("7.2921e-5", "0.001").replace("2000", "-300") + "requirements.keep_out_radius_m = 30\n"
PAPERS_ERRORS = {"target_covariance_m2": np.diag(np.square([100, 466.06 / 3.1365, 60])).tolist()}


def inspected(text=GEO, **request):
    return design_inspection(scenario_from_text(text), Inspection(**request))


def flown(text, design):
    flight = Flight(drafted(scenario_from_text(text), design).text)
    return flight.fly(flight.scenario.plan.rows)


def test_two_percent_is_3_1365_sigma():
    sigmas = octahedron.sigmas_for(0.02)
    assert sigmas == pytest.approx(3.1365, abs=5e-5)
    assert erf(sigmas / math.sqrt(2)) - sigmas * math.sqrt(2 / math.pi) * math.exp(-(sigmas**2) / 2) == pytest.approx(
        0.98
    )


@pytest.mark.parametrize("turn", ["radial", "cross_track"])
def test_the_best_of_240_orders_costs_5_56(turn):
    figures = inspected(range_m=678.2, leg_s=1200, turn=turn).design.figures
    assert (figures["orders"], 5.545 < figures["best_order_dv_m_s"] < 5.585) == (240, True)
    assert 6.35 < figures["worst_order_dv_m_s"] < 6.55
    assert figures["axis_clearance_m"] > 200


@pytest.mark.parametrize(("turn", "closed"), [("face", False), ("radial", True)])
def test_the_range_of_equation_20_grows_until_the_legs_as_flown_clear_the_sphere(turn, closed):
    found = inspected(turn=turn, closed=closed, **PAPERS_ERRORS)
    figures, (truth, _, _) = found.design.figures, flown(GEO, found.design)
    assert figures["straight_range_m"] == pytest.approx(678.2, abs=0.01)
    assert figures["range_m"] > 690
    assert 479.5 < truth.min_range_m[-1] == pytest.approx(figures["leg_range_m"], abs=0.5)
    assert truth.delta_v_total_m_s[-1] == pytest.approx(figures["total_dv_m_s"], rel=1e-3)
    assert (sorted(set(figures["order"])), len(figures["order"])) == ([1, 2, 3, 4, 5, 6], 6 + closed)


@pytest.mark.parametrize("turn", ["face", "radial", "cross_track"])
def test_every_waypoint_lies_on_the_walking_ellipse(turn):
    figures = inspected(turn=turn, walk_m_s=0.002, **PAPERS_ERRORS).design.figures
    assert figures["straight_range_m"] == pytest.approx(678.2 + 4 * 0.002 / 7.2921e-5, abs=0.01)
    x, _, z = np.transpose(figures["waypoints_m"])
    radii = np.hypot((x + 2 * 0.002 / (3 * 7.2921e-5)) / figures["radial_m"], z / figures["cross_track_m"])
    assert radii == pytest.approx(np.ones(6), abs=1e-5)


def test_fitted_round_a_long_ellipsoid_it_comes_closer_and_still_keeps_its_margin():
    axes = Rotation.from_rotvec([0.2, 0.1, 0.5]).as_matrix() * [20, 300, 30]
    errors = {"target_covariance_m2": (axes @ axes.T).tolist()}
    fitted, plain = inspected(turn="fitted", **errors), inspected(**errors)
    assert fitted.tour.range_m < 0.35 * plain.tour.range_m
    surface = np.random.default_rng(0).normal(size=(3, 20_000))
    surface = 3.1365 * (axes @ (surface / np.linalg.norm(surface, axis=0))).T
    assert min(np.linalg.norm(surface - point, axis=1).min() for point in fitted.tour.paths.reshape(-1, 3)) > 13.5


def test_a_budget_sets_the_leg_time_or_the_range():
    tour = inspected(range_m=678.2, budget_m_s=5).tour
    assert tour.total_m_s <= 5 < inspected(range_m=678.2, leg_s=tour.leg_s - 10).tour.total_m_s
    both = inspected(range_m=2000, leg_s=1200, budget_m_s=5, fit_range=True).tour
    assert (both.total_m_s <= 5, 200 < both.range_m < 2000, both.leg_s > 1200) == (True, True, True)


def test_the_separation_optimum_is_in_track_and_dips_to_25_20_km():
    scenario, request = scenario_from_text(GEO), Separation(grid_deg=15)
    linear = scenario_from_text(GEO + "environment.dynamics = 'linear'")
    in_track, radial = closest_approaches(linear, request, np.array([[90.0, 0.0], [0.0, 0.0]]))
    assert (in_track, radial) == (pytest.approx(25_200, abs=10), pytest.approx(0, abs=1))
    figures = design_separation(scenario, request, separation_map(scenario, request)).figures
    assert (figures["azimuth_deg"], figures["elevation_deg"]) == (pytest.approx(90, abs=3), pytest.approx(0, abs=0.1))
    assert figures["closest_approach_m"] == pytest.approx(25_200, rel=0.002)
    assert figures["flight_starts_after_s"] == pytest.approx(40, abs=0.5)


def test_the_hosts_spin_adds_to_the_spring():
    scenario = scenario_from_text(GEO.replace("radius_m = 3", "rate_deg_s = [0, 0, 1]"))
    (state,) = release(scenario, Separation(attachment_m=[2, 0, 0]), np.array([[90.0, 0.0]]))
    assert state == pytest.approx([0, 2, 0, -2 * math.radians(1), 0.1, 0])


@pytest.mark.parametrize("fixed", [[], ["radial_m", "cross_track_m", "walk_m_s"], ["centre_m", "walk_m_s"]], ids=str)
def test_from_a_state_on_an_ellipse_that_ellipse_is_found_whatever_is_free(fixed):
    known = Ellipse(0.001, 150, -90, 400, 0.02)
    request = EllipseRequest(**{key: getattr(known, key) for key in fixed})
    found, phase = nearest_injection(request, 0.001, known.state(2.2))
    assert [*vars(found).values(), phase] == pytest.approx([*vars(known).values(), 2.2], rel=1e-4)


def test_two_burns_reach_the_nearest_point_of_a_fixed_ellipse():
    request = EllipseRequest(radial_m=100, cross_track_m=80, centre_m=0, walk_m_s=0)
    design, _, _ = design_ellipse(scenario_from_text(LOW), request)
    assert (design.figures["injection"], design.figures["distance_m"]) == (
        "two burns",
        pytest.approx(math.hypot(100, 80), abs=0.1),
    )
    truth, _, _ = flown(LOW, design)
    x, y, z = truth.position_m[truth.time_s > design.figures["transfer_s"]].T
    assert (np.hypot(x / 100, z / 80), y / 200) == (pytest.approx(1, abs=0.005), pytest.approx(z / 80, abs=0.01))
    assert truth.delta_v_total_m_s[-1] == pytest.approx(sum(design.figures["burns_m_s"]), rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize("start_m", [15_000, -15_000])
def test_the_spiral_is_the_papers_and_needs_almost_no_correction_at_its_end(start_m):
    scenario = load_scenario("iss-spiral")
    design = design_spiral(scenario, Spiral(start_m=start_m))
    assert (design.figures["radial_m"], design.figures["tilt_deg"]) == (
        pytest.approx(2469.5, abs=0.05),
        pytest.approx(22.045, abs=5e-4),
    )
    verdict = verify(drafted(scenario, design))
    assert (verdict.failures, design.notes, verdict.steps[3].dv_nominal_m_s < 0.2) == ([], [], True)


@pytest.mark.long
def test_a_spiral_that_errors_make_unsafe_is_widened_and_says_so():
    scenario = load_scenario("iss-spiral", ["thrusters.proportional_noise=0.03"])
    design = design_spiral(scenario, Spiral(cross_track_m=1150))
    assert "has been widened" in design.notes[0]
    assert verify(drafted(scenario, design)).zones[0].margin.value >= 0


RETURNING = """
target.mean_motion_rad_s = 0.001
chaser.position_m = [0, -1000, 0]
sensors.lidar = { period_s = 1, range_noise_m = 0.1, angle_noise_rad = 1e-4 }
requirements.zone = [{ kind = "keep_out", name = "near", radius_m = 150 }]
step = [
    { do = "match_velocity", velocity_m_s = [0, -0.053, 0] },
    { do = "coast", duration_s = 100 },
    { do = "hold", duration_s = 2000, pulses = 20 },
]
fault = [{ kind = "thrust_lost", start_s = 1 }]
"""
SENSED = """
sensors.lidar = { period_s = 10, range_noise_m = 0.1, angle_noise_rad = 0.001 }
thrusters.proportional_noise = 0.003
"""
KINDS = {Inspection: "inspection", EllipseRequest: "ellipse", Spiral: "spiral", Separation: "separation"}


@pytest.mark.parametrize(
    ("wish", "key"),
    [
        (Inspection(budget_m_s=0.01, **PAPERS_ERRORS), "budget_m_s"),
        (Inspection(budget_m_s=3, leg_s=1200, **PAPERS_ERRORS), "leg_s"),
        (Inspection(leg_s=60_000), "leg_s"),
        (Inspection(range_m=678.2, **PAPERS_ERRORS), "range_m"),
        (Inspection(walk_m_s=-0.5, **PAPERS_ERRORS), "walk_m_s"),
        (Inspection(walk_m_s=0.01, range_m=750, **PAPERS_ERRORS), "walk_m_s"),
        (EllipseRequest(radial_m=100, cross_track_m=0), "cross_track_m"),
        (EllipseRequest(radial_m=100, tilt_deg=0), "tilt_deg"),
        (EllipseRequest(tilt_deg=0), "tilt_deg"),
        (EllipseRequest(tilt_deg=-90), "tilt_deg"),
        (EllipseRequest(radial_m=10, cross_track_m=50), "radial_m"),
        (EllipseRequest(radial_m=100, cross_track_m=80, walk_m_s=0.3), "walk_m_s"),
        (EllipseRequest(radial_m=10, cross_track_m=60, centre_m=0, walk_m_s=0.02), "radial_m"),
        (Inspection(budget_m_s=0.01, leg_s=900, **PAPERS_ERRORS), "budget_m_s"),
        (Spiral(orbits=1), "orbits"),
        (Spiral(start_m=1000), "start_m"),
        (Spiral(cross_track_m=0), "cross_track_m"),
        (Spiral(end_m=100), "end_m"),
        (Separation(required_range_m=30_000, grid_deg=30), "required_range_m"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
@pytest.mark.long
def test_an_impossible_request_names_nearest_values_that_give_a_verified_plan(wish, key):
    kind = KINDS[type(wish)]
    base = (
        load_scenario("iss-spiral")
        if kind == "spiral"
        else scenario_from_text((LOW if kind == "ellipse" else GEO) + SENSED)
    )
    scenario = asked(base, kind, wish.model_dump(exclude_unset=True))
    with pytest.raises(Impossible) as refusal:
        worked_out(scenario, kind)
    nearest, failure = nearest_request(scenario, kind, refusal.value)
    assert (refusal.value.key, key in nearest, failure) == (key, True, "")
    changed = asked(scenario, kind, nearest)
    assert verify(drafted(changed, worked_out(changed, kind))).failures == []


def test_the_spiral_keeps_the_scenarios_larger_keep_out_radius():
    with pytest.raises(Impossible, match="end_m = 404"):
        design_spiral(load_scenario("iss-spiral", ["requirements.keep_out_radius_m=400"]), Spiral())


def test_a_second_inspection_leaves_the_first_its_zone():
    once = drafted(scenario := scenario_from_text(GEO), design_inspection(scenario, Inspection()).design)
    twice = drafted(once, design_inspection(once, Inspection(keep_steps=len(once.file.step))).design)
    zones = [(zone.name, zone.last_step) for zone in twice.file.requirements.zone]
    assert zones == [("safety sphere", 6), ("safety sphere 2", 14)]


@pytest.mark.parametrize("name", ["geo-inspection", "iss-spiral"])
@pytest.mark.long
def test_the_examples_point_at_the_target_and_agree_with_monte_carlo(name):
    scenario = load_scenario(name)
    result = campaign_of(scenario, 100)
    assert (result.lincov.failures, result.failures, result.disagreements, result.alarms) == ([], [], [], {})
    flight = Flight(scenario.text, run=0).begun()
    truth, _, navigation = flight.fly()
    assert np.linalg.norm(navigation.pointing_error_rad[truth.time_s > 300], axis=1).max() < math.radians(3)


@pytest.mark.parametrize("lost_s", [1, 1395, 17_000, 19_000])
@pytest.mark.long
def test_with_thrust_lost_on_the_spiral_no_run_enters_the_approach_ellipsoid_in_a_day(lost_s):
    result = campaign_of(load_scenario("iss-spiral", [f'fault=[{{kind="thrust_lost", start_s={lost_s}}}]']), 20)
    assert (len(result.unfinished_runs["aborted"]), result.zone_violations) == (20, {"approach ellipsoid": []})


def test_that_campaign_does_see_a_drift_into_the_zone():
    """The first burn starts a hop that reaches the zone an orbit later, long after the flight has been given up."""
    result = campaign_of(scenario_from_text(RETURNING), 10)
    assert (result.min_range_m.least > 150, len(result.zone_violations["near"])) == (True, 10)
