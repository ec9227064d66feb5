"""The one temporary folder that is this user's alone."""

import os
import stat
import sys
import tempfile
from pathlib import Path


def private_folder() -> Path:
    """The folder, created if it is missing. PermissionError if another user could have put something in it."""
    if sys.platform == "win32":  # each user has a temporary folder
        folder = Path(tempfile.gettempdir()) / "proxops"
        folder.mkdir(mode=0o700, exist_ok=True)
        return folder
    folder = Path(tempfile.gettempdir()) / f"proxops-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or not stat.S_ISDIR(status.st_mode) or status.st_mode & 0o077:
        raise PermissionError(f"{folder} is not a folder private to you: remove it, or set TMPDIR")
    return folder
