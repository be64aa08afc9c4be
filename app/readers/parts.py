"""The stored form of model points, scenarios and model results: Parquet parts, each named by its hash."""

import errno
import hashlib
import io
import os
import tempfile
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from app.core.arrays import Floats

# The error numbers of a write that finds the disk full, or the user's quota spent.
NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


def is_no_room(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in NO_ROOM


@dataclass(frozen=True)
class Part:
    """A reference to one Parquet file of consecutive rows."""

    sha256: str
    rows: int


@dataclass(frozen=True)
class ModelPoints:
    """A portfolio's model points, one to a row.

    `headings` maps each column of the parts to its heading in the file, and `dropped` counts the rows left out.
    `fetch` gives the bytes of a part from its hash.
    """

    parts: tuple[Part, ...]
    headings: dict[str, str]
    dropped: int
    fetch: Callable[[str], bytes]
    attributes_reviewed: bool = False
    """Whether the reader found attributes that may bear on the value, and read them as fields or warned of them.
    Release 0.1.0 did neither, so its datasets never have this mark."""

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts)

    def part(self, index: int) -> pl.DataFrame:
        return pl.read_parquet(io.BytesIO(self.fetch(self.parts[index].sha256)))


@dataclass(frozen=True)
class Scenarios:
    """A set of scenarios, one to a row, each with its name, its weight, and each of `variables` by step.

    `first_step` is the file's own number for its first step, 0 or 1.
    """

    parts: tuple[Part, ...]
    steps: int
    first_step: int
    steps_per_year: int | None
    variables: tuple[str, ...]
    fetch: Callable[[str], bytes]

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts)

    def part(self, index: int) -> tuple[list[str], Floats, dict[str, Floats]]:
        """Return the names and weights of a part's scenarios, and each variable as `[scenario, step]`."""
        frame = pl.read_parquet(io.BytesIO(self.fetch(self.parts[index].sha256)))
        series = {name: np.require(frame[name].to_numpy(), np.float64, ["C", "W"]) for name in self.variables}
        return frame["scenario"].to_list(), frame["weight"].to_numpy(writable=True), series


@dataclass(frozen=True)
class ModelResults:
    """A heavy model's results, with a row for each scenario.

    A row has its `name`, whether it is a `test` row, and a figure for each of `columns`, stored under its position.
    """

    parts: tuple[Part, ...]
    columns: tuple[str, ...]
    fetch: Callable[[str], bytes]

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts)

    def figures(self, positions: Sequence[int]) -> tuple[pl.Series, np.ndarray, Floats]:
        """Return each row's name, whether it is a test row, and the figures of these columns as `[column, row]`."""
        names = list(map(str, positions))
        files = (io.BytesIO(self.fetch(part.sha256)) for part in self.parts)
        frame = pl.concat(pl.read_parquet(file, columns=["name", "test", *names]) for file in files)
        return frame["name"], frame["test"].to_numpy(), np.array([frame[name].to_numpy() for name in names])


def as_parquet(frame: pl.DataFrame) -> bytes:
    output = io.BytesIO()
    frame.write_parquet(output, compression="snappy", statistics=False)
    return output.getvalue()


class Spool:
    """A temporary file that keeps pieces of data by their hash, for as long as this object lives."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._sizes_and_offsets: dict[str, tuple[int, int]] = {}
        weakref.finalize(self, self._file.close)

    def add(self, data: bytes) -> str:
        """Keep a piece of data, and return the hash by which to fetch it."""
        sha256 = hashlib.sha256(data).hexdigest()
        self._sizes_and_offsets[sha256] = len(data), self._file.tell()
        written = 0
        while written < len(data):
            written += self._file.write(memoryview(data)[written:])
        return sha256

    def fetch(self, sha256: str) -> bytes:
        return os.pread(self._file.fileno(), *self._sizes_and_offsets[sha256])
