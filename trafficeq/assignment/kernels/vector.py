"""`lanes.relax` in LLVM's portable vector type, as Numba does not vectorise so short a loop."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from trafficeq.assignment.kernels.lanes import LANES, relax


@type_callable(relax)
def _type(context: Any) -> Any:
    index = types.intp
    return lambda best, to, cost, row, extra: types.boolean(best, index, cost, index, extra)


@lower_builtin(relax, types.Array, types.Integer, types.Array, types.Integer, types.Any)
def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kinds = signature.args
    is_tuple = isinstance(kinds[4], types.UniTuple)
    width = kinds[4].count if is_tuple else LANES
    vector = ir.VectorType(ir.DoubleType(), width)

    def address(position: int) -> Any:
        table = context.make_array(kinds[position])(context, builder, arguments[position])
        rows = builder.bitcast(table.data, vector.as_pointer())
        return builder.gep(rows, [arguments[position + 1]])

    extras = ir.Constant(vector, ir.Undefined)
    for lane in range(width):
        value = builder.extract_value(arguments[4], lane) if is_tuple else arguments[4]
        extras = builder.insert_element(extras, value, ir.IntType(32)(lane))
    old = builder.load(target := address(0), align=8)
    new = builder.fadd(builder.load(address(2), align=8), extras)
    # LLVM would turn a `select` into a masked store, which takes AMD processors far longer.
    name, shape = f"llvm.minnum.v{width}f64", ir.FunctionType(vector, [vector, vector])
    minimum = builder.module.globals.get(name) or ir.Function(builder.module, shape, name)
    builder.store(builder.call(minimum, [new, old], fastmath=("nnan", "nsz")), target, align=8)
    mask = builder.bitcast(builder.fcmp_ordered("<", new, old), ir.IntType(width))
    return builder.icmp_unsigned("!=", mask, mask.type(0))
