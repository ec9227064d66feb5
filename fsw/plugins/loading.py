"""Runs a plug-in's file, and takes in the parts that it declares. Nothing else in the product runs users' code."""

import importlib.util
import linecache
import sys
import threading
import traceback
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType

from fsw.plugins.checks import check_declaration
from fsw.plugins.entries import install
from fsw.plugins.functions import Functions
from fsw.plugins.registry import Declaration, Part, loaded_sources, register, short_hash
from telemetry_defs.declarations import PluginError
from telemetry_defs.records import digest

_LARGEST_BYTES = 2**20
_LOCK = threading.RLock()


def failure_in(path: str, error: BaseException) -> str:
    """An exception of a plug-in's code, with the last line of its file that it passed."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    if isinstance(error, SyntaxError) and error.filename == path:
        return f"{path}, line {error.lineno}: {error.msg}"
    return f"{path}{f', line {lines[-1]}' if lines else ''}: {type(error).__name__}: {error}"


def _run(source: str, path: str) -> ModuleType:
    module = ModuleType(f"proxops_plugin_{short_hash(source)}")
    module.__file__, sys.modules[module.__name__] = path, module
    linecache.checkcache(path)
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise PluginError(failure_in(path, error)) from None
    return module


def load_source(source: str, path: str) -> list[Part]:
    """Either all of its parts are loaded, or none."""
    with _LOCK:
        found = {id(item): item for item in vars(_run(source, path)).values() if isinstance(item, Declaration)}
        if not found:
            raise PluginError(
                f"{path}: it declares no part. Assign a Sensor, a Guidance, a Controller or a Filter to a name"
            )
        parts = []
        for declaration in found.values():
            try:
                check_declaration(declaration)
            except (ValueError, TypeError) as error:
                raise PluginError(f"{path}: {declaration.name}: {error}") from None
            functions = Functions(declaration, path)
            code = short_hash(digest([declaration.name, source, functions.constants]))
            parts.append(Part(declaration, path, source, code))
            install(parts[-1], functions)
        _check_distinct(parts)
        register(path, parts)
        return parts


def _check_distinct(parts: list[Part]) -> None:
    for name, count in Counter(part.name for part in parts).items():
        if count > 1:
            files = " and ".join(dict.fromkeys(part.path for part in parts if part.name == name))
            raise PluginError(f"{files}: two parts are called {name}. Rename one")


def load_plugin(path: str | Path) -> list[Part]:
    """Load one file. Line ends and the encoding do not count toward its hash."""
    path = Path(path).absolute()
    if path.suffix.lower() != ".py":
        raise PluginError(f"{path}: a plug-in is a Python file, whose name ends in .py")
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
        if len(data) > _LARGEST_BYTES:
            raise PluginError(f"{path}: a plug-in has at most {_LARGEST_BYTES} bytes")
        if data.startswith((b"\xff\xfe", b"\xfe\xff")):  # as Windows PowerShell's `>` saves it
            data = data.decode("utf-16").encode()
        source = importlib.util.decode_source(data)
    except OSError as error:
        raise PluginError(f"{path}: cannot read the plug-in: {error.strerror}") from None
    except (SyntaxError, UnicodeError):
        raise PluginError(f"{path}: it is not UTF-8 text. Save it as that") from None
    return load_source(source, str(path))


def load_plugins(paths: Iterable[Path]) -> None:
    """Load the plug-ins of one command. Two parts of one name are an error."""
    _check_distinct([part for path in dict.fromkeys(map(Path.resolve, paths)) for part in load_plugin(path)])


def load_sources(sources: Mapping[str, str]) -> None:
    """Load, in a worker process, the sources that its parent has loaded."""
    with _LOCK:
        for path, source in sources.items():
            if loaded_sources().get(path) != source:
                load_source(source, path)
