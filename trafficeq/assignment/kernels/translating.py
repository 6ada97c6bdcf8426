"""Translate a kernel into LLVM text, by Numba. Only a run that compiles imports this."""

import ctypes
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import count
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

types: Any = numba.types

# Without reference counting, which would tie the code to Numba. Callees inherit that.
_OPTIONS: Any = {"_nrt": False, "error_model": "numpy"}

_WORD = ir.IntType(64)
# Words into an array object, by NumPy's C interface: after Python's header come the address of
# the data, the number of dimensions, and the addresses of the shape and of the strides.
_DATA = object.__basicsize__ // ctypes.sizeof(ctypes.c_void_p)
_SHAPE, _STRIDES = _DATA + 2, _DATA + 3


def translate(
    function: Callable[..., Any], arguments: tuple[Any, ...], results: int
) -> dict[str, str]:
    """Two C functions, by name. The first unpacks arguments for the second, and stores results."""
    kinds = numba.typeof(arguments)
    returned = [types.none, types.float64, types.UniTuple(types.float64, results)][min(results, 2)]
    body = numba.cfunc(returned(*kinds), **_OPTIONS)(function)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        words = (_word(builder, values[0], position) for position in count())
        unpacked = [_unpacked(context, builder, each, words) for each in arguments]
        shape = ir.FunctionType(context.get_value_type(returned), [each.type for each in unpacked])
        found = builder.call(ir.Function(builder.module, shape, body.native_name), unpacked)
        if results:
            builder.store(found, builder.bitcast(values[1], found.type.as_pointer()))

    signature = types.none(types.CPointer(types.int64), types.CPointer(types.float64))
    call: Any = intrinsic(lambda _, words, out: (signature, emit))
    entry = numba.cfunc(signature, **_OPTIONS)(lambda words, out: call(words, out))
    return {each.native_name: each.inspect_llvm() for each in (entry, body)}


def _unpacked(context: Any, builder: Any, example: Any, words: Iterator[Any]) -> Any:
    """The reverse of `arguments.pack`, for any argument with the example's layout."""
    if isinstance(example, np.ndarray):
        return _array(context, builder, example, builder.inttoptr(next(words), _WORD.as_pointer()))
    shape = context.get_value_type(numba.typeof(example))
    if isinstance(example, tuple):
        return _joined(builder, shape, [_unpacked(context, builder, at, words) for at in example])
    if isinstance(example, float | np.floating):
        return builder.fptrunc(builder.bitcast(next(words), ir.DoubleType()), shape)
    return builder.trunc(next(words), shape)


def _array(context: Any, builder: Any, example: Any, source: Any) -> Any:
    def by_dimension(field: int) -> list[Any]:
        values = builder.inttoptr(_word(builder, source, field), _WORD.as_pointer())
        return [_word(builder, values, dimension) for dimension in range(example.ndim)]

    array = context.make_array(numba.typeof(example))(context, builder)
    lengths = by_dimension(_SHAPE)
    array.data = builder.inttoptr(_word(builder, source, _DATA), array.data.type)
    array.shape = _joined(builder, array.shape.type, lengths)
    array.strides = _joined(builder, array.strides.type, by_dimension(_STRIDES))
    array.nitems, array.itemsize = reduce(builder.mul, lengths, _WORD(1)), _WORD(example.itemsize)
    return array._getvalue()  # as Numba's guide to extending it does, despite the underscore


def _joined(builder: Any, shape: Any, parts: list[Any]) -> Any:
    whole = ir.Constant(shape, ir.Undefined)
    for position, part in enumerate(parts):
        whole = builder.insert_value(whole, part, position)
    return whole


def _word(builder: Any, words: Any, position: int) -> Any:
    return builder.load(builder.gep(words, [_WORD(position)]))
