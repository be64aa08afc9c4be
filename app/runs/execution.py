"""Calculating a prepared request in this process, and recording how any run ended."""

import hashlib
import json
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from sqlalchemy import Engine

from app.calculations.calculation import CalculationRequest, Outcome, Piece
from app.errors import InputError
from app.logs import add_log_fields
from app.notices import Severity
from app.runs.documents import NOTICES, Failure
from app.runs.headlines import headline_json
from app.runs.preparation import Prepared
from app.runs.replay.policies import PolicyResults, compare_rows
from app.runs.replay.verdict import judge_replay
from app.store import queue, runs
from app.store.records import now
from app.store.runs import Run, Status

logger = logging.getLogger(__name__)
INTERNAL_ERROR = "internal_error"


@dataclass(frozen=True)
class Computed:
    """The outcome of a calculation, with its results by policy as Parquet parts and their hashes, if asked for."""

    outcome: Outcome[Any]
    outputs: list[bytes]
    output_hashes: list[str] = field(default_factory=list)


def compute(
    prepared: Prepared,
    threads: int = 1,
    outputs: bool = True,
    progress: Callable[[int, int], None] | None = None,
    hash_outputs: bool = False,
) -> Computed:
    """Do every chunk of every round in this process.

    Results by policy are kept if `outputs` is true, and hashed if `hash_outputs` is. After each chunk, `progress` is
    called with the number of the round's chunks that are done, and the number that there are.
    """
    work = prepared.start()
    if isinstance(work, Outcome):
        return Computed(prepared.completed(work), [])
    carried = None
    pool = ThreadPoolExecutor(threads)
    # Starting a thread would take a sixth of a small run's time.
    map_chunks: Callable[..., Iterator[Piece]] = pool.map if threads > 1 else map
    try:
        while True:
            tallies = []
            parts = []
            hashes = []
            for piece in map_chunks(partial(work.chunk, carried=carried), range(work.chunks)):
                tallies.append(piece.tally)
                if piece.output is not None and outputs:
                    parts.append(piece.output)
                if piece.output is not None and hash_outputs:
                    hashes.append(sha256_of(piece.output))
                if progress:
                    progress(len(tallies), work.chunks)
            combined = work.combine(tallies, carried)
            if isinstance(combined, Outcome):
                return Computed(prepared.completed(combined), parts, hashes)
            carried = combined
    finally:
        pool.shutdown(cancel_futures=True)


def stopwatch() -> Callable[[], int]:
    """A function that reads the microseconds since this call."""
    started = time.perf_counter_ns()
    return lambda: (time.perf_counter_ns() - started) // 1000


def sha256_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def strict_failure(request: CalculationRequest, outcome: Outcome[Any]) -> Failure | None:
    """The failure of a `strict` request whose outcome has an `unfit` warning, or None if the outcome may be given."""
    unfit = [warning for warning in outcome.warnings if request.strict and warning.severity is Severity.UNFIT]
    if not unfit:
        return None
    codes = ", ".join(dict.fromkeys(warning.code for warning in unfit))
    message = f"The request is strict, and these warnings make its figures unfit to report: {codes}."
    return Failure(code="unfit", message=message)


def concluded(
    engine: Engine, run: Run, prepared: Prepared, outcome: Outcome[Any], policies: PolicyResults, microseconds: int
) -> Run:
    """The run as it is to be stored once it has an outcome. A replay is first compared with its original.

    The run succeeds, unless it is strict and the outcome is unfit. It then keeps its warnings and any comparison.
    """
    replay = None
    if run.replay_of is not None:
        original = runs.get(engine, run.replay_of)
        comparison = None
        if original.outputs is not None:
            stored = PolicyResults(json.loads(original.outputs), partial(queue.output, engine, original.id))
            comparison = compare_rows(stored, policies)
        replay = judge_replay(original, prepared, outcome, comparison).model_dump_json()
    run = replace(run, warnings=NOTICES.dump_json(outcome.warnings).decode(), replay=replay)
    if failure := strict_failure(prepared.request, outcome):
        return failed(run, failure)
    return replace(
        run,
        status=Status.SUCCEEDED,
        finished_at=now(),
        chunks_done=run.chunks,
        compute_microseconds=microseconds,
        result=outcome.result.model_dump_json(),
        outputs=json.dumps(policies.hashes) if policies.hashes else None,
        headline=headline_json(run.kind, outcome.result),
    )


def failed(run: Run, cause: Exception | Failure) -> Run:
    """The run as it is to be stored after a failure. Any exception but an `InputError` is a fault, and is logged."""
    if isinstance(cause, InputError):
        cause = Failure(code="invalid_input", message=str(cause), errors=list(cause.faults))
    elif isinstance(cause, Exception):
        add_log_fields(run_id=run.id)
        logger.error("The run failed through a fault in the service.", exc_info=cause)
        cause = Failure(code=INTERNAL_ERROR, message=f"The calculation failed with {type(cause).__name__}.")
    return replace(run, status=Status.FAILED, finished_at=now(), error=cause.model_dump_json())
