"""The command `demo`."""

from ground.cli.options import (
    JsonOption,
    LogOption,
    SeedOption,
)
from ground.cli.run import run


def demo(log: LogOption = None, seed: SeedOption = 0, as_json: JsonOption = False) -> int:
    """Verify, upload and fly the example iss-approach, and write its report."""
    from ground.cli.printing.flight import new_log_path

    log = log or new_log_path("iss-approach")
    return run("iss-approach", log=log, seed=seed, as_json=as_json, report=log.with_name(f"{log.stem}.html"))
