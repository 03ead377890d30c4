"""64 float32 values that kernels treat as one. LLVM maps them to the processor's vector registers."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 64
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_end_type: Any) -> None:
        super().__init__(manager, front_end_type, _FLOATS)


def _address(context: Any, builder: Any, array_type: Any, array: Any, at: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    lanes = ir.VectorType(context.get_data_type(array_type.dtype), LANES)
    return builder.bitcast(builder.gep(data, [at]), lanes.as_pointer())


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """`array[at : at + LANES]`, of float32 or uint8."""

    def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = builder.load(_address(context, builder, array, *arguments), align=1)
        return values if array.dtype == types.float32 else builder.uitofp(values, _FLOATS)

    return _LANES(array, types.int64), code


@intrinsic
def store(_: Any, array: Any, at: Any, values: Any) -> Any:
    def code(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=1)

    return types.void(array, types.int64, _LANES), code


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """The value in every lane."""

    def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        first = builder.insert_element(_FLOATS(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(types.float32), code


@intrinsic
def highest(_: Any, values: Any) -> Any:
    def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        signature = ir.FunctionType(ir.FloatType(), [_FLOATS])
        reduce = cgutils.get_or_insert_function(
            builder.module, signature, f"llvm.vector.reduce.fmax.v{LANES}f32"
        )
        return builder.call(reduce, arguments, fastmath=["nnan"])

    return types.float32(_LANES), code


@intrinsic
def add_pair(_: Any, pairs: Any, row: Any, first: Any, second: Any) -> Any:
    """Adds to a row of two float64 values, with one load and one store."""

    def code(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        added, data = ir.VectorType(ir.DoubleType(), 2)(None), context.make_array(pairs)
        start = builder.bitcast(data(context, builder, arguments[0]).data, added.type.as_pointer())
        for lane, value in enumerate(arguments[2:]):
            added = builder.insert_element(added, value, ir.IntType(32)(lane))
        address = builder.gep(start, [arguments[1]])
        builder.store(builder.fadd(builder.load(address, align=8), added), address, align=8)

    return types.void(pairs, types.uint64, types.float64, types.float64), code


@intrinsic
def set_bits(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, _, arguments: builder.ctpop(*arguments)


def _binary(result: Any, build: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return result(_LANES, _LANES), lambda context, builder, _, arguments: build(builder, *arguments)

    return intrinsic(typed)


def _operator(operation: Any, build: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda left, right: _LANES if left == right == _LANES else None)
    lower_builtin(operation, _LanesType, _LanesType)(
        lambda _, builder, __, arguments: build(builder, *arguments, flags=["contract"])
    )


_operator(operator.add, ir.IRBuilder.fadd)
_operator(operator.mul, ir.IRBuilder.fmul)
_operator(operator.truediv, ir.IRBuilder.fdiv)
lower = _binary(_LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
higher = _binary(_LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
up_to = _binary(
    _LANES, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), _FLOATS(None), a)
)
"""The first, with 0 in the lanes where it is above the second."""
above = _binary(
    types.uint64, lambda builder, a, b: builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(64))
)
"""A mask with bit i set where lane i of the first is above that of the second."""
