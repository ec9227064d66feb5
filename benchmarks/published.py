"""Prints the figures of docs/validation.md that are compared with the papers, and those of single searches.

    python benchmarks/published.py                    all of them
    python benchmarks/published.py stastny designs    some of stastny, designs and searches

The searches take a few minutes.
"""

import sys

from command_line import ask

from ground.compute.compiling import EVERYTHING, ensure_compiled
from ground.design.inspection import design_inspection
from ground.design.octahedron import sigmas_for
from ground.design.separation import design_separation, separation_map
from ground.design.spiral import design_spiral
from ground.scenario.designs import Inspection, Separation, Spiral
from ground.scenario.load import load_scenario, scenario_from_text
from ground.verification.verify import verify

# As the dissertation prints them: the 3-sigma delta-v [m/s], and the final dispersion [m].
PUBLISHED = {
    "resize-lidar": ("0.2715 (1σ)", "4.42 (1σ)"),
    "resize-camera": ("0.4117", "5.00"),
    "resize-poor-light": ("1.1419", "4.98"),
    "resize-safe": ("0.8702", "3.59"),
    "coelliptic": ("0.56363", "15.0"),
    "coelliptic-tight": ("3.20037", "3.0"),
    "coelliptic-safe": ("1.0947", "15.0"),
    "vbar-hop": ("0.02236", "0.6"),
    "vbar-hop-safe": ("0.1214", "1.4"),
}
FITTED_VELOCITY_ERRORS = {"coelliptic": 0.001, "coelliptic-tight": 0.001, "vbar-hop": 0.0005}
GEO = """
target = { mean_motion_rad_s = 7.2921e-5, radius_m = 3 }
chaser = { position_m = [0, 2000, 0], radius_m = 0.5 }
fsw.rate_hz = 0.1
"""
SEARCHES = (
    ("iss-mission", "--confirm", "1500"),
    ("iss-approach",),
    ("resize-camera", "--search", "ga"),
    ("vbar-hop-safe",),
    ("vbar-hop-safe", "--set", "goal.burns=4"),
    ("vbar-hop-safe", "--set", "goal.burns=auto"),
    ("resize-lidar", "--set", "requirements.final_dispersion_3sigma_m=75", "--set", "goal.max_leg_s=6283"),
)


def print_head(titles):
    print(f"\n| {titles} |\n" + "|---" * (titles.count("|") + 1) + "|")


def beside_published(name, verdict):
    delta_v, dispersion = PUBLISHED[name]
    return f"{verdict.dv_3sigma_m_s:.5g} | {delta_v} | {verdict.final_dispersion_3sigma_m:.4g} | {dispersion}"


def stastny():
    titles = "3σ delta-v, m/s | published | final dispersion, m | published"
    print_head(f"example | {titles} | safe distance, m")
    for name in PUBLISHED:
        verdict = verify(load_scenario(name))
        distance = f"{verdict.min_safe_distance_m:.1f}" if name.endswith("-safe") else ""
        print(f"| `{name}` | {beside_published(name, verdict)} | {distance} |")

    print_head(f"example | fitted `chaser.velocity_error_m_s` | {titles}")
    for name, error in FITTED_VELOCITY_ERRORS.items():
        verdict = verify(load_scenario(name, [f"chaser.velocity_error_m_s={error}"]))
        print(f"| `{name}` | {error} | {beside_published(name, verdict)} |")

    print_head("plan | peak collision probability | after missed burn")
    scenario = load_scenario("resize-safe", ["target.radius_m=10"])
    for name in ("resize-camera", "resize-safe"):
        verdict = verify(scenario, load_scenario(name).plan)
        peak, burns = verdict.risk.collision_probability, verdict.analysis.burns
        times = burns["time"][burns["reached"]].tolist()
        missed = "none" if peak.missed_burn_at_s is None else times.index(peak.missed_burn_at_s) + 1
        print(f"| `{name}`'s | {peak.value:.2g} | {missed} |")

    print_head("example | final dispersion with commanded burn error, m")
    for name in ("resize-camera", "coelliptic"):
        verdict = verify(load_scenario(name, ["thrusters.proportional_to=commanded"]), linear=True)
        print(f"| `{name}` | {verdict.final_dispersion_3sigma_m:.1f} |")


def designs():
    print(f"\nSigmas for a 2 % bound: {sigmas_for(0.02):.4f}")
    linear, example = scenario_from_text(GEO + "environment.dynamics = 'linear'"), load_scenario("geo-inspection")
    for title, scenario, request in (
        ("linear motion", linear, Separation(grid_deg=15)),  # the best direction is then refined off the grid
        ("geo-inspection", example, example.file.design.separation),
    ):
        figures = design_separation(scenario, request, separation_map(scenario, request)).figures
        print(
            f"Separation on {title}: best at an azimuth of {figures['azimuth_deg']:.1f} deg, where the closest "
            f"approach is {figures['closest_approach_m']:,.0f} m; in-track it is "
            f"{figures['in_track_closest_approach_m']:,.0f} m"
        )
    for turn in ("radial", "cross_track"):
        tour = design_inspection(scenario_from_text(GEO), Inspection(range_m=678.2, leg_s=1200, turn=turn))
        line = "{orders} orders, from {best_order_dv_m_s:.2f} to {worst_order_dv_m_s:.2f} m/s"
        print(f"Octahedron turned about the {turn} axis: {line.format(**tour.design.figures)}")
    figures = design_spiral(load_scenario("iss-spiral"), Spiral()).figures
    print(f"Spiral: radial semi-axis {figures['radial_m']:,.1f} m, tilt {figures['tilt_deg']:.3f} deg")
    for name in ("iss-spiral", "iss-rbar"):
        verdict = verify(load_scenario(name, ["requirements.drift_horizon_s=0"]), linear=True)
        print(f"{name}: {verdict.dv_nominal_m_s:.1f} m/s in {verdict.duration_s:,.0f} s")


def searches():
    print_head("command | 3σ delta-v, m/s | verified | captured")
    commands = [("verify", "iss-docking", "--linear"), ("verify", "iss-approach")]
    for command in commands + [("plan", *arguments) for arguments in SEARCHES]:
        verdict = ask(*command)
        campaign = verdict.get("montecarlo")
        captured = f"{campaign['contact']['captured']:.2%}" if campaign else ""
        cost = verdict["dv_3sigma_m_s"]
        print(f"| `{' '.join(command)}` | {cost:.4g} | {verdict['verified']} | {captured} |", flush=True)


def main():
    parts = {"stastny": stastny, "designs": designs, "searches": searches}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    ensure_compiled(EVERYTHING)
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
