"""Draws the guides' pictures: `python docs/pictures/draw.py [NAME ...]`, where a name is a page's. None draws all.

It needs matplotlib. screenshot.py makes console.png.
"""

import contextlib
import sys
import tempfile
from pathlib import Path

import diagrams
import plots
from style import save

HERE = Path(__file__).resolve().parent
PICTURES = {
    "tutorial": plots.tutorial,
    "verification": plots.verification,
    "planner": plots.planner,
    "operations": plots.operations,
    "reports": plots.reports,
    "protection": plots.protection,
    "docking": plots.docking,
    "worlds": plots.worlds,
    "hardware": diagrams.hardware,
    "simulators": diagrams.simulators,
    "python": plots.python,
    "add-your-own": plots.add_your_own,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - PICTURES.keys():
        sys.exit(f"there is no picture {min(unknown)}. The names are: {', '.join(PICTURES)}")
    for name in names or PICTURES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            save(PICTURES[name](), HERE / f"{name}.png")
        print(f"Wrote {name}.png", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
