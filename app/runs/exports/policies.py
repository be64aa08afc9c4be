"""A run's results by policy, as one CSV or Parquet file."""

import io
import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import polars as pl
from sqlalchemy import Engine

from app.errors import ConflictError
from app.readers.cells.streams import ROW
from app.readers.parts import NO_ROOM
from app.runs.exports.long_csv import FORMULA_START
from app.store import queue
from app.store.runs import Run, Status


def output_hashes(run: Run) -> list[str]:
    """The hashes of the Parquet parts of a run's results by policy, in the order of its file."""
    if run.outputs is None:
        reason = "kept no results by policy" if run.status == Status.SUCCEEDED else f"is {run.status}"
        raise ConflictError(f"Run {run.id} {reason}.")
    hashes: list[str] = json.loads(run.outputs)
    return hashes


def stored_output(engine: Engine, run: Run, sha256: str) -> bytes:
    if (data := queue.output(engine, run.id, sha256)) is None:
        raise ConflictError(f"A part of run {run.id}'s results is missing. Verify the audit record.")
    return data


def stored_outputs(engine: Engine, run: Run) -> Iterator[bytes]:
    """The Parquet parts of a run's results by policy, each fetched only when it is reached."""
    return (stored_output(engine, run, sha256) for sha256 in output_hashes(run))


def _in_file_order(part: bytes) -> pl.DataFrame:
    return pl.read_parquet(io.BytesIO(part)).sort(ROW)


def as_csv(parts: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the parts as one CSV file. Text that would be a formula in a spreadsheet gets an apostrophe before it."""
    for index, part in enumerate(parts):
        rows = _in_file_order(part).with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'$1"))
        output = io.BytesIO()
        rows.rename({name: f"'{name}" for name in rows.columns if name.startswith("+")}).write_csv(
            output, include_header=not index
        )
        yield output.getvalue()


def write_parquet(parts: Iterable[bytes], target: IO[bytes]) -> None:
    """Write the parts as one Parquet file, holding only one of them in memory at a time."""
    with tempfile.TemporaryDirectory() as folder, _raising_lack_of_room():
        paths = []
        for index, part in enumerate(parts):
            paths.append(Path(folder) / f"{index}.parquet")
            _in_file_order(part).write_parquet(paths[-1], compression="uncompressed")
        pl.scan_parquet(paths, glob=False).sink_parquet(target, compression="snappy")


@contextmanager
def _raising_lack_of_room() -> Iterator[None]:
    """Raise a full disk as Python does. Polars gives the error's number only within the text of an error of its own."""
    try:
        yield
    except (pl.exceptions.PolarsError, OSError) as error:
        for number in NO_ROOM:
            if f"(os error {number})" in str(error):
                raise OSError(number, os.strerror(number)) from error
        raise
