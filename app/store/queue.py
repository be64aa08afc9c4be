"""Queued runs: their jobs, and each change in their state.

Every change is conditional on the state that it expects, in one transaction with the jobs that it leads to. So a job
that runs twice, or after its run was cancelled, changes nothing.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from enum import StrEnum
from functools import cache
from typing import Any
from uuid import UUID

import procrastinate
from procrastinate.exceptions import ConnectorException
from sqlalchemy import Connection, Engine, delete, func, select, update
from sqlalchemy.dialects.postgresql import insert

from app import __version__
from app.store.database import transaction
from app.store.records import binary_scalar
from app.store.runs import Run, Status
from app.store.sessions import HEAVY, patient
from app.store.tables import run_chunks, run_outputs, runs

_UNFINISHED = runs.c.finished_at.is_(None)
_FIRST_START = func.coalesce(runs.c.started_at, func.now())
_HEAVY_RESULT_BYTES = 8 << 20
# A worker does not wait for the disk after a chunk, or as it takes or ends a job. A crash of the server loses only the
# latest such commits, whose jobs are then done again. The commit that ends a run does wait, for all before it too.
UNFLUSHED = "synchronous_commit = off"


class Task(StrEnum):
    """The kinds of job. Jobs outlive a release in the queue, so their names and arguments are part of the stored
    format."""

    START = "start"
    CHUNK = "chunk"
    COMBINE = "combine"


@dataclass(frozen=True)
class Chunk:
    """A finished chunk: its tally, the hash of any results by policy, and the time that it took."""

    tally: str
    output_sha256: str | None
    microseconds: int


@cache
def _sender() -> procrastinate.App:
    """A procrastinate app for queueing jobs. It is never opened, and writes only through the connection it is given."""
    return procrastinate.App(connector=procrastinate.SyncPsycopgConnector())


def enqueue(connection: Connection, task: Task, run_id: UUID, round_: int = 0, chunks: Iterable[int] = (0,)) -> None:
    """Queue a job for each of `chunks`, within the caller's transaction."""
    # A small run, or the last step of a large one, should not wait behind another run's chunks.
    deferrer = _sender().configure_task(
        task.value, priority=int(task is not Task.CHUNK), connection=connection.connection.driver_connection
    )
    jobs: list[dict[str, Any]] = [{"run_id": str(run_id), "round_": round_, "chunk": chunk} for chunk in chunks]
    try:
        deferrer.batch_defer(*jobs)
    except ConnectorException as error:
        # The driver's own error is raised, so that a lost database looks the same here as anywhere else.
        raise error.__cause__ or error from None


def _update_unfinished(connection: Connection, run_id: UUID, *expected: Any, **values: Any) -> Any:
    """Update a run that has not ended and meets the `expected` conditions. Give its chunk counts, or None if it does
    not."""
    statement = update(runs).where(runs.c.id == run_id, _UNFINISHED, *expected).values(values)
    return connection.execute(statement.returning(runs.c.chunks_done, runs.c.chunks)).first()


def start(engine: Engine, run_id: UUID, engine_version: str) -> None:
    """Mark a queued run as running, under the release of the worker that starts it."""
    with engine.connect() as connection:
        values = {"status": Status.RUNNING, "engine_version": engine_version, "started_at": _FIRST_START}
        _update_unfinished(connection, run_id, runs.c.round == 0, **values)


def running_for_over(engine: Engine, seconds: float) -> Sequence[UUID]:
    """The ids of the runs that a worker started more than `seconds` ago, and that have not ended."""
    is_overdue = runs.c.started_at < func.now() - timedelta(seconds=seconds)
    with engine.connect() as connection:
        return connection.scalars(select(runs.c.id).where(runs.c.status == Status.RUNNING, is_overdue)).all()


def start_round(engine: Engine, run_id: UUID, round_: int, chunks: int, carried: str | None) -> None:
    """Queue every chunk for a round, counted from 1, under this release."""
    with transaction(engine) as connection:
        values = {"round": round_, "chunks": chunks, "chunks_done": 0, "carried": carried, "started_at": _FIRST_START}
        if _update_unfinished(connection, run_id, runs.c.round == round_ - 1, engine_version=__version__, **values):
            _delete_outputs(connection, run_id)
            enqueue(connection, Task.CHUNK, run_id, round_, range(chunks))


def add_chunk(engine: Engine, run_id: UUID, round_: int, index: int, chunk: Chunk, output: bytes | None) -> None:
    """Store a chunk once and count it. The last of a round queues the step that combines them."""
    with transaction(engine) as connection:
        connection.exec_driver_sql(f"SET LOCAL {UNFLUSHED}")
        row = {"run_id": run_id, "round": round_, "chunk": index, **vars(chunk)}
        if connection.execute(insert(run_chunks).on_conflict_do_nothing().returning(run_chunks.c.chunk), row).first():
            if output is not None and chunk.output_sha256 is not None:
                add_output(connection, run_id, chunk.output_sha256, output)
            # The count comes last, so that the run's row is locked only for the commit.
            counted = _update_unfinished(connection, run_id, runs.c.round == round_, chunks_done=runs.c.chunks_done + 1)
            if counted is None:
                connection.rollback()
            elif counted.chunks_done == counted.chunks:
                enqueue(connection, Task.COMBINE, run_id, round_)


def add_output(connection: Connection, run_id: UUID, sha256: str, data: bytes) -> None:
    """Store one Parquet part of a run's results by policy."""
    connection.execute(insert(run_outputs).on_conflict_do_nothing(), {"run_id": run_id, "sha256": sha256, "data": data})


def _delete_outputs(connection: Connection, run_id: UUID) -> None:
    with patient(connection):
        connection.execute(delete(run_outputs).where(run_outputs.c.run_id == run_id))


def output(engine: Engine, run_id: UUID, sha256: str) -> bytes | None:
    """One Parquet part of a run's results by policy, or None if it is missing."""
    return binary_scalar(engine, "SELECT data FROM run_outputs WHERE run_id = %s AND sha256 = %s", run_id, sha256)


def carried(engine: Engine, run_id: UUID) -> str | None:
    """The text that the previous round left for the current one, or None in the first round."""
    with engine.connect() as connection:
        text: str | None = connection.scalar(select(runs.c.carried).where(runs.c.id == run_id))
    return text


def chunks(engine: Engine, run_id: UUID, round_: int) -> tuple[Sequence[Chunk], int]:
    """A round's chunks in order, and the microseconds spent on those of every round."""
    of_this_run = run_chunks.c.run_id == run_id
    query = select(run_chunks.c.tally, run_chunks.c.output_sha256, run_chunks.c.microseconds)
    with engine.connect() as connection:
        rows = connection.execute(query.where(of_this_run, run_chunks.c.round == round_).order_by(run_chunks.c.chunk))
        microseconds = connection.scalar(select(func.sum(run_chunks.c.microseconds)).where(of_this_run))
        return [Chunk(*row) for row in rows], int(microseconds or 0)


def finish(engine: Engine, run: Run) -> bool:
    """Store how a run ended. The answer is False, and nothing changes, if it had already ended."""
    final_fields = ["status", "finished_at", "compute_microseconds", "result", "warnings", "error", "replay", "outputs"]
    final_fields += ["chunks_done", "headline"] if run.status == Status.SUCCEEDED else []
    patience = HEAVY if len(run.result or "") > _HEAVY_RESULT_BYTES else 1
    # The commit hashes the result, so it needs the same patience as storing it.
    with transaction(engine) as connection, patient(connection, patience):
        if not _update_unfinished(
            connection, run.id, carried=None, **{name: getattr(run, name) for name in final_fields}
        ):
            return False
        connection.execute(delete(run_chunks).where(run_chunks.c.run_id == run.id))
        if run.status != Status.SUCCEEDED:
            _delete_outputs(connection, run.id)
        connection.commit()
    return True
