"""The command `keys`."""

from pathlib import Path
from typing import Annotated

import typer


def keys(folder: Annotated[Path, typer.Argument(help="The folder to write.")] = Path("keys")) -> int:
    """Make the CURVE keys that links between computers need."""
    from telemetry_defs.keys import OWNERS, make_keys

    make_keys(folder)
    print(f"Wrote keys for {', '.join(OWNERS)} in {folder}.")
    print("Each computer needs the three .key files, and the .key_secret of its own part.")
    return 0
