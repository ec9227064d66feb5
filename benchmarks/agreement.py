"""Flies each example 2,000 times, and prints how far its statistics lie from LinCov's, as a Markdown table."""

import sys

from command_line import ask

from ground.examples import example_names, plugin_names, plugin_path

RUNS = 2000
# Their verdicts always rest on flights, or campaigns.py flies them. iss-mission has no steps.
ELSEWHERE = (
    "iss-docking",
    "tumbling-capture",
    "cubesat-pair",
    "gateway-docking",
    "lunar-orbit",
    "angles-only",
    "nrho-",
    "six-dof-",
    "iss-mission",
)


def furthest(comparisons):
    """The largest departure of the flights from LinCov, over the steps that have the quantity at all."""
    departures = [each["flown"] / each["lincov"] - 1.0 for each in comparisons if each["lincov"] > 1e-6]
    return f"{100 * max(departures, key=abs):+.1f} %" if departures else ""


def main():
    titles = ["example", "final 3 sigma, m: flown", "LinCov", "dispersion", "navigation error", "delta-v spread"]
    titles += ["event time", "NEES", "LinCov agrees", "alarms"]
    print("|", " | ".join(titles), "|\n" + "|---" * len(titles) + "|")
    plugins = {f"{name.removesuffix('.py')}-approach": plugin_path(name) for name in plugin_names()}
    for name in sys.argv[1:] or [
        *(name for name in example_names() if not name.startswith(ELSEWHERE)),
        *plugins,
    ]:
        command = ["montecarlo", name, "--runs", RUNS]
        command += ["--set", "thrusters.proportional_to=commanded", "--set", "fault=[]"]
        command += ["--plugin", plugins[name]] if name in plugins else []
        result = ask(*command)
        keys = ("dispersion_3sigma_m", "navigation_error_3sigma_m", "dv_spread_m_s")
        cells = [
            f"`{name}`",
            *(f"{source['final_dispersion_3sigma_m']:.3g}" for source in (result, result["lincov"])),
            *(furthest(step[key] for step in result["steps"]) for key in keys),
            furthest(event["time_1sigma"] for event in result["events"]),
            f"{result['nees']['flown']:.2f}",
            "yes" if result["lincov_agrees"] else "**no**",
            str(len(set().union(*result["alarms"].values()))) if result["verdict"]["verified"] else "not verified",
        ]
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
