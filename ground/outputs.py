"""Files that the ground writes. Each appears whole or not at all, and replaces only a file of its own kind."""

import contextlib
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ground.errors import InputError

_HEAD_BYTES = 512


def check_replaceable(path: Path, kind: str, mark: str) -> None:
    """Refuse to replace a folder, or a file that lacks the `mark` of its kind near its start."""
    if path.is_dir():
        raise InputError(f"{path}: it is a folder. Give the name of a file")
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if mark.encode() not in file.read(_HEAD_BYTES):
                raise InputError(f"{path}: it exists and is not {kind}, so it is kept. Choose another file")


@contextlib.contextmanager
def whole_file(path: Path, kind: str) -> Iterator[IO[str]]:
    """Write a file atomically. A link stays a link, a file keeps its mode, and a device is written directly."""
    is_device = path.exists() and not path.is_file()
    real = path if is_device else Path(os.path.realpath(path))
    draft = path if is_device else real.with_name(f".{uuid.uuid4().hex[:12]}.part")
    if path.is_file() and not path.stat().st_mode & stat.S_IWUSR:
        raise InputError(f"{path}: it is read-only, so it is kept. Choose another file")
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        if not is_device:
            with contextlib.suppress(OSError):
                shutil.copymode(real, draft)
            draft.replace(real)
    except OSError as error:
        raise InputError(f"{path}: cannot write the {kind}: {error.strerror}") from None
    finally:
        if not is_device and draft.is_file():
            draft.unlink()


def seen_from(folder: Path, path: Path) -> Path:
    """The path as a file in `folder` should name it. On Windows, no relative path leads to another drive."""
    try:
        return Path(os.path.relpath(path, folder))
    except ValueError:
        return path


def as_text_cell(text: str) -> str:
    """For CSV. A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text
