"""Arrays too large for a record, such as a gravity field. A process holds them, and kernels find them by a key."""

import threading
from typing import TYPE_CHECKING

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from fsw.kernels.kernel import Vector, kernel
from fsw.kernels.plain import IS_PLAIN
from fsw.kernels.views import array_at
from telemetry_defs.records import Floats

_MOST = 4096
_SYMBOL = "proxops_held_arrays"
_INDEX = np.zeros(1 + 3 * _MOST, np.int64)  # their count, then the key, the address and the length of each
_ARRAYS: dict[int, Floats] = {}
_LOCK = threading.Lock()

llvm.add_symbol(_SYMBOL, _INDEX.ctypes.data)


def hold(key: int, values: Floats) -> None:
    """For as long as the process lasts. A key stands for its values, so those under a known one are not taken."""
    with _LOCK:
        if key in _ARRAYS:
            return
        if (count := len(_ARRAYS)) == _MOST:
            raise MemoryError(f"this process holds {count} tables, which is its limit. Start it again")
        array = _ARRAYS[key] = np.array(values, np.float64).ravel()
        _INDEX[1 + 3 * count : 4 + 3 * count] = key, count if IS_PLAIN else array.ctypes.data, len(array)
        _INDEX[0] = count + 1


def array_held(key: int) -> Floats | None:
    return _ARRAYS.get(key)


if TYPE_CHECKING or IS_PLAIN:

    def _index() -> NDArray[np.int64]:
        return _INDEX

    def _vector_at(address: int, length: int) -> Vector:
        return list(_ARRAYS.values())[address] if length else np.zeros(0)

else:

    @intrinsic
    def _index(context):
        def generate(context, builder, signature, arguments):
            table = builder.module.globals.get(_SYMBOL) or ir.GlobalVariable(builder.module, ir.IntType(64), _SYMBOL)
            return array_at(context, builder, signature.return_type, table, len(_INDEX))

        return types.int64[::1](), generate

    @intrinsic
    def _vector_at(context, address, length):
        def generate(context, builder, signature, arguments):
            data = builder.inttoptr(arguments[0], ir.DoubleType().as_pointer())
            return array_at(context, builder, signature.return_type, data, arguments[1])

        return types.float64[::1](types.int64, types.int64), generate


@kernel
def place_of(key: int) -> tuple[int, int]:
    """For `held_at`. The length is 0 if this process lacks the array."""
    index = _index()
    for count in range(index[0] - 1, -1, -1):
        if index[1 + 3 * count] == key:
            return int(index[2 + 3 * count]), int(index[3 + 3 * count])
    return 0, 0


held_at = _vector_at  # no kernel, since one may return only an array that it was given
