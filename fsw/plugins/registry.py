"""The parts that this process has loaded from plug-ins."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from telemetry_defs.declarations import Controller, Filter, Guidance, PluginError, Sensor

Declaration = Sensor | Guidance | Controller | Filter
_KINDS = {Sensor: "sensor", Guidance: "step", Controller: "controller", Filter: "filter"}


def short_hash(text: str) -> int:
    """A hash that is never 0, and fits the 12 significant digits to which a plan's hashes cover a number."""
    return int(hashlib.sha256(text.encode()).hexdigest()[:9], 16) or 1


@dataclass(frozen=True)
class Part:
    declaration: Declaration
    path: str
    source: str
    code: int  # a hash of its name, the source, and the constants that its functions read

    @property
    def name(self) -> str:
        return self.declaration.name

    @property
    def file(self) -> str:
        return PurePath(self.path).name

    @property
    def title(self) -> str:
        return f"{_KINDS[type(self.declaration)]} {self.name}"

    @property
    def need(self) -> dict[str, Any]:
        """As a plan's record names it."""
        return {"name": self.name, "file": self.file, "code": self.code}


_BY_NAME: dict[str, Part] = {}
_BY_CODE: dict[int, Part] = {}  # also those of earlier versions of a file, for scenarios that were loaded with them


def register(path: str, parts: Iterable[Part]) -> None:
    """The parts replace those that the file gave before, and any others of the same names."""
    for name in [name for name, part in _BY_NAME.items() if part.path == path]:
        del _BY_NAME[name]
    for part in parts:
        _BY_NAME[part.name] = _BY_CODE[part.code] = part


def loaded(kind: Any = Declaration) -> list[Part]:
    """In the order of their names."""
    return [part for _, part in sorted(_BY_NAME.items()) if isinstance(part.declaration, kind)]


def part_named(name: object, kind: Any = Declaration) -> Part | None:
    part = _BY_NAME.get(name) if isinstance(name, str) else None
    return part if part and isinstance(part.declaration, kind) else None


def part_with(code: int) -> Part | None:
    return _BY_CODE.get(code)


def controller_with(label: int) -> Part | None:
    """The controller that a row names. `label` is the `short_hash` of its name."""
    return next((part for part in loaded(Controller) if short_hash(part.name) == label), None)


def is_need(need: Any) -> bool:
    return type(need) is dict and {key: type(item) for key, item in need.items()} == {
        "name": str,
        "file": str,
        "code": int,
    }


def missing(name: str, file: str) -> str:
    return f"needs the plug-in {file}, for the part '{name}': give it with --plugin {file}"


def require(name: str, file: str, code: int, user: str) -> Part:
    """`user` is what needs it, as in "the log"."""
    if part := part_with(code):
        return part
    if other := part_named(name):
        raise PluginError(
            f"{user} needs the plug-in {file} as it was then, for the part '{name}', and {other.path} differs"
        )
    raise PluginError(f"{user} {missing(name, file)}")


def loaded_sources() -> dict[str, str]:
    """By each file's path."""
    return {part.path: part.source for part in loaded()}
