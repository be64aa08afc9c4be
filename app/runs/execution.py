"""Calculating a prepared request in this process, and recording how any run ended."""

import hashlib
import json
import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from app.calculations.calculation import Outcome
from app.errors import InputError
from app.logs import add_log_fields
from app.runs.differences import compare_results
from app.runs.documents import NOTICES, Failure
from app.runs.preparation import Prepared
from app.store.records import now
from app.store.runs import Run, Status

logger = logging.getLogger(__name__)
INTERNAL_ERROR = "internal_error"


@dataclass(frozen=True)
class Computed:
    """`outputs` are the results by row, in Parquet parts."""

    outcome: Outcome[Any]
    outputs: list[bytes]


def compute(
    prepared: Prepared, threads: int = 1, outputs: bool = True, progress: Callable[[int, int], None] | None = None
) -> Computed:
    """Do every chunk of every round here. `progress` is told how many of a round's chunks are done, and of how many."""
    work = prepared.start()
    if isinstance(work, Outcome):
        return Computed(prepared.completed(work), [])
    carried = None
    pool = ThreadPoolExecutor(threads)
    try:
        while True:
            tallies, kept = [], []
            for piece in pool.map(partial(work.chunk, carried=carried), range(work.chunks)):
                tallies.append(piece.tally)
                kept += [piece.output] if outputs and piece.output is not None else []
                if progress:
                    progress(len(tallies), work.chunks)
            combined = work.combine(tallies, carried)
            if isinstance(combined, Outcome):
                return Computed(prepared.completed(combined), kept)
            carried = combined
    finally:
        pool.shutdown(cancel_futures=True)


def stopwatch() -> Callable[[], int]:
    """A function that reads the microseconds since this call."""
    started = time.perf_counter_ns()
    return lambda: (time.perf_counter_ns() - started) // 1000


def sha256_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def succeeded(run: Run, outcome: Outcome[Any], outputs: Sequence[str], microseconds: int, original: Run | None) -> Run:
    """`outputs` are hashes. `original` is the run that this one replays."""
    result, replay = outcome.result.model_dump_json(), None
    if original is not None and original.result is not None:
        replay = compare_results(original.result, result, original.engine_version).model_dump_json()
    return replace(
        run,
        status=Status.SUCCEEDED,
        finished_at=now(),
        chunks_done=run.chunks,
        compute_microseconds=microseconds,
        result=result,
        warnings=NOTICES.dump_json(outcome.warnings).decode(),
        replay=replay,
        outputs=json.dumps(outputs) if outputs else None,
    )


def failed(run: Run, cause: Exception | Failure) -> Run:
    if isinstance(cause, InputError):
        cause = Failure(code="invalid_input", message=str(cause), errors=list(cause.faults))
    elif isinstance(cause, Exception):
        add_log_fields(run_id=run.id)
        logger.error("The run failed through a fault in the service.", exc_info=cause)
        cause = Failure(code=INTERNAL_ERROR, message=f"The calculation failed with {type(cause).__name__}.")
    return replace(run, status=Status.FAILED, finished_at=now(), error=cause.model_dump_json())
