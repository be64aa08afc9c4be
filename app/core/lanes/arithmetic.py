"""Operators on lanes, and the functions that work alike on lanes, floats and numpy arrays."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from app.core.lanes.vector import (
    DOUBLE,
    LANES,
    VECTOR,
    Lanes,
    LanesType,
    Number,
    converted,
    define,
    is_number,
    lanes_type,
    position,
)

# A product and a sum may be fused into one instruction, which rounds once. Nothing is reordered.
_FUSED = ("contract",)


def where(condition: Number, if_true: Number, if_false: Number) -> Number:
    chosen: Number = np.where(condition, if_true, if_false)
    return chosen[()]


def minimum(first: Number, second: Number) -> Number:
    return np.minimum(first, second)


def maximum(first: Number, second: Number) -> Number:
    return np.maximum(first, second)


def sqrt(value: Number) -> Number:
    return np.sqrt(value)


def exp(value: Number) -> Number:
    return np.exp(value)


def expm1(value: Number) -> Number:
    return np.expm1(value)


def log1p(value: Number) -> Number:
    return np.log1p(value)


def largest(value: Number) -> float:
    """Give the largest number in any lane."""
    return float(np.max(value))


def total(value: Lanes) -> float:
    """Add up the numbers in all the lanes, in an order that is the same on every processor."""
    return float(np.sum(value))


def in_any_lane(value: Number) -> bool:
    """Tell whether a comparison holds, or a number is not zero, in any lane."""
    return bool(np.any(value))


def spread(number: float) -> Lanes:
    """Repeat a number in every lane."""
    return np.full(LANES, number)


def lane(value: Lanes, index: int) -> float:
    """Give the number in one lane."""
    return float(value[index])


def lowest_bit(bits: int) -> int:
    """Give the place of the lowest bit that is set, counted from 0.

    >>> lowest_bit(0b1100)
    2
    """
    return (bits & -bits).bit_length() - 1


def _filled(like: Any, number: float) -> Any:
    return ir.Constant(VECTOR, [number] * LANES) if like.type == VECTOR else ir.Constant(DOUBLE, number)


def _elementwise(function: Any, count: int, instructions: Callable[..., Any], takes_floats: bool = True) -> None:
    """Define a function of `count` numbers. Its result is lanes if any argument is, and otherwise a float."""

    def result_type(*arguments: Any) -> Any:
        if len(arguments) != count or not all(map(is_number, arguments)):
            return None
        return lanes_type if lanes_type in arguments else types.float64 if takes_floats else None

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        typed = zip(values, call.args, strict=True)
        return instructions(builder, *(converted(context, builder, *pair, call.return_type) for pair in typed))

    if takes_floats:
        define(function, result_type, emit, (types.Any,) * count)
    elif count == 1:
        define(function, result_type, emit, (LanesType,))
    else:
        mixed = [pair for plain in (types.Number, types.Boolean) for pair in ((LanesType, plain), (plain, LanesType))]
        define(function, result_type, emit, (LanesType, LanesType), *mixed)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, first, second: getattr(builder, instruction)(first, second, flags=_FUSED)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, first, second: builder.select(
        builder.fcmp_ordered(sign, first, second), _filled(first, 1.0), _filled(first, 0.0)
    )


def _holds(builder: Any, condition: Any) -> Any:
    return builder.fcmp_ordered("!=", condition, _filled(condition, 0.0))


def _logic(instruction: str) -> Callable[..., Any]:
    return lambda builder, first, second: builder.uitofp(
        getattr(builder, instruction)(_holds(builder, first), _holds(builder, second)), VECTOR
    )


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, first, second: builder.select(builder.fcmp_ordered(sign, first, second), first, second)


def _call(builder: Any, name: str, value: Any) -> Any:
    declared = cgutils.get_or_insert_function(builder.module, ir.FunctionType(value.type, [value.type]), name)
    return builder.call(declared, [value])


def _intrinsic(name: str) -> Callable[..., Any]:
    return lambda builder, value: _call(builder, f"llvm.{name}.{f'v{LANES}' * (value.type == VECTOR)}f64", value)


def _from_library(name: str) -> Callable[..., Any]:
    """Call the C library for one lane after another. That is slow, so hot loops try a series first."""

    def instructions(builder: Any, value: Any) -> Any:
        if value.type != VECTOR:
            return _call(builder, name, value)
        stored = cgutils.alloca_once_value(builder, value)
        with cgutils.for_range(builder, cgutils.intp_t(LANES)) as loop:
            number = builder.gep(builder.bitcast(stored, DOUBLE.as_pointer()), [loop.index])
            builder.store(_call(builder, name, builder.load(number)), number)
        return builder.load(stored)

    return instructions


def _emit_largest(context: Any, builder: Any, call: Any, values: Any) -> Any:
    if call.args[0] != lanes_type:
        return context.cast(builder, values[0], call.args[0], types.float64)
    return _reduced(builder, values[0], _extreme(">"))


def _reduced(builder: Any, value: Any, combine: Callable[..., Any]) -> Any:
    for halving in range(1, LANES.bit_length()):
        partners = ir.Constant(ir.VectorType(ir.IntType(32), LANES), [n ^ (LANES >> halving) for n in range(LANES)])
        value = combine(builder, value, builder.shuffle_vector(value, value, partners))
    return builder.extract_element(value, position(0))


def _emit_in_any_lane(context: Any, builder: Any, call: Any, values: Any) -> Any:
    if call.args[0] != lanes_type:
        return context.is_true(builder, call.args[0], values[0])
    bits = builder.bitcast(_holds(builder, values[0]), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _elementwise(_operator, 2, _arithmetic(_instruction), takes_floats=False)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _elementwise(getattr(operator, _name), 2, _comparison(_sign), takes_floats=False)
for _name in ("and_", "or_"):
    _elementwise(getattr(operator, _name), 2, _logic(_name), takes_floats=False)
_elementwise(operator.neg, 1, lambda builder, value: builder.fneg(value), takes_floats=False)
_elementwise(abs, 1, _intrinsic("fabs"), takes_floats=False)

_elementwise(where, 3, lambda builder, condition, *choices: builder.select(_holds(builder, condition), *choices))
_elementwise(minimum, 2, _extreme("<"))
_elementwise(maximum, 2, _extreme(">"))
_elementwise(sqrt, 1, _intrinsic("sqrt"))
for _function in (exp, expm1, log1p):
    _elementwise(_function, 1, _from_library(_function.__name__))
define(in_any_lane, lambda value: types.boolean, _emit_in_any_lane, (types.Any,))
define(
    lowest_bit,
    lambda bits: types.int64 if bits == types.int64 else None,
    lambda context, builder, call, values: builder.cttz(values[0], cgutils.false_bit),
    (types.int64,),
)
define(largest, lambda value: types.float64, _emit_largest, (types.Any,))
define(
    total,
    lambda value: types.float64,
    lambda context, builder, call, values: _reduced(builder, values[0], _arithmetic("fadd")),
    (LanesType,),
)
define(
    spread,
    lambda number: lanes_type,
    lambda context, builder, call, values: converted(context, builder, values[0], call.args[0], lanes_type),
    (types.Any,),
)
define(
    lane,
    lambda value, index: types.float64,
    lambda context, builder, call, values: builder.extract_element(*values),
    (LanesType, types.Integer),
)
