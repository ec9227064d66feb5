"""The scenarios and the plug-ins that ship with the package."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_path(name: str) -> Path:
    return _FOLDER / f"{name}.toml"


def plugin_names() -> list[str]:
    """Of the example plug-ins, with their ending."""
    return sorted(path.name for path in (_FOLDER / "plugins").glob("*.py"))


def plugin_path(name: str) -> Path:
    return _FOLDER / "plugins" / name
