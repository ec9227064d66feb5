"""How the protection settings of a restarted flight process differ from those of its checkpoint."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from fsw.parameters import ProtectionTuning
from telemetry_defs.dictionary import DICTIONARY
from telemetry_defs.records import as_dict

_ROUNDING = 1e-9  # some settings are worked out, and another install may round them otherwise


def protection_changes(before: Mapping[str, Any], now: ProtectionTuning) -> str:
    """The differences, as text. It is empty if there are none, and for a checkpoint from before format 4."""
    old = dict(_settings(before))
    return "; ".join(
        f"{name} was {_shown(old[name])} and is {_shown(value)}"
        for name, value in _settings(as_dict(now))
        if name in old and not _is_same(old[name], value)
    )


def _settings(values: Mapping[str, Any], group: str = "") -> Iterator[tuple[str, Any]]:
    enums = DICTIONARY["enums"]
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _settings(value, f"{group}{name}.")
        elif name == "responses" and isinstance(value, list):
            for monitor, response in zip(enums["monitor"], value, strict=False):
                is_known = response in range(len(enums["response"]))
                yield f"responses.{monitor}", enums["response"][int(response)] if is_known else response
        else:
            yield f"{group}{name}", value


def _is_same(old: Any, new: Any) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_ROUNDING)
    return bool(old == new)


def _shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
