"""Names what the last bits of a flight depend on: the processor and the maths library."""

import math
import platform
import struct
import zlib
from functools import cache

import llvmlite.binding
import numba

_SAMPLES = 2048  # two builds of one library differ at about one argument in a thousand


@cache
def this_machine() -> str:
    """As in `x86_64 znver3, glibc 2.36 (maths 5f0c19aa)`."""
    code = "plain Python" if numba.config.DISABLE_JIT else numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    library = " ".join(platform.libc_ver()).strip() or platform.system()
    return f"{platform.machine()} {code}, {library} (maths {_maths_checksum():08x})"


def _maths_checksum() -> int:
    """Of the library's own results, since one version picks other code on a processor with other instructions."""
    functions = (math.sin, math.cos, math.tan, math.asin, math.acos, math.atan, math.exp, math.log)
    arguments = [(index + 1) / (_SAMPLES + 1) for index in range(_SAMPLES)]
    results = [function(argument) for function in functions for argument in arguments]
    return zlib.crc32(struct.pack(f"<{len(results)}d", *results))
