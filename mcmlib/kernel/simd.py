"""Eight floats as one value in compiled code, with the arithmetic and comparisons of one.

numba vectorises only long, plain loops. The kernel's are short, branch on their lanes and look
up tables, so it says what it means with this type. LLVM maps it to whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8

_DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(1), LANES)


class _Lanes(types.Type):
    """`_FLOATS`, or `_MASK`: the result of comparing them."""


_FLOATS, _MASK = _Lanes("floats"), _Lanes("mask")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _FLOATS else _BITS)


def _shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    indices = ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), list(picks))
    return builder.shuffle_vector(first, second, indices)


def _llvm(name: str) -> Callable[..., Any]:
    def call(builder: Any, *values: Any) -> Any:
        signature = ir.FunctionType(_DOUBLES, [value.type for value in values])
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8f64")
        return builder.call(function, values)

    return call


def _sum_by_halves(builder: Any, lanes: Any) -> Any:
    while half := lanes.type.count // 2:
        low, high = (_shuffle(builder, lanes, lanes, range(at, at + half)) for at in (0, half))
        lanes = builder.fadd(low, high)
    return builder.extract_element(lanes, ir.IntType(32)(0))


def _typed(result: Any, kinds: tuple, emit: Callable[..., Any]) -> tuple:
    """A signature and its code, in which a plain number stands for eight copies of itself."""

    def code(context: Any, builder: Any, _: Any, values: tuple) -> Any:
        def spread(value: Any, kind: Any) -> Any:
            if not isinstance(kind, types.Number):
                return value
            number = context.cast(builder, value, kind, types.float64)
            one = builder.insert_element(_DOUBLES(ir.Undefined), number, ir.IntType(32)(0))
            return _shuffle(builder, one, one, [0] * LANES)

        return emit(builder, *map(spread, values, kinds))

    return result(*kinds), code


def _unary(result: Any, emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a: _typed(result, (a,), emit))


def _binary(result: Any, emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a, b: _typed(result, (a, b), emit))


def _define(symbols: list, operand: _Lanes, result: _Lanes, method: str, *first: str) -> None:
    function = _binary(result, lambda ir, a, b: getattr(ir, method)(*first, a, b))

    def choose(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 - numba compares signatures
        return (lambda a, b: function(a, b)) if operand in (a, b) else None

    for symbol in symbols:
        overload(symbol, jit_options={"forceinline": True})(choose)


_define([operator.add, operator.iadd], _FLOATS, _FLOATS, "fadd")
_define([operator.sub], _FLOATS, _FLOATS, "fsub")
_define([operator.mul], _FLOATS, _FLOATS, "fmul")
_define([operator.truediv], _FLOATS, _FLOATS, "fdiv")
_define([operator.lt], _FLOATS, _MASK, "fcmp_ordered", "<")
_define([operator.ge], _FLOATS, _MASK, "fcmp_ordered", ">=")
_define([operator.and_], _MASK, _MASK, "and_")
_define([operator.or_, operator.ior], _MASK, _MASK, "or_")

spread = _unary(_FLOATS, lambda _, value: value)
sqrt = _unary(_FLOATS, _llvm("sqrt"))
fabs = _unary(_FLOATS, _llvm("fabs"))
floor = _unary(_FLOATS, _llvm("floor"))
copysign = _binary(_FLOATS, _llvm("copysign"))
total = _unary(types.float64, _sum_by_halves)
some = _unary(
    types.boolean,
    lambda builder, mask: cgutils.is_true(builder, builder.bitcast(mask, ir.IntType(LANES))),
)
multiply_add = intrinsic(lambda _, a, b, c: _typed(_FLOATS, (a, b, c), _llvm("fmuladd")))
where = intrinsic(lambda _, mask, a, b: _typed(_FLOATS, (mask, a, b), ir.IRBuilder.select))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, offset: Any, to: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), to.as_pointer())


def _row(context: Any, builder: Any, kind: Any, array: Any, block: Any, row: Any) -> Any:
    rows = builder.extract_value(context.make_array(kind)(context, builder, array).shape, 1)
    offset = builder.mul(builder.add(builder.mul(block, rows), row), rows.type(LANES))
    return _pointer(context, builder, kind, array, offset, _DOUBLES)


@intrinsic
def load(_: Any, array: Any, block: Any, row: Any) -> tuple:
    """`array[block, row, :]`, of a contiguous array whose last axis is the lanes."""

    def code(context: Any, builder: Any, _: Any, values: tuple) -> Any:
        return builder.load(_row(context, builder, array, *values), align=8)

    return _FLOATS(array, types.intp, types.intp), code


@intrinsic
def store(_: Any, array: Any, block: Any, row: Any, value: Any) -> tuple:
    """The reverse of `load`."""

    def code(context: Any, builder: Any, _: Any, values: tuple) -> None:
        builder.store(values[3], _row(context, builder, array, *values[:3]), align=8)

    return types.void(array, types.intp, types.intp, _FLOATS), code


@intrinsic
def look_up(_: Any, table: Any, rows: Any) -> tuple:
    """The four columns of a contiguous table, at each lane's row, which must exist."""
    result = types.UniTuple(_FLOATS, 4)

    def code(context: Any, builder: Any, _: Any, values: tuple) -> Any:
        # Whole rows and a transposition cost far less than four gather instructions.
        whole = builder.fptosi(values[1], ir.VectorType(ir.IntType(32), LANES))
        found = []
        for lane in range(LANES):
            row = builder.zext(builder.extract_element(whole, ir.IntType(32)(lane)), ir.IntType(64))
            offset, four = builder.mul(row, row.type(4)), ir.VectorType(ir.DoubleType(), 4)
            pointer = _pointer(context, builder, table, values[0], offset, four)
            found.append(builder.load(pointer, align=8))
        while len(found) > 2:
            pairs = zip(found[::2], found[1::2], strict=True)
            found = [_shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
        low, high = found
        columns = [_shuffle(builder, low, high, range(first, 4 * LANES, 4)) for first in range(4)]
        return context.make_tuple(builder, result, columns)

    return result(table, _FLOATS), code
