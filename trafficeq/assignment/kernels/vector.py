"""`lanes.py` in LLVM's portable vector type, as Numba does not vectorise so short a loop."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from trafficeq.assignment.kernels import lanes

_VECTOR, _LANE = ir.VectorType(ir.DoubleType(), lanes.LANES), ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("trafficeq.Lanes")


_LANES = _LanesType()
_TABLE, _POSITION, _NUMBER = types.Array, types.Integer, types.Float
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))

type_callable(lanes.read)(lambda _: lambda array, start: _LANES)
type_callable(lanes.write)(lambda _: lambda array, start, lanes: types.none)
type_callable(lanes.all_at)(lambda _: lambda value: _LANES)
type_callable(lanes.relaxed)(lambda _: lambda best, cost, extra: _LANES)
type_callable(lanes.any_below)(lambda _: lambda one, other: types.boolean)
type_callable(lanes.prefetch)(lambda _: lambda array, position: types.none)


@lower_builtin(lanes.read, _TABLE, _POSITION)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=8)


@lower_builtin(lanes.write, _TABLE, _POSITION, _LANES)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
    return context.get_dummy_value()


@lower_builtin(lanes.all_at, _NUMBER)
def _all_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _repeated(builder, arguments[0])


@lower_builtin(lanes.relaxed, _LANES, _LANES, _NUMBER)
def _relaxed(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    best, cost, extra = arguments
    # LLVM would turn a `select` into a masked store, which takes AMD processors far longer.
    name, shape = f"llvm.minnum.v{lanes.LANES}f64", ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
    minimum = builder.module.globals.get(name) or ir.Function(builder.module, shape, name)
    offered = builder.fadd(cost, _repeated(builder, extra))
    return builder.call(minimum, [offered, best], fastmath=("nnan", "nsz"))


@lower_builtin(lanes.any_below, _LANES, _LANES)
def _any_below(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered("<", *arguments), ir.IntType(lanes.LANES))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


@lower_builtin(lanes.prefetch, _TABLE, _POSITION)
def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    byte = ir.IntType(8).as_pointer()
    shape = ir.FunctionType(ir.VoidType(), [byte, _LANE, _LANE, _LANE])
    address = builder.bitcast(_address(context, builder, signature, arguments), byte)
    # To be read, kept in every cache, and data rather than code.
    hints = [_LANE(0), _LANE(3), _LANE(1)]
    builder.call(
        builder.module.declare_intrinsic("llvm.prefetch", [byte], shape), [address, *hints]
    )
    return context.get_dummy_value()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    start = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(array.data, [start]), _VECTOR.as_pointer())


def _repeated(builder: Any, value: Any) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane in range(lanes.LANES):
        vector = builder.insert_element(vector, value, _LANE(lane))
    return vector
