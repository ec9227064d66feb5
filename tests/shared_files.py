"""Files that others published. They are not part of the project, and the tests skip without them."""

from pathlib import Path

import pytest

_SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_file(name):
    if not (_SHARED / name).exists():
        pytest.skip(f"{name} is absent")
    return _SHARED / name
