"""The worker, which takes jobs from the queue and queues again those of workers that have died."""

import asyncio
import logging
import math
import time
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import procrastinate
import psycopg
from procrastinate.jobs import Job
from sqlalchemy import Engine, func, select

from app.runs.jobs import Jobs
from app.settings import Settings
from app.store.database import connection_arguments, transaction
from app.store.queue import UNFLUSHED, Task
from app.store.sessions import session_settings

logger = logging.getLogger(__name__)
GRACE_SECONDS = 10
_RECOVERY_LOCK = 7306002
# Jobs that were running in a worker that died go one at a time, so that one that kills workers takes no others along.
_SUSPECTS = "suspects"
# procrastinate counts a clean stop as an attempt too. So a job's lost workers are counted in the name of its queue.
_LOST = "lost-"


def _deaths(job: Job) -> int:
    """The number of workers that have been lost while doing this job."""
    return int(job.queue.removeprefix(_LOST)) if job.queue.startswith(_LOST) else 0


@dataclass
class Outages:
    """The time at which this process last lost touch with the database. It outlives each `Worker`."""

    last: float = -math.inf

    def note(self) -> None:
        self.last = time.monotonic()

    def any_within(self, seconds: float) -> bool:
        return time.monotonic() - self.last < seconds


class Worker:
    """A worker on the queue. Any worker that has not been heard from for `stall_seconds` is taken for dead."""

    def __init__(self, engine: Engine, pool: Executor, threads: int, settings: Settings, outages: Outages) -> None:
        self._engine = engine
        self._pool = pool
        self._threads = threads
        self._settings = settings
        self._stall_seconds = settings.stall_seconds
        self._outages = outages
        self._jobs = Jobs(engine)
        self._start_times: dict[int | None, float] = {}
        self._end_times: dict[tuple[int | None, int], float] = {}
        self.is_stuck = False
        """Whether a job has outlasted the limit for a whole run. Only a new process frees the thread that has it."""
        connector = procrastinate.PsycopgConnector(
            kwargs=connection_arguments(engine), min_size=1, max_size=3, timeout=5, configure=self._set_up
        )
        self._app = procrastinate.App(connector=connector)
        for task in Task:
            # `Jobs` limits the attempts, since those that end in a worker's death bypass this strategy.
            self._app.task(
                name=task.value, pass_context=True, retry=procrastinate.RetryStrategy(wait=2, linear_wait=2)
            )(self._do)

    async def _set_up(self, connection: psycopg.AsyncConnection[Any]) -> None:
        await connection.execute(session_settings(self._settings.database_seconds))
        await connection.execute(f"SET {UNFLUSHED}")
        await connection.commit()

    async def run(self) -> None:
        """Work until cancelled, or until the database is lost, or until the worker `is_stuck`."""
        async with self._app.open_async():
            recovery = asyncio.create_task(self._recover(asyncio.current_task()))
            logger.info("A worker is ready, with %d threads.", self._threads)
            try:
                await self._app.run_worker_async(
                    concurrency=self._threads,
                    delete_jobs="always",
                    fetch_job_polling_interval=1.0,
                    update_heartbeat_interval=self._stall_seconds / 6,
                    stalled_worker_timeout=self._stall_seconds,
                    shutdown_graceful_timeout=min(GRACE_SECONDS, self._settings.run_limit_seconds),
                    install_signal_handlers=False,
                )
            finally:
                recovery.cancel()

    async def _do(self, context: procrastinate.JobContext, run_id: str, round_: int, chunk: int) -> None:
        job = context.job
        loop = asyncio.get_running_loop()
        self._start_times[job.id] = time.monotonic()
        try:
            await loop.run_in_executor(
                self._pool, self._jobs.do, Task(job.task_name), UUID(run_id), round_, chunk, _deaths(job), job.attempts
            )
        finally:
            self._start_times.pop(job.id, None)
            self._end_times[job.id, job.attempts] = time.monotonic()

    async def _recover(self, working: asyncio.Task[None] | None) -> None:
        """Look for stalled jobs and overdue runs at intervals. This is not a job, so that no backlog can starve it."""
        limit = self._settings.run_limit_seconds
        while True:
            # After an outage, live workers need a moment to be heard from again.
            await asyncio.sleep(self._stall_seconds / 3)
            try:
                await self._requeue_if_first()
                has_overdue_job = any(time.monotonic() - started > limit for started in self._start_times.values())
                await asyncio.to_thread(self._jobs.end_overdue_runs, limit)
            except Exception as error:
                self._outages.note()
                logger.warning("Looking for stalled jobs failed with %s.", type(error).__name__)
                continue
            if has_overdue_job and working and not self.is_stuck:
                self.is_stuck = True
                working.cancel()

    async def _requeue_if_first(self) -> None:
        """Queue stalled jobs again, unless another worker is doing so, or the database has only just come back."""
        asked = time.monotonic()
        # The lock is the transaction's, so that the server takes it from a worker that freezes.
        with transaction(self._engine) as connection:
            is_first = connection.scalar(select(func.pg_try_advisory_xact_lock(_RECOVERY_LOCK)))
            # An outage that was long enough to make any heartbeat stale has held this query up for half the stall.
            if time.monotonic() - asked > 0.4 * self._stall_seconds:
                self._outages.note()
            elif is_first:
                await self._requeue_stalled_jobs()

    async def _requeue_stalled_jobs(self) -> None:
        """Queue again each job whose worker has been lost, or whose end was never recorded."""
        manager = self._app.job_manager
        silent = {job.id: job for job in await manager.get_stalled_jobs(seconds_since_heartbeat=self._stall_seconds)}
        # One of this worker's jobs stays "doing" for good if the database was lost just as it ended.
        overdue = {key for key, ended in self._end_times.items() if time.monotonic() - ended > self._stall_seconds}
        doing = await manager.list_jobs_async(status="doing") if overdue else []
        unrecorded = {job.id: job for job in doing if (job.id, job.attempts) in overdue}
        # Every worker falls silent in an outage, and gives up its jobs within the grace.
        follows_outage = self._outages.any_within(2 * self._stall_seconds + GRACE_SECONDS)
        for job in (silent | unrecorded).values():
            logger.warning("Job %s of run %s has stalled, and is queued again.", job.id, job.task_kwargs["run_id"])
            if follows_outage or job.id in unrecorded:
                await manager.retry_job(job)
            else:
                await manager.retry_job(job, lock=_SUSPECTS, queue=f"{_LOST}{_deaths(job) + 1}")
        for key in overdue:
            del self._end_times[key]
