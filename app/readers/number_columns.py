"""Columns of figures from a stream, where any cell that cannot be read refuses the file."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from app.core.arrays import Floats
from app.errors import InputError
from app.readers.cells import clean, decimal_mark, is_blank, number
from app.readers.streams import OVERFLOW, ROW, Stream, filled_rows, plain_numbers


class NumberColumns:
    """The decimal mark is `decimal`, or else that of the first cells to show one."""

    def __init__(self, stream: Stream, decimal: str | None) -> None:
        self._stream, self._decimal = stream, decimal

    def blocks(self) -> Iterator[pl.DataFrame]:
        for block in map(filled_rows, self._stream.blocks):
            if (long := block.filter(pl.col(OVERFLOW).is_not_null())).height:
                raise InputError.at("file", f"The file is ragged: row {long[ROW][0]} has more cells than the first.")
            if block.height:
                yield block

    def refuse(self, block: pl.DataFrame, at: int, wrong: np.ndarray, problem: str) -> None:
        for place in np.flatnonzero(wrong)[:1].tolist():
            cell = "" if (given := block[str(at)][place]) is None else str(given)[:40]
            raise InputError.at(
                "file", f"Row {block[ROW][place]}, column {self._stream.headings[at]}: {cell!r} {problem}", cell
            )

    def numbers(self, block: pl.DataFrame, at: int) -> Floats:
        """NaN for a blank."""
        cells = block[str(at)]
        # Single precision goes by way of its shortest decimal, so that 0.01 and 0.99 still add up to 1.
        if cells.dtype.is_numeric() and cells.dtype != pl.Float32:
            return cells.cast(pl.Float64).to_numpy()
        cells = cells.cast(pl.String)
        if self._decimal is None and (marked := cells.filter(cells.str.contains("[.,]")).head(500).to_list()):
            self._decimal = decimal_mark(map(clean, marked), None, "." if self._stream.point_is_decimal else None)
        values = plain_numbers(cells, self._decimal).to_numpy(writable=True)
        missed = np.flatnonzero(~np.isfinite(values) & cells.is_not_null().to_numpy())
        for place, cell in zip(missed.tolist(), cells.gather(missed), strict=True):
            read = np.nan if is_blank(clean(cell)) else number(clean(cell), self._decimal)
            if read is None:
                self.refuse(block, at, np.arange(block.height) == place, "is not a number.")
            values[place] = read
        return values
