"""The separate process in which workbooks and Parquet files are read.

Their decoders are native code that trusts the sizes a file declares. A damaged file can ask for terabytes, which ends
the process with no exception to catch.
"""

import logging
import os
import pickle
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from functools import partial
from typing import Any, BinaryIO

from app.errors import InputError
from app.logs import causes
from app.processes import python_calling
from app.readers.cells.options import FileOptions
from app.readers.cells.parquet import PARQUET_SIGNATURE
from app.readers.cells.workbooks import is_workbook
from app.readers.datasets import Dataset, attachments, read_dataset
from app.readers.first_cells import first_cells
from app.readers.kinds import DatasetKind
from app.readers.parts import NO_ROOM, Spool, is_no_room

logger = logging.getLogger(__name__)
MAX_MEMORY = 6 << 30
MAX_SECONDS = 1800


def read_safely(kind: DatasetKind, file: BinaryIO, options: Any) -> Dataset:
    """Read a file as `read_dataset` does, but in a child process if it is a workbook or Parquet."""
    if not _is_binary(file):
        return read_dataset(kind, file, options)
    with closing(_from_child(partial(_dataset_in_pieces, kind, options), file)) as pieces:
        fields = next(pieces)
        spool = Spool()
        for _ in attachments(fields["content"]):
            spool.add(next(pieces))
    return Dataset(**fields, fetch=spool.fetch)


def first_cells_safely(file: BinaryIO, options: FileOptions) -> dict[str, Any]:
    """Return what `first_cells` does, but from a child process if the file is a workbook or Parquet."""
    if not _is_binary(file):
        return first_cells(file, options)
    with closing(_from_child(partial(_cells_in_one_piece, options), file)) as pieces:
        return dict(next(pieces))


def _is_binary(file: BinaryIO) -> bool:
    start = file.read(8)
    file.seek(0)
    return is_workbook(start) or start.startswith(PARQUET_SIGNATURE)


def _dataset_in_pieces(kind: DatasetKind, options: Any, file: BinaryIO) -> Iterator[Any]:
    dataset = read_dataset(kind, file, options)
    yield {name: value for name, value in vars(dataset).items() if name != "fetch"}
    yield from map(dataset.fetch, attachments(dataset.content))


def _cells_in_one_piece(options: FileOptions, file: BinaryIO) -> Iterator[Any]:
    yield first_cells(file, options)


def _from_child(work: Callable[[BinaryIO], Iterator[Any]], file: BinaryIO) -> Generator[Any, None, None]:
    """Yield what `work` yields when a child process runs it on the file."""
    with tempfile.TemporaryFile() as copy, tempfile.TemporaryFile() as answer:
        shutil.copyfileobj(file, copy)
        copy.flush()
        child = subprocess.run(
            python_calling(__name__),
            input=pickle.dumps((work, copy.fileno(), tempfile.gettempdir())),
            stdout=answer,
            stderr=subprocess.DEVNULL,
            pass_fds=[copy.fileno()],
            start_new_session=True,
        )
        if child.returncode in NO_ROOM:
            raise OSError(child.returncode, os.strerror(child.returncode))
        if child.returncode:
            limits = f"{MAX_MEMORY >> 30} GiB or {MAX_SECONDS // 60} minutes"
            raise InputError.at(
                "file", f"This file is damaged, or takes over {limits} to read. Save it again, or save it as CSV."
            )
        answer.seek(0)
        while True:
            match pickle.load(answer):
                case ("read", piece):
                    yield piece
                case ("refused", faults, choices):
                    raise InputError(*faults, choices=choices)
                case (_, cause):
                    logger.error("The reader failed: %s", cause)
                    raise RuntimeError("The reader failed.")


def main() -> None:
    """Run the child: take the request from standard input, and pickle the outcome to standard output.

    A full disk leaves no room for an outcome, so the child then exits with the error's number as its status.
    """
    for limit, ceiling in (
        (resource.RLIMIT_DATA, MAX_MEMORY),
        (resource.RLIMIT_CPU, MAX_SECONDS),
        (resource.RLIMIT_CORE, 0),
    ):
        # This call fails only where the limit is lower already.
        with suppress(ValueError, OSError):
            resource.setrlimit(limit, (ceiling, ceiling))
    # Left to choose for itself, the child would pass over a folder that is full, and use one that nobody meant it to.
    work, descriptor, tempfile.tempdir = pickle.load(sys.stdin.buffer)
    answer = sys.stdout.buffer
    with os.fdopen(descriptor, "rb") as file:
        file.seek(0)
        try:
            for outcome in _outcomes(work, file):
                pickle.dump(outcome, answer)
            answer.flush()
        except OSError as error:
            if error.errno not in NO_ROOM:
                raise
            # An ordinary exit would flush again, fail, and change the status.
            os._exit(error.errno)


def _outcomes(work: Callable[[BinaryIO], Iterator[Any]], file: BinaryIO) -> Iterator[tuple[Any, ...]]:
    """Yield each piece that is read, and then any refusal or failure. A lack of memory or of room is raised."""
    try:
        for piece in work(file):
            yield "read", piece
    except InputError as error:
        yield "refused", error.faults, error.choices
    except Exception as error:
        if isinstance(error, MemoryError) or is_no_room(error):
            raise
        yield "failed", " ".join(causes(error))
