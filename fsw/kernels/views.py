"""For code generators: arrays on memory that they do not own."""

from typing import Any

from numba.core import types


def array_at(context: Any, builder: Any, array_type: Any, pointer: Any, *shape: Any) -> Any:
    """In C order. Each length is a Python integer or an LLVM value."""
    from numba.np.arrayobj import populate_array  # slow to import, and only compiling needs it

    element = context.get_data_type(array_type.dtype)
    lengths = [context.get_constant(types.intp, each) if isinstance(each, int) else each for each in shape]
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(element))]
    for length in lengths[:0:-1]:
        strides.insert(0, builder.mul(length, strides[0]))
    array, data = context.make_array(array_type)(context, builder), builder.bitcast(pointer, element.as_pointer())
    populate_array(array, data, lengths, strides, strides[-1], meminfo=None)
    return array._getvalue()
