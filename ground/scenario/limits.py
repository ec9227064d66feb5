"""How large a scenario or a plan may be. Each check comes before the work that it would make long."""

import re
from collections.abc import Sequence

from ground.errors import InputError
from ground.scenario.steps import AnyStep

# The longest plan, with its record, is under 1 MB.
MAX_PLAN_MEGABYTES = 8
# The size of the flight software's table. Importing it from there would load the compiler.
MAX_STEPS = 1000
# Three years. Orbits are integrated in steps of seconds however slow the cycle is, so cycles alone bound no work.
MAX_DURATION_S = 1e8

STEP_TABLE = re.compile(r"^[ \t]*\[\[[ \t]*step[ \t]*\]\]", re.MULTILINE)


def check_step_count(count: int, source: str) -> None:
    if count > MAX_STEPS:
        raise InputError(
            f"{source}: a table has 1 to {MAX_STEPS} steps, and this has more. Split it into several plans"
        )


def check_step_tables(text: str, source: str) -> None:
    """Counts the steps of TOML text without parsing it."""
    check_step_count(len(STEP_TABLE.findall(text)), source)


def check_duration(steps: Sequence[AnyStep], source: str) -> None:
    if (duration_s := sum(getattr(step, "duration_s", None) or 0.0 for step in steps)) > MAX_DURATION_S:
        raise InputError(
            f"{source}: the steps last {duration_s:.9g} s, over the limit of {MAX_DURATION_S:.0e} s (three years). "
            "Check that each duration_s is in seconds"
        )
