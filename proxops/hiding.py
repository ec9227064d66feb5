"""Finds a user's file that Python would import in the place of one of our top-level packages."""

import importlib.util
import sys
from pathlib import Path

PACKAGES = ("ground", "sim", "fsw", "telemetry_defs")
_ROOT = Path(__file__).resolve().parents[1]


class HiddenPackageError(ImportError):
    """A file or folder of the user's has the name of one of proxops's packages. The message says which."""


def _found_at(package: str) -> Path | None:
    """The file or folder that `import package` gives. Looking for a top-level name runs nothing."""
    module = sys.modules.get(package)
    spec = getattr(module, "__spec__", None) if module else importlib.util.find_spec(package)
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(place).absolute() if place else None


def _complaint(package: str, path: Path) -> str:
    what, other = ("folder", f"my_{package}") if path.is_dir() else ("file", f"my_{path.name}")
    restart = ", and start Python again" if package in sys.modules else ""
    return f"your {what} {path} hides proxops's own package `{package}`. Rename it, for example to {other}{restart}"


def _is_ours(package: str, path: Path) -> bool:
    return path.resolve() == (_ROOT / package).resolve()


def check_packages() -> None:
    """Raise HiddenPackageError if any is hidden."""
    found = {package: _found_at(package) for package in PACKAGES}
    if hidden := [_complaint(name, path) for name, path in found.items() if path and not _is_ours(name, path)]:
        raise HiddenPackageError("\n".join(hidden))
