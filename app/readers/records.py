"""Long delimited text, cut between records and parsed a piece at a time."""

import io
import re
from collections.abc import Iterator

import polars as pl

from app.errors import InputError
from app.readers import text


def whole_records(pieces: Iterator[str]) -> Iterator[str]:
    """The text again, cut only at line ends that are outside quotes."""
    held = ""
    for piece in pieces:
        if held:
            cut = last = held.rfind("\n") + 1
            quotes = held.count('"', 0, cut)
            while quotes % 2 and cut > max(last - 100_000, 0):
                earlier = held.rfind("\n", 0, cut - 1) + 1
                quotes, cut = quotes - held.count('"', earlier, cut), earlier
            # No cell is that long, so the odd quote stands alone, as in 5" or O"Neil.
            cut = last if quotes % 2 or not cut else cut
            if not cut:
                raise InputError.at("file", "This file has a line of millions of characters. Give a row to each line.")
            yield held[:cut]
            held = held[cut:]
        held += piece
    yield held


def parsed(piece: str, separator: str, width: int) -> pl.DataFrame:
    """polars reads regular CSV quickly, and the `csv` module reads the rest as a spreadsheet would."""
    names = [str(at) for at in range(width)]
    if separator != text.WHITESPACE and f'{separator} "' not in piece:
        data = io.BytesIO(f"{separator.join(names)}\n{piece}".encode())
        try:
            block = pl.read_csv(data, separator=separator, infer_schema=False, truncate_ragged_lines=True)
            return _marking_split_amounts(block, piece) if separator == "," else block
        except pl.exceptions.PolarsError:
            pass
    rows = [(row + [""] * width)[:width] for row in text.split(piece.removesuffix("\n"), separator)]
    return pl.DataFrame(rows, schema=dict.fromkeys(names, pl.String), orient="row")


def _marking_split_amounts(block: pl.DataFrame, piece: str) -> pl.DataFrame:
    """An unquoted 250,000 pushes the row's last cell past the headings, where a blank would go unseen.

    So a row that is longer than others, and has such a figure, is given a cell in the block's last column.
    """
    if ",\n" not in piece and not piece.endswith(","):
        return block
    lines = pl.Series(re.sub(r'"[^"]*"', "", piece.removesuffix("\n")).split("\n"))
    cells, last = lines.str.count_matches(",", literal=True) + 1, block.columns[-1]
    if len(lines) != block.height or not (full := cells.filter(cells >= block.width - 1)).len():
        return block
    split = (cells > full.min()) & lines.str.contains(r"(^|,)[1-9][0-9]{0,2},[0-9]{3}[,.]")
    return block.with_columns(pl.when(split & block[last].is_null()).then(pl.lit(",")).otherwise(last).alias(last))
