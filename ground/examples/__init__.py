"""The scenarios and the plug-ins that ship with the package."""

from pathlib import Path

_FOLDER = Path(__file__).parent
_PLUGINS = _FOLDER / "plugins"


def example_names() -> list[str]:
    """Of the scenarios that need no plug-in."""
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def plugin_example_names() -> list[str]:
    """Of those that do."""
    return sorted(path.stem for path in _PLUGINS.glob("*.toml"))


def every_example_name() -> list[str]:
    return example_names() + plugin_example_names()


def example_path(name: str) -> Path:
    return (_PLUGINS if name in plugin_example_names() else _FOLDER) / f"{name}.toml"


def plugin_names() -> list[str]:
    """Of the plug-ins' files."""
    return sorted(path.name for path in _PLUGINS.glob("*.py"))


def plugin_path(name: str) -> Path:
    return _PLUGINS / name
