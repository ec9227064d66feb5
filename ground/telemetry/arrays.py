"""A flight's channels as whole arrays, whether its packets come from a log or from memory."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsw.parameters import FlightParameters
from ground.telemetry.channels import channels_named, channels_of
from ground.telemetry.packets import MESSAGES, Packets

Arrays = dict[str, NDArray[Any]]


def channel_arrays(
    packets_of: Callable[[str], Iterable[Packets]], parameters: FlightParameters | None, names: Sequence[str] = ()
) -> Arrays:
    """The named channels or whole messages, or all, in order of time. Each message has a `time_s` among them.

    `packets_of` gives one message's packets, in any number of blocks.
    """
    known = channels_of(parameters)
    wanted = {each.name: each for name in names or MESSAGES for each in channels_named(name, (), known)}
    arrays: Arrays = {}
    for message in dict.fromkeys(each.message for each in wanted.values()):
        parts: dict[str, list[NDArray[Any]]] = {}
        for times, records in packets_of(message):
            parts.setdefault(f"{message}.time_s", []).append(times)
            for name, channel in wanted.items():
                if channel.message == message:
                    values = channel.values(records)
                    parts.setdefault(name, []).append(values if values.shape[1] > 1 else values[:, 0])
        if parts:  # a late sensor packet may lie in a later block than its neighbours in time
            order = np.argsort(np.concatenate(parts[f"{message}.time_s"]), kind="stable")
            arrays |= {name: np.concatenate(parts.pop(name)).take(order, axis=0) for name in list(parts)}
    return arrays
