"""The one vector instruction of the search: relax an arc for eight origins at once.

Numba does not vectorise so short a loop, so it is written in LLVM's portable vector type.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8


def _relax(typing_context: Any, label: Any, head: Any, tail: Any, weight: Any) -> Any:
    """label[head] = minimum(label[head], label[tail] + weight). Says whether any lane fell."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        rows = builder.bitcast(data, vector.as_pointer())
        target, origin = (builder.gep(rows, [row]) for row in arguments[1:3])
        weights = ir.Constant(vector, ir.Undefined)
        for lane in range(LANES):
            weights = builder.insert_element(weights, arguments[3], ir.IntType(32)(lane))
        old = builder.load(target, align=8)
        new = builder.fadd(builder.load(origin, align=8), weights)
        lower = builder.fcmp_ordered("<", new, old)
        builder.store(builder.select(lower, new, old), target, align=8)
        mask = builder.bitcast(lower, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(label, types.intp, types.intp, types.float64), emit


relax: Any = intrinsic(_relax)
