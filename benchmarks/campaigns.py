"""Prints the Monte Carlo tables of docs/validation.md that have no script of their own, as Markdown.

    python benchmarks/campaigns.py                    every table
    python benchmarks/campaigns.py docking hard       some of docking, worlds, hard, okasha and nrho
    python benchmarks/campaigns.py hard --runs 50     with fewer runs than the page gives

Each row is one `proxops montecarlo`. A last column, which the page gives in words, lists whatever went wrong.
"""

import argparse
import tempfile
from pathlib import Path

from command_line import ask

TESTS = Path(__file__).resolve().parents[1] / "tests" / "ground"
HARD_CASES = (
    "montecarlo/biased/lidar-bias",
    "montecarlo/biased/biased-gps-abort",
    "verification/cases/scale-error",
    "verification/cases/long-burns",
    "verification/cases/eccentric-trigger-abort",
    "verification/cases/late-trigger",
    "verification/cases/trigger-never-fires",
    "montecarlo/biased/bearings-from-30-km",
)
NRHO = "nrho-rendezvous"
RANGING = "sensors.ranging={period_s=60, range_noise_m=30, rate_noise_m_s=0.03, range_bias_m=30, max_range_m=400e3}"


def print_table(titles, rows):
    """Each row comes as its cells and its campaign."""
    print(f"\n| {titles} | trouble |\n" + "|---" * (titles.count("|") + 2) + "|")
    for cells, result in rows:
        alarms = [f"`{monitor}` trips in {len(runs)} runs" for monitor, runs in result["alarms"].items()]
        trouble = "; ".join(result["failures"] + result["disagreements"] + alarms) or "none"
        print("|", " | ".join([*cells, trouble]), "|", flush=True)


def final(source):
    return f"{source['final_dispersion_3sigma_m']:,.{4 if source['final_dispersion_3sigma_m'] >= 999.5 else 3}g}"


def nees(result):
    return f"{result['nees']['flown']:.2f}"


def docking(runs):
    for name in ("iss-docking", "tumbling-capture", "cubesat-pair"):
        result, captured, offset = ask("montecarlo", name, "--runs", runs), "", ""
        if contact := result["contact"]:
            captured = f"{round(runs * contact['captured']):,}"
            offset = "{mean:.4f} ± {sigma:.4f}".format(**contact["lateral_offset_m"])
        propellant = "{mean:.3g} and {most:.3g}".format(**result["propellant_kg"])
        yield [f"`{name}`", captured, final(result), final(result["verdict"]), offset, nees(result), propellant], result


def worlds(runs):
    for name in ("lunar-orbit", "gateway-docking", "angles-only"):
        result = ask("montecarlo", name, "--runs", runs)
        yield [f"`{name}`", final(result), final(result["verdict"]), nees(result)], result


def hard(runs):
    for case in HARD_CASES:
        result = ask("montecarlo", TESTS / f"{case}.toml", "--runs", runs, "--seed", 1)
        verdict = result["verdict"]
        words = "; ".join(verdict["failures"]) or "Verified", "LinCov" if verdict["basis"] == "lincov" else "Flights"
        yield [f"`{Path(case).name}`", *words, *map(final, (verdict, result["lincov"], result)), nees(result)], result


def okasha(runs):
    for name, tables in (("six-dof-flyaround", "4.1, 4.2, 5.2"), ("six-dof-oblique", "5.2, 5.3")):
        result = ask("montecarlo", name, "--runs", runs)
        flown = "{flown:.2f} ({low:.2f} to {high:.2f})".format(**result["steps"][-1]["dispersion_3sigma_m"])
        verdict = result["verdict"]
        yield [f"`{name}`", tables, f"{verdict['dv_nominal_m_s']:.2f}", flown, final(verdict), nees(result)], result


def departures(result, key):
    """Of the flights from LinCov, in per cent, at each step in turn."""
    pairs = (step[key] for step in result["steps"])
    return " ".join(
        f"{100 * (each['flown'] / each['lincov'] - 1):+.0f}" if each["lincov"] > 1e-6 else "." for each in pairs
    )


def nrho(runs):
    steps = ask("verify", NRHO, "--linear")["steps"]
    baseline = sum(step["dv_3sigma_m_s"] - step["dv_nominal_m_s"] for step in steps)
    one_camera, budget = "sensors.opnav.cameras=1", f"requirements.dv_dispersion_3sigma_m_s={baseline}"
    cases = {  # the settings, and the options of the search if there is one
        "The example": ([], None),
        "With the trade's ranging": ([RANGING], None),
        "Problem 1's plan": ([one_camera], []),
        "Problem 2's plan": ([one_camera, budget], ["--objective", "dispersion"]),
        "With ranging, and `thrusters.noise_m_s=5`": ([RANGING, "thrusters.noise_m_s=5"], None),
    }
    for title, (settings, search) in cases.items():
        options = [word for setting in settings for word in ("--set", setting)]
        with tempfile.TemporaryDirectory() as folder:
            if search is not None:
                ask("plan", NRHO, *options, *search, "-o", plan := Path(folder) / "plan.toml")
                options += ["--plan", plan]
            result = ask("montecarlo", NRHO, *options, "--runs", runs)
        keys = "dispersion_3sigma_m", "dv_spread_m_s", "navigation_error_3sigma_m"
        warnings = "; ".join(result["lincov"]["warnings"]) or "No"
        yield [title, *(departures(result, key) for key in keys), warnings], result


TABLES = {  # the rows, the number of runs, and the titles
    "docking": (
        docking,
        2000,
        "example | captured | final 3 sigma, m: flown | verdict | offset at contact, m: flown | NEES | "
        "propellant, kg: mean and most",
    ),
    "worlds": (worlds, 1000, "example | final 3 sigma, m: flown | verdict | NEES"),
    "hard": (hard, 300, "scenario | verdict | basis | final 3 sigma, m: verdict | LinCov | flown | NEES"),
    "okasha": (
        okasha,
        200,
        "example | his tables | nominal delta-v, m/s | final 3 sigma, m: flown, and 99 % interval | verdict | NEES",
    ),
    "nrho": (nrho, 500, "case | dispersion, % by step | delta-v spread | navigation error | `--linear` warns"),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*")
    parser.add_argument("--runs", type=int)
    options = parser.parse_args()
    if unknown := [name for name in options.tables if name not in TABLES]:
        parser.error(f"there is no table {unknown[0]!r}: choose from {', '.join(TABLES)}")
    for rows, runs, titles in (TABLES[name] for name in options.tables or TABLES):
        print_table(titles, rows(options.runs or runs))


if __name__ == "__main__":
    main()
