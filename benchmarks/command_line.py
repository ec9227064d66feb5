"""Runs `proxops` as a user does, for the benchmarks that time whole commands or tabulate their JSON."""

import json
import subprocess
import sys
from pathlib import Path

PROXOPS = Path(sys.executable).with_name("proxops")


def ask(*arguments):
    """The JSON that a command prints, whether its answer is yes or no. Any other ending stops the benchmark."""
    result = subprocess.run([PROXOPS, *map(str, arguments), "--json"], capture_output=True)
    if result.returncode not in (0, 1) or not result.stdout:
        sys.exit(f"proxops {' '.join(map(str, arguments))} failed:\n{result.stderr.decode(errors='replace')}")
    return json.loads(result.stdout)
