"""Translate a kernel into LLVM text, by Numba. Only a run that compiles imports this."""

import ctypes
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic, overload

import trafficeq.assignment.kernels.vector  # noqa: F401

types: Any = numba.types

# Without reference counting, and without the wrappers that only Python would call.
_OPTIONS: Any = {"_nrt": False, "error_model": "numpy"}
_CALLEE = _OPTIONS | {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}

_WORD = ir.IntType(64)
# Words into an array object, by NumPy's C interface: after Python's header come the address of
# the data, the number of dimensions, and the addresses of the shape and of the strides.
_DATA = object.__basicsize__ // ctypes.sizeof(ctypes.c_void_p)
_SHAPE, _STRIDES = _DATA + 2, _DATA + 3


def introduce(name: Any, function: Callable[..., Any], is_inlined: bool) -> None:
    """Have kernels that call `name` run `function`."""
    options = _CALLEE | {"forceinline": is_inlined}
    overload(name, jit_options=options, strict=False)(lambda *_: function)


def translate(
    function: Callable[..., Any], arguments: tuple[Any, ...], results: int
) -> dict[str, str]:
    """Two C functions, by name. The first unpacks arguments for the second, and stores results."""
    kinds = numba.typeof(arguments)
    returned = [types.none, types.float64, types.UniTuple(types.float64, results)][min(results, 2)]
    body = numba.cfunc(returned(*kinds), **_OPTIONS)(function)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        words = (_word(builder, values[0], position) for position in count())
        unpacked = [_unpacked(context, builder, kind, words) for kind in kinds]
        shape = ir.FunctionType(context.get_value_type(returned), [each.type for each in unpacked])
        found = builder.call(ir.Function(builder.module, shape, body.native_name), unpacked)
        if results:
            builder.store(found, builder.bitcast(values[1], found.type.as_pointer()))

    signature = types.none(types.CPointer(types.int64), types.CPointer(types.float64))
    call: Any = intrinsic(lambda _, words, out: (signature, emit))
    entry = numba.cfunc(signature, **_OPTIONS)(lambda words, out: call(words, out))
    return {each.native_name: each.inspect_llvm() for each in (entry, body)}


def start_numba() -> None:
    """Numba makes its helper functions known to LLVM when it first compiles."""
    numba.cfunc(types.none())(lambda: None)


def _unpacked(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """The reverse of `arguments.pack`."""
    if isinstance(kind, types.BaseTuple):
        parts = [_unpacked(context, builder, part, words) for part in kind]
        return context.make_tuple(builder, kind, parts)
    if isinstance(kind, types.Array):
        return _array(context, builder, kind, builder.inttoptr(next(words), _WORD.as_pointer()))
    if isinstance(kind, types.Float):
        real = builder.bitcast(next(words), ir.DoubleType())
        return context.cast(builder, real, types.float64, kind)
    return context.cast(builder, next(words), types.int64, kind)


def _array(context: Any, builder: Any, kind: Any, source: Any) -> Any:
    def by_dimension(field: int) -> list[Any]:
        values = builder.inttoptr(_word(builder, source, field), _WORD.as_pointer())
        return [_word(builder, values, dimension) for dimension in range(kind.ndim)]

    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array,
        data=builder.inttoptr(_word(builder, source, _DATA), array.data.type),
        shape=by_dimension(_SHAPE),
        strides=by_dimension(_STRIDES),
        itemsize=context.get_abi_sizeof(context.get_data_type(kind.dtype)),
        meminfo=None,
    )
    return array._getvalue()


def _word(builder: Any, words: Any, position: int) -> Any:
    return builder.load(builder.gep(words, [_WORD(position)]))
