"""The libraries of the optional extra, which hold large data."""

import importlib
from typing import Any

from ground.errors import InputError


def from_extra(module: str, key: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{key} needs the package {module.partition('.')[0]}: install proxops with its extra, "
            "as in pip install '.[sky]'"
        ) from None
