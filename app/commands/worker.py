"""The command `fairmargin worker`, and the workers that `fairmargin serve` keeps running."""

import asyncio
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import NoReturn

from sqlalchemy import Engine

from app.errors import SetupError
from app.processes import keep_freed_memory, python_calling
from app.runs.warm_up import warm_up
from app.runs.worker import GRACE_SECONDS, Outages, Worker
from app.settings import Settings
from app.store.database import Use, open_store

logger = logging.getLogger(__name__)


def work(settings: Settings, threads: int, with_parent: bool) -> NoReturn:
    """Work on queued runs until signalled to stop, reconnecting whenever the database is lost.

    With `with_parent`, this process belongs to `fairmargin serve`, and ends when that does.
    """
    if with_parent:
        # Requests come first, on a machine that they share with the jobs.
        os.nice(10)
        threading.Thread(target=_leave_with_parent, daemon=True).start()
    warm_up()
    keep_freed_memory()
    pool = ThreadPoolExecutor(threads)
    stopping = threading.Event()
    outages = Outages()
    while not stopping.is_set():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            with open_store(settings, Use.WORK) as engine:
                worker = Worker(engine, pool, threads, settings, outages)
                asyncio.run(_until_signal(worker, stopping))
                if worker.is_stuck and not stopping.is_set():
                    logger.error("A job has outlasted the time limit, and cannot be interrupted. This worker stops.")
                    os._exit(1)
        except KeyboardInterrupt:
            break
        except Exception as error:
            cause = str(error) if isinstance(error, SetupError) else f"The database was lost ({type(error).__name__})."
            logger.warning("%s Trying again.", cause)
        outages.note()
        with suppress(KeyboardInterrupt):
            stopping.wait(2)
            continue
        break
    # A kernel cannot be interrupted, and its job has been given back, so its thread is not waited for.
    os._exit(0)


async def _until_signal(worker: Worker, stopping: threading.Event) -> None:
    """Run the worker until SIGINT or SIGTERM, and then set `stopping`."""
    working = asyncio.create_task(worker.run())

    loop = asyncio.get_running_loop()

    def stop(*_: object) -> None:
        """Cancel the worker, and exit anyway once its grace has passed.

        This is not one of the event loop's signal handlers, because a database that has hung can block the loop.
        """
        if not stopping.is_set():
            stopping.set()
            threading.Timer(GRACE_SECONDS + 4, os._exit, [0]).start()
            with suppress(RuntimeError):
                loop.call_soon_threadsafe(working.cancel)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    with suppress(asyncio.CancelledError):
        await working


def _leave_with_parent() -> None:
    """Exit when the parent process does. It holds the other end of standard input, which closes however it dies."""
    sys.stdin.buffer.read()
    os._exit(0)


@contextmanager
def supervised_workers(engine: Engine, count: int, threads: int, warm: threading.Event) -> Iterator[None]:
    """Run workers in processes of their own, and restart any that dies, so that no job can stall or kill the API.

    They start once the kernels are `warm`, and so load them from the cache rather than compile them too.
    """
    command = [*python_calling("app.cli"), "worker", "--threads", str(threads), "--with-parent"]
    env = os.environ | {"FAIRMARGIN_DATABASE_URL": engine.url.render_as_string(hide_password=False)}

    def start() -> subprocess.Popen[bytes]:
        return subprocess.Popen(command, env=env, stdin=subprocess.PIPE, start_new_session=True)

    workers = list[subprocess.Popen[bytes]]()
    leaving = threading.Event()

    def watch() -> None:
        while not warm.wait(0.1):
            if leaving.is_set():
                return
        workers.extend(start() for _ in range(count))
        while not leaving.wait(1.0):
            for index, worker in enumerate(workers):
                if worker.poll() is not None:
                    logger.warning("A worker stopped with status %d. Starting another.", worker.returncode)
                    worker.communicate()
                    workers[index] = start()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        leaving.set()
        watcher.join()
        deadline = time.monotonic() + GRACE_SECONDS + 5
        for worker in workers:
            worker.terminate()
        for worker in workers:
            with suppress(subprocess.TimeoutExpired):
                worker.wait(max(deadline - time.monotonic(), 0))
            worker.kill()
            worker.communicate()
