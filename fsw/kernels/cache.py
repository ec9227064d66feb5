"""Where compiled kernels are kept. A folder is named for all that went into it, so every install can share it."""

import contextlib
import hashlib
import os
import pickle
import re
import sys
import uuid
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from telemetry_defs.folders import private_folder

_SOURCE_ROOT = Path(__file__).parents[2]
_CHECKSUM_BYTES = 4
_PROJECT_IMPORT = re.compile(rb"\n(?:from|import) ((?:telemetry_defs|fsw|sim|ground)[\w.]*) (?:import|as)")
_PARTS_FROM = re.compile(rb'part_from\(\s*"([\w.]+)"')


def cache_root() -> Path:
    """The user's cache folder or, if that cannot be written, one among the temporary files."""
    chosen = chosen_cache_root()
    if not is_writable(chosen):
        with contextlib.suppress(OSError):
            return private_folder() / "cache"
    return chosen


def chosen_cache_root() -> Path:
    if chosen := os.environ.get("PROXOPS_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    try:
        return (Path(base) if base else Path.home() / ".cache") / "proxops"
    except RuntimeError:  # a user with no home
        return Path(os.devnull) / "proxops"


def is_writable(folder: Path) -> bool:
    """By trying, since `os.access` knows nothing of Windows's permissions."""
    probe = folder / f"{uuid.uuid4().hex[:12]}.part"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def name_in_module(function: Callable[..., Any]) -> str:
    identity = function.__code__.co_firstlineno, [cell.cell_contents for cell in function.__closure__ or ()]
    return f"{function.__name__}-{hashlib.sha256(dumps(identity)).hexdigest()[:8]}"


def cache_file(function: Callable[..., Any], suffix: str) -> Path:
    return cache_folder(function.__module__) / f"{name_in_module(function)}.{suffix}"


def cache_folder(module: str) -> Path:
    return cache_root() / _folder_name(module)


def kept(path: Path, make: Callable[[], Any]) -> Any:
    """What the file holds or, if it is missing or damaged, what `make` gives, which is then written to it.

    Damaged machine code would load without complaint, so the file begins with a checksum.
    """
    with contextlib.suppress(OSError):
        data = path.read_bytes()
        if data[:_CHECKSUM_BYTES] == _checksum(body := data[_CHECKSUM_BYTES:]):
            return pickle.loads(body)
    value = make()
    draft = path.with_name(f"{uuid.uuid4().hex[:12]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(body := dumps(value)) + body)
        draft.replace(path)
    except OSError:  # it costs time, nothing else
        with contextlib.suppress(OSError):
            draft.unlink()
    return value


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body, 1).to_bytes(_CHECKSUM_BYTES, "big")  # from 1, or a file of four zeros would pass


@cache
def _folder_name(module: str) -> str:
    processor = cpu_target.target_context.codegen().magic_tuple()
    options = numba.config.OPT, numba.config.BOUNDSCHECK
    versions = numba.__version__, llvmlite.__version__, np.__version__, sys.version
    setting = repr((versions, processor, options, source_hash(module)))
    return f"{module}-{hashlib.sha256(setting.encode()).hexdigest()[:16]}"


def source_hash(module: str) -> str:
    """Of an imported module and all of the project that it imports, wherever they are installed."""
    digests = {digest for name in modules_behind(module) for digest in _contents(name)[0]}
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()


def modules_behind(module: str) -> set[str]:
    """It, and those of the project that it imports or takes parts from, directly or not."""
    waiting, seen = [module], {module}
    while waiting:
        needed = _contents(waiting.pop())[1]
        waiting += needed - seen
        seen |= needed
    return seen


@cache
def _contents(module: str) -> tuple[list[bytes], frozenset[str]]:
    """The digests of its own files, and the modules that it names."""
    path = _SOURCE_ROOT.joinpath(*module.split("."))
    if path.is_dir():
        path, data = path / "__init__.py", list(path.glob("*.toml"))
    else:
        path, data = Path(str(sys.modules[module].__file__)) if module in sys.modules else path.with_suffix(".py"), []
    text = path.read_bytes()
    needed = {name.decode() for name in _PROJECT_IMPORT.findall(b"\n" + text)}
    for package in map(bytes.decode, _PARTS_FROM.findall(text)):
        needed |= {f"{package}.{each.stem}" for each in _SOURCE_ROOT.joinpath(*package.split(".")).glob("[!_]*.py")}
    return [_digest(path, text), *(_digest(each, each.read_bytes()) for each in data)], frozenset(needed)


def _digest(path: Path, text: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + b"\0" + text.replace(b"\r\n", b"\n")).digest()
