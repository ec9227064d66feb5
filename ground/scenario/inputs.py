"""Names what a scenario's parameters are worked out from, in a way that no library's rounding changes."""

import hashlib
from functools import cache
from pathlib import Path

from fsw.kernels.cache import source_hash
from fsw.needs import require_plugins
from fsw.parameters import FlightParameters, parameters_hash, short_digest
from ground.files.text import content_hash
from ground.scenario.flight import named_controls
from ground.scenario.schema import ScenarioFile

# No verdict depends on these keys.
_NOT_HASHED = {"name", "plugins", "step", "goal", "fault", "protection", "design"}


@cache
def _release(reads_files: bool) -> str:
    """A hash of the code that turns a scenario into parameters, including the modules that are imported late."""
    ground = Path(__file__).parents[1]
    folders = ["scenario", "files", "cislunar", *["files/orbit_files"] * reads_files]
    files = (path for folder in folders for path in (ground / folder).glob("*.py"))
    return source_hash("ground.scenario.load") + "".join(sorted(map(content_hash, files)))


def mark_origin(parameters: FlightParameters, file: ScenarioFile, folder: Path) -> None:
    files = [name for name in (file.target.file, file.chaser.file, file.environment.gravity_file) if name]
    inputs = [  # with only the keys that are given, since one left out may not mean its default
        _release(bool(files)),
        file.model_dump(exclude=_NOT_HASHED, exclude_unset=True, warnings=False),
        [content_hash(folder / name) for name in files],
        named_controls(file),
        [part.code for part in require_plugins(parameters, "the scenario")],
    ]
    parameters.origin.inputs = short_digest(hashlib.sha256(repr(inputs).encode()).hexdigest())
    parameters.origin.result = short_digest(parameters_hash(parameters))
