"""Plans each of Stastny's cases with ten seeds; then with commanded burn error, flown 2,000 times. Prints Markdown."""

import sys
import tempfile
from pathlib import Path

from command_line import ask

import proxops

SEEDS, RUNS = 10, 2000
# m/s: the cheapest plans known. They are not published, and come from a separate search that is not in this project.
BEST_KNOWN = {
    "resize-camera": 0.399,
    "resize-poor-light": 0.412,
    "resize-safe": 0.400,
    "coelliptic": 0.475,
    "coelliptic-tight": 1.303,
    "coelliptic-safe": 1.317,
    "vbar-hop": 0.0163,
}
COMMANDED = ("--set", "thrusters.proportional_to=commanded")


def seeds_row(name):
    plans = [proxops.plan(name, seed) for seed in range(SEEDS)]
    costs = [plan.dv_3sigma_m_s if plan.verified else float("inf") for plan in plans]
    near = sum(cost <= 1.03 * BEST_KNOWN[name] for cost in costs)
    return f"{BEST_KNOWN[name]:#.3g}", f"{min(costs):#.3g}", f"{max(costs):#.3g}", f"{near} of {SEEDS}"


def flown_row(name):
    with tempfile.TemporaryDirectory() as folder:
        plan, log = Path(folder) / "plan.toml", Path(folder) / "log.mcap"
        verdict = ask("plan", name, *COMMANDED, "-o", plan)
        if not verdict["verified"]:
            return "none found", "", "", "", "; ".join(verdict["failures"])
        flight = ask("run", name, *COMMANDED, "--plan", plan, "--log", log)
        campaign = ask("montecarlo", name, *COMMANDED, "--plan", plan, "--runs", RUNS)
    finals = (f"{source['final_dispersion_3sigma_m']:#.3g}" for source in (verdict, campaign))
    missed = "; ".join(flight["failures"] + campaign["failures"] + campaign["disagreements"])
    return f"{verdict['dv_3sigma_m_s']:#.3g}", *finals, flight["outcome"], missed or "none"


def main():
    tables = {
        "seeds": (seeds_row, "best known, m/s | cheapest seed | costliest seed | within 3 %"),
        "flown": (flown_row, "delta-v, m/s | final 3 sigma, m: LinCov | flown | `run` | misses and disagreements"),
    }
    for row, titles in (tables[key] for key in sys.argv[1:] or tables):
        print(f"\n| example | {titles} |\n" + "|---" * (titles.count("|") + 2) + "|")
        for name in BEST_KNOWN:
            print(f"| `{name}` | {' | '.join(row(name))} |", flush=True)


if __name__ == "__main__":
    main()
