"""Rows that a request gives inline, to be read by the same rules as a file's."""

from collections.abc import Mapping, Sequence

import polars as pl

from app.calculations.inputs.policies.contract import SecondLife
from app.errors import InputError
from app.readers.cells.streams import MAX_COLUMNS, Stream, frame_stream


def _flattened(row: Mapping[str, object], field: str) -> Mapping[str, object]:
    """Give a second life that is written as in a contract as the columns that a file would have."""
    for heading, value in row.items():
        if isinstance(value, SecondLife) and heading != "second_life":
            raise InputError.at(field, f"{heading} is an object. Give a number or text.")
    if not isinstance(life := row.get("second_life"), SecondLife):
        return row
    columns = life.model_dump(exclude_unset=True, exclude={"attributes"}) | life.attributes
    others = {name: value for name, value in row.items() if name != "second_life"}
    return others | {f"second_life.{name}": value for name, value in columns.items()}


def stream_of_rows(rows: Sequence[Mapping[str, object]], field: str) -> Stream:
    rows = [_flattened(row, field) for row in rows]
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    if not 0 < len(headings) <= MAX_COLUMNS:
        raise InputError.at(field, f"The rows have {len(headings)} keys. Give 1 to {MAX_COLUMNS}.")
    cells = {name: [None if row.get(name) is None else str(row[name]) for row in rows] for name in headings}
    return frame_stream(pl.DataFrame(cells, schema=dict.fromkeys(headings, pl.String)))
