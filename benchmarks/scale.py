"""How a queued portfolio scales: with its size, and with its workers; and what it asks of the database.

Give `size`, `workers` or `beside` to run only that part.
"""

import os
import re
import statistics
import sys
import time
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import psutil

from app.examples import example
from benchmarks import basic_term, mixed_book
from benchmarks.harness import Caller, medians, peak_memory, process, service

ROUTE = "/v1/portfolio-valuations"
ROUNDS = 5


def _ours() -> list[psutil.Process]:
    return psutil.Process().children(recursive=True)


def _database(url: str) -> psutil.Process:
    sockets = re.search(r"fairmargin-\w+", url)
    assert sockets
    return psutil.Process(int(Path(f"/tmp/{sockets[0]}/.s.PGSQL.5432.lock").read_text().split()[0]))


def _cpu_seconds(processes: list[psutil.Process]) -> float:
    return sum(sum(running.cpu_times()[:4]) for running in processes if running.is_running())


def _queued_seconds(caller: Caller, request: dict[str, Any]) -> float:
    """Time a run by its own record. Asking after it often would take a share of the workers' two cores."""
    run = caller.finished(ROUTE, request, pause=1.0)
    return (datetime.fromisoformat(run["finished_at"]) - datetime.fromisoformat(run["created_at"])).total_seconds()


class _Timing(NamedTuple):
    """The seconds that a run took, and the processor seconds of the workers and of the database."""

    seconds: float
    working: float
    storing: float


class _Site:
    """A service with its own database, some workers of one thread each, and both books."""

    def __init__(self, stack: ExitStack, workers: int, term_points: Path, mixed_points: Path) -> None:
        port, url = stack.enter_context(service("--workers", 0))
        self._caller = Caller(port)
        self._database = _database(url)
        worker = partial(process, "app", "worker", "--threads", 1, env={"FAIRMARGIN_DATABASE_URL": url})
        self._workers = [psutil.Process(stack.enter_context(worker())[1]) for _ in range(workers)]
        mixed = self._caller.upload("model_points", mixed_points)
        ids = basic_term.upload_assumptions(self._caller) | {"points": self._caller.upload("model_points", term_points)}
        self.requests = {
            "1,000,000 mixed policies, the default request": mixed_book.request(mixed),
            "1,000,000 mixed policies, prospective": mixed_book.request(mixed, method="prospective"),
            "4,000,000 term policies, prospective": basic_term.request(ids, "prospective"),
            "The same without results by policy": basic_term.request(ids, "prospective", policy_results=False),
        }

    def _processor_seconds(self) -> list[float]:
        return [_cpu_seconds(self._workers), _cpu_seconds([self._database, *self._database.children()])]

    def timed(self, name: str) -> _Timing:
        # The last run's writes would otherwise reach the disk during this one, at its expense.
        os.sync()
        before = self._processor_seconds()
        seconds = _queued_seconds(self._caller, self.requests[name])
        return _Timing(seconds, *(now - then for now, then in zip(self._processor_seconds(), before, strict=True)))


def _by_size(folder: Path) -> None:
    seconds = {}
    for count in (1_000_000, 10_000_000):
        mixed_book.write_points(path := folder / "book.csv", count)
        with service() as (port, url):
            caller = Caller(port)
            caller.wait_for_worker()
            started = time.perf_counter()
            dataset = caller.upload("model_points", path)
            uploaded = time.perf_counter()
            caller.finished(ROUTE, mixed_book.request(dataset))
            seconds[count] = time.perf_counter() - started
            peak = peak_memory([*_ours(), *_database(url).children()])
            print(
                f"{count:>10,} policies: {seconds[count]:.1f} s, of which the upload {uploaded - started:.1f} s; "
                f"largest process {peak / 2**20:,.0f} MiB"
            )
    print(f"Ten times the policies took {seconds[10_000_000] / seconds[1_000_000]:.1f} times as long.")


def _by_workers(folder: Path) -> None:
    basic_term.write_points(path := folder / "workers.csv", 4_000_000, own_multipliers=True)
    mixed_book.write_points(folder / "book.csv", 1_000_000)
    with ExitStack() as stack:
        one, two = (_Site(stack, workers, path, folder / "book.csv") for workers in (1, 2))
        for name in one.requests:
            # The two take turns, and the least time counts: whatever else the machine does can only add to it.
            turns = [(one.timed(name), two.timed(name)) for _ in range(ROUNDS)]
            alone, together = (min(timing.seconds for timing in timings) for timings in zip(*turns, strict=True))
            working = sum(timing.working for _, timing in turns)
            storing = sum(timing.storing for _, timing in turns)
            print(f"{name}:")
            print(f"  one worker {alone:.1f} s, two {together:.1f} s, {alone / together:.2f} ×")
            print(f"  turn by turn: {', '.join(f'{first.seconds / second.seconds:.2f}' for first, second in turns)}")
            print(f"  the workers used {working / storing:.0f} times the database's processor time", flush=True)


def _beside_a_job(folder: Path) -> None:
    basic_term.write_points(path := folder / "workers.csv", 4_000_000, own_multipliers=True)
    with service() as (port, _):
        caller = Caller(port)
        ids = basic_term.upload_assumptions(caller) | {"points": caller.upload("model_points", path)}
        small = partial(caller.json, "/v1/valuations", example("term-life").request)
        caller.wait_for_worker()
        idle, run, busy = (
            medians({"": small}, 500, 50)[""],
            caller.json(ROUTE, basic_term.request(ids, "prospective")),
            [],
        )
        while caller.json(f"/v1/runs/{run['id']}")["finished_at"] is None:
            busy.append(medians({"": small}, 1, 0)[""])
        slow = statistics.quantiles(busy, n=100)[98]
        print(
            f"A small valuation: {1000 * idle:.1f} ms idle; beside that job "
            f" {1000 * statistics.median(busy):.1f} ms, p99 {1000 * slow:.0f} ms"
        )


def main() -> None:
    parts = {"size": _by_size, "workers": _by_workers, "beside": _beside_a_job}
    with TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
