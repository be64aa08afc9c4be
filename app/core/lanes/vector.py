"""The numba type of a value with one number in each lane, and the means to give it operations."""

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

# The number of policies that are valued side by side. It fills two registers with AVX-512, and four with AVX2.
LANES = 16
# In bytes. A load or a store that straddles two lines takes twice as long.
CACHE_LINE = 64

# These exist only inside compiled code, so a type checker has nothing to hold them to.
Lanes: TypeAlias = Any
LaneArray: TypeAlias = Any
# A float, a numpy array or `Lanes`.
Number: TypeAlias = Any

DOUBLE = ir.DoubleType()
VECTOR = ir.VectorType(DOUBLE, LANES)
# Emits machine code, given numba's context, an LLVM builder, the call's signature and its arguments.
Emitter: TypeAlias = Callable[[Any, Any, Any, Any], Any]


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


lanes_type = LanesType()
register_model(LanesType)(lambda manager, numba_type: models.PrimitiveModel(manager, numba_type, VECTOR))


def is_number(numba_type: Any) -> bool:
    return isinstance(numba_type, LanesType | types.Float | types.Integer | types.Boolean)


def position(lane: int) -> Any:
    return ir.Constant(ir.IntType(32), lane)


def converted(context: Any, builder: Any, value: Any, source: Any, target: Any) -> Any:
    """Convert a number to the `target` type, which is a float or lanes. A plain number is repeated in every lane."""
    if source == lanes_type:
        return value
    number = context.cast(builder, value, source, types.float64)
    if target != lanes_type:
        return number
    single = builder.insert_element(ir.Constant(VECTOR, None), number, position(0))
    return builder.shuffle_vector(single, single, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def define(function: Any, result_type: Callable[..., Any], emit: Emitter, *patterns: tuple[Any, ...]) -> None:
    """Teach numba a function or operator.

    `result_type` is given the argument types, and returns None for those that this definition does not cover.
    `patterns` are the classes of argument types that `emit` handles. numba's `overload` would compile a small function
    for every use, which takes many times as long.
    """

    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            result = result_type(*arguments)
            return None if result is None else signature(result, *arguments)

    def emit_with_aligned_stack(context: Any, builder: Any, call: Any, values: Any) -> Any:
        if lanes_type in (call.return_type, *call.args):
            # Left to itself, LLVM puts spare registers on the stack where they straddle cache lines, and even pages.
            builder.function.attributes.alignstack = CACHE_LINE
        return emit(context, builder, call, values)

    infer_global(function)(Template)
    for pattern in patterns:
        lower_builtin(function, *pattern)(emit_with_aligned_stack)
