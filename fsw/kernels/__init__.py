"""The compiler layer: the only code that touches numba's internals."""
