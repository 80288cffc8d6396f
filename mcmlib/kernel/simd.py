"""A SIMD vector type for numba: eight floats, or lanes, with the arithmetic and comparisons of one.

numba vectorises only long, plain loops. The kernel's are short, branch on their lanes and look up
tables, so they are vectorised by hand with this type. LLVM maps it to the processor's instructions.
There are eight lanes on every processor, so sums are always taken in the same order.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from mcmlib.kernel.compiled import INLINED

LANES = 8

_DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(1), LANES)


class _Lanes(types.Type):
    """The numba type of eight floats, or of the eight booleans that comparing them gives."""


_FLOATS, _MASK = _Lanes("floats"), _Lanes("mask")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    """Tells numba which LLVM type holds a `_Lanes`."""

    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _FLOATS else _BITS)


def _shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    """Emit a vector of the lanes `picks`, which count through `first` and then `second`."""
    indices = ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), list(picks))
    return builder.shuffle_vector(first, second, indices)


def _llvm(name: str) -> Callable[..., Any]:
    """Return an emitter of a call to LLVM's intrinsic function of this name, on eight floats."""

    def call(builder: Any, *values: Any) -> Any:
        signature = ir.FunctionType(_DOUBLES, [value.type for value in values])
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8f64")
        return builder.call(function, values)

    return call


def _sum_by_halves(builder: Any, lanes: Any) -> Any:
    """Emit the sum of the lanes, in a fixed order: add the two halves until one lane is left."""
    while half := lanes.type.count // 2:
        low, high = (_shuffle(builder, lanes, lanes, range(at, at + half)) for at in (0, half))
        lanes = builder.fadd(low, high)
    return builder.extract_element(lanes, ir.IntType(32)(0))


def _typed(result: Any, kinds: tuple, emit: Callable[..., Any]) -> tuple:
    """Return a numba signature and its code generator, which turns each plain number into eight."""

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
    """Make a function of one vector for compiled code, from the emitter of its LLVM code."""
    return intrinsic(lambda _, a: _typed(result, (a,), emit))


def _binary(result: Any, emit: Callable[..., Any]) -> Any:
    """Make a function of two vectors for compiled code, from the emitter of its LLVM code."""
    return intrinsic(lambda _, a, b: _typed(result, (a, b), emit))


def _define(symbols: list, operand: _Lanes, result: _Lanes, method: str, *first: str) -> None:
    """Give Python operators a meaning on vectors: the LLVM builder's `method`, after `first`."""
    function = _binary(result, lambda ir, a, b: getattr(ir, method)(*first, a, b))

    def choose(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 - numba compares signatures
        return (lambda a, b: function(a, b)) if operand in (a, b) else None

    for symbol in symbols:
        overload(symbol, jit_options=INLINED)(choose)


_define([operator.add, operator.iadd], _FLOATS, _FLOATS, "fadd")
_define([operator.sub], _FLOATS, _FLOATS, "fsub")
_define([operator.mul], _FLOATS, _FLOATS, "fmul")
_define([operator.truediv], _FLOATS, _FLOATS, "fdiv")
_define([operator.lt], _FLOATS, _MASK, "fcmp_ordered", "<")
_define([operator.ge], _FLOATS, _MASK, "fcmp_ordered", ">=")
_define([operator.and_], _MASK, _MASK, "and_")
_define([operator.or_, operator.ior], _MASK, _MASK, "or_")

spread = _unary(_FLOATS, lambda _, value: value)  # eight copies of a number
sqrt = _unary(_FLOATS, _llvm("sqrt"))
fabs = _unary(_FLOATS, _llvm("fabs"))
floor = _unary(_FLOATS, _llvm("floor"))
copysign = _binary(_FLOATS, _llvm("copysign"))
total = _unary(types.float64, _sum_by_halves)  # the sum of the lanes
# Whether a mask is true in any lane.
some = _unary(
    types.boolean,
    lambda builder, mask: cgutils.is_true(builder, builder.bitcast(mask, ir.IntType(LANES))),
)
# a · b + c, with one rounding on any processor that has the instruction, as all with AVX2 do.
multiply_add = intrinsic(lambda _, a, b, c: _typed(_FLOATS, (a, b, c), _llvm("fmuladd")))
# As `np.where`.
where = intrinsic(lambda _, mask, a, b: _typed(_FLOATS, (mask, a, b), ir.IRBuilder.select))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, offset: Any, to: Any) -> Any:
    """Emit a pointer, to the type `to`, at this offset in an array's data."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), to.as_pointer())


def _row(context: Any, builder: Any, kind: Any, array: Any, block: Any, row: Any) -> Any:
    """Emit a pointer to the eight floats `array[block, row, :]`."""
    rows = builder.extract_value(context.make_array(kind)(context, builder, array).shape, 1)
    offset = builder.mul(builder.add(builder.mul(block, rows), row), rows.type(LANES))
    return _pointer(context, builder, kind, array, offset, _DOUBLES)


@intrinsic
def load(_: Any, array: Any, block: Any, row: Any) -> tuple:
    """Read `array[block, row, :]` as a vector. The array is contiguous; bounds are not checked."""

    def code(context: Any, builder: Any, _: Any, values: tuple) -> Any:
        return builder.load(_row(context, builder, array, *values), align=8)

    return _FLOATS(array, types.intp, types.intp), code


@intrinsic
def store(_: Any, array: Any, block: Any, row: Any, value: Any) -> tuple:
    """Write a vector to `array[block, row, :]`, on the same terms as `load`."""

    def code(context: Any, builder: Any, _: Any, values: tuple) -> None:
        builder.store(values[3], _row(context, builder, array, *values[:3]), align=8)

    return types.void(array, types.intp, types.intp, _FLOATS), code


@intrinsic
def look_up(_: Any, table: Any, rows: Any) -> tuple:
    """Gather from a contiguous table of four columns: each column, at each lane's row.

    The rows are whole numbers held as floats, and are not checked against the table's size.
    """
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
