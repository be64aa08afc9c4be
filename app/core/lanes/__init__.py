"""Arithmetic on several policies at once.

A value of type `Lanes` holds one number for each of `LANES` policies, and lives in the processor's vector registers.
Inside a kernel it takes the usual operators, alone or with plain numbers. A comparison gives 1 in the lanes where it
holds and 0 in the others, and `&` and `|` combine such results. `where` takes the place of `if`.

numba vectorises only the innermost loop, and only where it can prove that no arrays overlap. With this type a
recursion over time reads as it would for one policy, and its state stays in registers.

The functions of `arithmetic` also work on numbers and on numpy arrays, so a `formula` is written once for all three.
"""

from app.core.lanes.arithmetic import (
    exp,
    expm1,
    in_any_lane,
    lane,
    largest,
    log1p,
    lowest_bit,
    maximum,
    minimum,
    spread,
    sqrt,
    total,
    where,
)
from app.core.lanes.memory import as_lanes, lane_array, lane_arrays, put, reshaped, take, take_each
from app.core.lanes.vector import LANES, LaneArray, Lanes, Number

__all__ = [
    "LANES",
    "LaneArray",
    "Lanes",
    "Number",
    "as_lanes",
    "exp",
    "expm1",
    "in_any_lane",
    "lane",
    "lane_array",
    "lane_arrays",
    "largest",
    "log1p",
    "lowest_bit",
    "maximum",
    "minimum",
    "put",
    "reshaped",
    "spread",
    "sqrt",
    "take",
    "take_each",
    "total",
    "where",
]
