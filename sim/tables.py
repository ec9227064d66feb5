"""The tables that a world names by their keys, on their way to another process."""

import base64
import zlib
from collections.abc import Mapping

import numpy as np

from fsw.kernels.held import array_held, hold
from sim.parameters import TruthParameters


def _keys(world: TruthParameters) -> list[int]:
    environment = world.environment
    return [
        int(key) for key in (environment.gravity_field.table, environment.air_table, environment.track.table) if key
    ]


def packed_tables(world: TruthParameters) -> dict[str, str]:
    """As text, which a setup file can hold."""
    arrays = {key: np.asarray(array_held(key), "<f8") for key in _keys(world)}
    return {str(key): base64.b64encode(zlib.compress(each.tobytes(), 1)).decode() for key, each in arrays.items()}


def hold_tables(world: TruthParameters, packed: Mapping[str, str]) -> None:
    for key in _keys(world):
        if array_held(key) is None:
            try:
                hold(key, np.frombuffer(zlib.decompress(base64.b64decode(packed[str(key)])), "<f8"))
            except (KeyError, ValueError, zlib.error):
                raise ValueError(f"the world's table {key} is missing or damaged") from None
