"""The truth and the filter against orbits that spacecraft flew: `python benchmarks/flown.py FOLDER`.

docs/validation.md lists the files that the folder must hold, and their sources.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.flown import EGM2008, GRAIL, HALO, formation_errors, misses

ORBIT_S, DAY_S = 5700.0, 86400.0
EARTH = {"J2 to J4": "sun_and_moon = true", "20 x 20": EGM2008.format(20), "70 x 70": EGM2008.format(70)}
CASES = (
    ("GRACE A and B", "grace-a.oem", "grace-b.oem", ORBIT_S, EARTH),
    ("TerraSAR-X and TanDEM-X", "terrasar-x.oem", "tandem-x.oem", ORBIT_S, EARTH),
    ("Swarm A", "swarm-a.sp3", None, ORBIT_S, EARTH),
    ("LRO", "lro.oem", None, 4500.0, {"J2 to J4": HALO, **{f"{n} x {n}": GRAIL.format(n) for n in (50, 150)}}),
    ("CAPSTONE", "capstone.oem", None, DAY_S, {"Ephemeris": HALO}),
    ("CAPSTONE", "capstone.oem", None, 6.5 * DAY_S, {"Ephemeris": HALO}),
)


def main():
    folder = Path(sys.argv[1])
    print("| spacecraft | span, s | forces | absolute, m | relative, m |\n|---|---|---|---|---|")
    for name, target, chaser, span_s, worlds in CASES:
        for title, environment in worlds.items():
            _, absolute, relative = misses(folder, target, chaser, environment, span_s)
            apart = f"{relative.max():.2f}" if chaser else ""
            print(f"| {name} | {span_s:,.0f} | {title} | {absolute.max():,.1f} | {apart} |", flush=True)
    errors, sigmas = map(np.array, zip(*(formation_errors(folder, seed) for seed in range(20)), strict=True))
    print(
        f"\nThe filter, on 20 seeds: {np.mean(np.abs(errors) < 3.0):.2%} within 3 sigma, NEES {np.mean(errors**2):.2f}"
    )
    print("Its last sigmas, in m and m/s:", sigmas[0, -1].round(5))


if __name__ == "__main__":
    main()
