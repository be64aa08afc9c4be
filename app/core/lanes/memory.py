"""Arrays of lanes, and moving numbers between lanes and ordinary arrays. No index is checked, and none is negative."""

import math
import operator
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from app.core.arrays import Floats
from app.core.lanes.vector import (
    CACHE_LINE,
    LANES,
    VECTOR,
    LaneArray,
    Lanes,
    converted,
    define,
    is_number,
    lanes_type,
    position,
)

Named = TypeVar("Named")
_INDICES = ir.VectorType(ir.IntType(32), LANES)


def lane_array(*shape: int) -> Floats:
    """Allocate an array, not yet filled, whose further last axis is the lanes. A kernel opens it with `as_lanes`."""
    return lane_arrays(only=shape)["only"]


def lane_arrays(**shapes: tuple[int, ...]) -> dict[str, Floats]:
    """Do as `lane_array` does for several named shapes, with one allocation."""
    sizes = [8 * LANES * math.prod(shape) for shape in shapes.values()]
    memory = np.empty(sum(sizes) + CACHE_LINE, np.uint8)
    starts = accumulate(sizes, initial=-memory.__array_interface__["data"][0] % CACHE_LINE)
    return {
        name: np.ndarray((*shape, LANES), np.float64, memory, start)
        for (name, shape), start in zip(shapes.items(), starts, strict=False)
    }


def as_lanes(arrays: Named) -> Named:
    """In a kernel, see each `lane_array` of a named tuple as an array whose elements are lanes."""
    raise NotImplementedError("Only a kernel can call this.")


def reshaped(array: LaneArray, row_length: int) -> LaneArray:
    """In a kernel, see a flat array of lanes as rows of `row_length`, so that the part in use lies close together."""
    raise NotImplementedError("Only a kernel can call this.")


def take(values: Floats, indices: Lanes) -> Lanes:
    """In a kernel, look up one element for each lane. An array of one element stands for that value everywhere."""
    raise NotImplementedError("Only a kernel can call this.")


def take_each(arrays: Named, indices: Lanes) -> Named:
    """In a kernel, `take` from every array of a named tuple, and give a named tuple of lanes."""
    raise NotImplementedError("Only a kernel can call this.")


def put(values: Floats, indices: Lanes, numbers: Lanes) -> None:
    """In a kernel, store each lane's number at its index. Where lanes share an index, the first one's is kept."""
    raise NotImplementedError("Only a kernel can call this.")


class LaneArrayType(types.Type):  # type: ignore[misc]
    """A pointer to lanes, with the stride of every axis but the last. Fewer indices than axes give a part of it."""

    def __init__(self, axes: int) -> None:
        self.axes = axes
        super().__init__(f"LaneArray{axes}")


@register_model(LaneArrayType)
class _LaneArrayModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: LaneArrayType) -> None:
        strides = [(f"stride{axis}", types.intp) for axis in range(numba_type.axes - 1)]
        super().__init__(manager, numba_type, [("data", types.CPointer(lanes_type)), *strides])


def _packed(context: Any, builder: Any, numba_type: Any, members: list[Any]) -> Any:
    value = ir.Constant(context.get_value_type(numba_type), None)
    for number, member in enumerate(members):
        value = builder.insert_value(value, member, number)
    return value


def _element_type(array: Any, index: Any) -> Any:
    if not isinstance(array, LaneArrayType):
        return None
    left = array.axes - (len(index) if isinstance(index, types.BaseTuple) else 1)
    return None if left < 0 else LaneArrayType(left) if left else lanes_type


def _located(context: Any, builder: Any, call: Any, values: Any) -> tuple[Any, list[Any]]:
    """Give the address that an index leads to, and the strides of the axes that it leaves."""
    array_type, index_type = call.args[:2]
    data, *strides = (builder.extract_value(values[0], member) for member in range(array_type.axes))
    is_tuple = isinstance(index_type, types.BaseTuple)
    indices = cgutils.unpack_tuple(builder, values[1], len(index_type)) if is_tuple else [values[1]]
    for axis, index in enumerate(indices):
        offset = context.cast(builder, index, index_type[axis] if is_tuple else index_type, types.intp)
        data = builder.gep(data, [builder.mul(offset, strides[axis]) if axis < len(strides) else offset])
    return data, strides[len(indices) :]


def _emit_get(context: Any, builder: Any, call: Any, values: Any) -> Any:
    data, strides = _located(context, builder, call, values)
    if call.return_type == lanes_type:
        return builder.load(data, align=8)
    return _packed(context, builder, call.return_type, [data, *strides])


def _emit_set(context: Any, builder: Any, call: Any, values: Any) -> Any:
    data, _ = _located(context, builder, call, values)
    builder.store(converted(context, builder, values[2], call.args[2], lanes_type), data, align=8)
    return context.get_dummy_value()


def _emit_as_lanes(context: Any, builder: Any, call: Any, values: Any) -> Any:
    members = []
    for number, array_type in enumerate(call.args[0]):
        array = context.make_array(array_type)(context, builder, builder.extract_value(values[0], number))
        in_bytes = cgutils.unpack_tuple(builder, array.strides, array_type.ndim)[:-2]
        strides = [builder.sdiv(stride, stride.type(8 * LANES)) for stride in in_bytes]
        data = builder.bitcast(array.data, VECTOR.as_pointer())
        members.append(_packed(context, builder, call.return_type[number], [data, *strides]))
    return context.make_tuple(builder, call.return_type, members)


def _emit_reshaped(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return _packed(context, builder, call.return_type, [builder.extract_value(values[0], 0), values[1]])


def _whole(builder: Any, indices: Any) -> Any:
    return builder.fptosi(indices, _INDICES)


def _are_consecutive(builder: Any, whole: Any) -> Any:
    firsts = builder.shuffle_vector(whole, whole, ir.Constant(_INDICES, None))
    differ = builder.icmp_signed("!=", builder.sub(whole, firsts), ir.Constant(_INDICES, list(range(LANES))))
    return builder.icmp_unsigned("==", builder.bitcast(differ, ir.IntType(LANES)), ir.IntType(LANES)(0))


def _run_from(builder: Any, data: Any, whole: Any) -> Any:
    """Give the address of the elements that start at the first lane's index, as that of lanes."""
    return builder.bitcast(builder.gep(data, [builder.extract_element(whole, position(0))]), VECTOR.as_pointer())


def _addresses(builder: Any, data: Any, whole: Any) -> list[Any]:
    return [builder.gep(data, [builder.extract_element(whole, position(lane))]) for lane in range(LANES)]


def _gathered(builder: Any, data: Any, whole: Any) -> Any:
    gathered = ir.Constant(VECTOR, None)
    for lane, address in enumerate(_addresses(builder, data, whole)):
        gathered = builder.insert_element(gathered, builder.load(address), position(lane))
    return gathered


def _taken(context: Any, builder: Any, array_type: Any, array_value: Any, indices: Any, in_a_row: Any = None) -> Any:
    """Look up an array. `in_a_row`, if given, tells whether the indices are consecutive, so that one load will do."""
    array, whole = context.make_array(array_type)(context, builder, array_value), _whole(builder, indices)
    result = cgutils.alloca_once(builder, VECTOR)
    with builder.if_else(builder.icmp_signed("==", array.nitems, array.nitems.type(1))) as (constant, varying):
        with constant:
            builder.store(converted(context, builder, builder.load(array.data), types.float64, lanes_type), result)
        with varying, builder.if_else(in_a_row or cgutils.false_bit) as (consecutive, scattered):
            with consecutive:
                builder.store(builder.load(_run_from(builder, array.data, whole), align=8), result)
            with scattered:
                builder.store(_gathered(builder, array.data, whole), result)
    return builder.load(result)


def _emit_take_each(context: Any, builder: Any, call: Any, values: Any) -> Any:
    in_a_row = _are_consecutive(builder, _whole(builder, values[1]))
    members = [
        _taken(context, builder, array_type, builder.extract_value(values[0], number), values[1], in_a_row)
        for number, array_type in enumerate(call.args[0])
    ]
    return context.make_tuple(builder, call.return_type, members)


def _emit_put(context: Any, builder: Any, call: Any, values: Any) -> Any:
    array, whole = context.make_array(call.args[0])(context, builder, values[0]), _whole(builder, values[1])
    with builder.if_else(_are_consecutive(builder, whole)) as (consecutive, scattered):
        with consecutive:
            builder.store(values[2], _run_from(builder, array.data, whole), align=8)
        with scattered:
            for lane, address in reversed(list(enumerate(_addresses(builder, array.data, whole)))):
                builder.store(builder.extract_element(values[2], position(lane)), address)
    return context.get_dummy_value()


def _is_floats(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


def _like(named: Any, members: list[Any]) -> Any:
    return types.BaseTuple.from_types(members, named.instance_class) if all(map(_is_floats, named)) else None


define(operator.getitem, _element_type, _emit_get, (LaneArrayType, types.Any))
define(
    operator.setitem,
    lambda array, index, value: types.none if _element_type(array, index) == lanes_type and is_number(value) else None,
    _emit_set,
    (LaneArrayType, types.Any, types.Any),
)
define(as_lanes, lambda named: _like(named, [LaneArrayType(a.ndim - 1) for a in named]), _emit_as_lanes, (types.Any,))
define(reshaped, lambda array, row_length: LaneArrayType(2), _emit_reshaped, (LaneArrayType, types.Integer))
define(
    take,
    lambda values, indices: lanes_type if _is_floats(values) else None,
    lambda context, builder, call, values: _taken(context, builder, call.args[0], *values),
    (types.Array, types.Any),
)
define(take_each, lambda named, _: _like(named, [lanes_type] * len(named)), _emit_take_each, (types.Any,) * 2)
define(put, lambda values, *_: types.none if _is_floats(values) else None, _emit_put, (types.Any,) * 3)
