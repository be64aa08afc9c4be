"""A block of model points as numpy arrays.

An array by policy may have a single element, which then stands for every policy. A field that a file does not have
so costs nothing, and numpy's broadcasting takes care of the rest.
"""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from app.core.arrays import Floats, Integers
from app.readers.model_points.columns import NEWER_FIELD, SECOND_LIFE_ATTRIBUTE

_MOST_CODES_TO_COUNT = 1 << 22


def choose(mask: np.ndarray, if_true: ArrayLike, if_false: ArrayLike) -> np.ndarray:
    """Do as `np.where` does, but give one of the two as it stands if the mask is the same for every policy."""
    marked = np.count_nonzero(mask)
    if 0 < marked < mask.size:
        return np.where(mask, if_true, if_false)
    return np.atleast_1d(if_true if marked else if_false)


def compact(mask: np.ndarray) -> np.ndarray:
    """Give a mask as a single element, if it is the same for every policy."""
    return mask if 0 < np.count_nonzero(mask) < mask.size else mask[:1]


def both(mask: np.ndarray, other: Callable[[], np.ndarray]) -> np.ndarray:
    """Give `mask & other()`, without working out the other if `mask` marks nothing."""
    return compact(mask & other()) if np.count_nonzero(mask) else mask[:1]


def filled(values: Floats, *otherwise: ArrayLike) -> Floats:
    """Replace each NaN by the first of `otherwise` that has a number for that policy."""
    for fallback in otherwise:
        if not np.count_nonzero(is_blank := np.isnan(values)):
            break
        values = choose(is_blank, fallback, values)
    return values


def at(values: np.ndarray, indices: Integers | int) -> np.ndarray:
    """Give the values of some of the policies."""
    return values.take(indices) if len(values) > 1 else values if np.ndim(indices) else values[0]


def dense(keys: Integers) -> tuple[Integers, Integers]:
    """Give the distinct values of some whole numbers from 0 up, and each number's place among them."""
    if (largest := keys.max()) >= _MOST_CODES_TO_COUNT:
        return np.unique(keys, return_inverse=True)
    present = np.zeros(largest + 1, dtype=bool)
    present[keys] = True
    distinct = np.flatnonzero(present)
    places = np.empty(len(present), dtype=np.int64)
    places[distinct] = np.arange(len(distinct))
    return distinct, places.take(keys)


def sums_by(groups: Integers, count: int, values: Floats, policies: int) -> list[float]:
    """Add up `values` for each of `count` groups, policy by policy. polars would add in an order set by its threads."""
    if count == 1:
        return [float(values.sum()) * (policies if len(values) == 1 else 1)]
    if len(values) == 1 and not values[0]:
        return [0.0] * count
    sums: list[float] = np.bincount(groups, np.broadcast_to(values, policies), count).tolist()
    return sums


def as_text(column: pl.Series) -> pl.Series:
    """Give a column as its file would show it: 10, not 10.0."""
    return column.cast(pl.String).str.strip_suffix(".0") if column.dtype.is_float() else column.cast(pl.String)


class Columns:
    def __init__(self, rows: pl.DataFrame) -> None:
        self.rows, self.height = rows, rows.height
        self._names = set(rows.columns)
        self._codes: dict[str, tuple[list[str | None], Integers]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def numbers(self, name: str, otherwise: ArrayLike = np.nan) -> Floats:
        """Give a numeric column, with `otherwise` where it is blank or absent. It may be read-only."""
        if name not in self:
            return np.atleast_1d(np.asarray(otherwise, dtype=np.float64))
        column = self.rows[name]
        values: Floats = column.to_numpy()
        return filled(values, otherwise) if column.has_nulls() else values

    def newer(self, field: str, otherwise: ArrayLike = np.nan) -> Floats:
        """Do as `numbers` does, for a field that release 0.1.0 did not have."""
        return self.numbers(NEWER_FIELD + field, otherwise)

    def codes(self, name: str) -> tuple[list[str | None], Integers]:
        """Give a column's distinct values as text, and each policy's place among them."""
        if name not in self._codes:
            text = as_text(self.rows[name])
            values = text.drop_nulls().unique(maintain_order=True)
            labels: list[str | None] = [*values.to_list(), *([None] if text.has_nulls() else [])]
            places = np.zeros(1, dtype=np.int64)
            if len(labels) > 1:
                places = text.cast(pl.Enum(values)).to_physical().cast(pl.Int64).fill_null(len(values)).to_numpy()
            self._codes[name] = labels, places
        return self._codes[name]

    def combinations(self, names: Sequence[str]) -> tuple[list[tuple[str | None, ...]], Integers]:
        """Give the distinct combinations of some columns' values, and each policy's place among them."""
        found: list[tuple[str | None, ...]] = [()]
        places = np.zeros(1, dtype=np.int64)
        for name in names:
            labels, codes = self.codes(name)
            keys, places = (np.arange(len(labels)), codes) if len(found) == 1 else dense(places * len(labels) + codes)
            found = [(*found[key // len(labels)], labels[key % len(labels)]) for key in keys.tolist()]
        return found, places

    def of_second_lives(self, indices: Integers) -> "Columns":
        """Give the rows of these policies, with the second life's attributes laid over the policy's."""
        overlaid = [
            pl.coalesce(name, as_text(self.rows[attribute][indices])).alias(attribute)
            for name in self.rows.columns
            if name.startswith(SECOND_LIFE_ATTRIBUTE)
            and (attribute := name.removeprefix(SECOND_LIFE_ATTRIBUTE)) in self
        ]
        return Columns(self.rows[indices].with_columns(overlaid))
