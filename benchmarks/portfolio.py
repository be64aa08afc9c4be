"""A million term policies in monthly steps, per policy against lifelib's BasicTerm_ME at 100,000."""

import io
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from app.calculations.calculation import Context
from app.calculations.portfolio_valuation import PortfolioWork
from app.calculations.portfolio_valuation.request import PortfolioRequest
from app.processes import keep_freed_memory
from app.readers.datasets import load_content, read_dataset
from app.readers.kinds import DatasetKind
from app.schema import parse
from benchmarks import basic_term
from benchmarks.harness import Caller, medians, service

POLICIES = 1_000_000
NAMES = {name: name for name in ("points", "table", "curve")}
WORK = {
    "best estimate": basic_term.request(NAMES, "prospective", risks=False),
    "prospective, three risks, run-off": basic_term.request(NAMES, "prospective"),
    "explicit, three risks": basic_term.request(NAMES, "explicit", runoff=False),
    "explicit, three risks, run-off": basic_term.request(NAMES, "explicit"),
}


def _in_memory(path: Path) -> tuple[Context, list[pl.DataFrame]]:
    files = basic_term.assumption_files() | {"points": ("model_points", path.read_bytes(), {})}
    read = {
        name: read_dataset(DatasetKind(kind), io.BytesIO(data), options)
        for name, (kind, data, options) in files.items()
    }
    contents: dict[str, Any] = {name: load_content(dataset.content, dataset.fetch) for name, dataset in read.items()}
    return Context(contents), [contents["points"].part(index) for index in range(len(contents["points"].parts))]


def _value(request: dict[str, Any], context: Context, blocks: list[pl.DataFrame], threads: int) -> Any:
    """Go from model points in memory, as lifelib's are, to totals and figures by policy in memory."""
    work = PortfolioWork(parse(PortfolioRequest, request), context)
    with ThreadPoolExecutor(threads) as pool:
        return work.combine([tally.model_dump_json() for tally, _ in pool.map(work.value, blocks)], None)


def _over_http(path: Path) -> float:
    with service() as (port, _):
        caller = Caller(port)
        ids = basic_term.upload_assumptions(caller)
        caller.wait_for_worker()
        started = time.perf_counter()
        ids["points"] = caller.upload("model_points", path)
        caller.finished("/v1/portfolio-valuations", basic_term.request(ids, "prospective"))
        return time.perf_counter() - started


def main() -> None:
    peer, (_, net_value) = basic_term.lifelib_seconds_per_policy(), basic_term.time_lifelib(copies=1)
    print(f"lifelib: {1e6 * peer:.1f} µs a policy\n{'1,000,000 policies':36}{'2 threads':>20}{'1 thread':>20}")

    def shown(seconds: float) -> str:
        return f"{seconds:9.3f} s {peer * POLICIES / seconds:6.1f} ×"

    with TemporaryDirectory() as folder:
        path = Path(folder) / "points.csv"
        basic_term.write_points(path, 10_000, own_multipliers=False)
        ours = _value(WORK["best estimate"], *_in_memory(path), 2).result.totals.best_estimate
        if abs(ours - net_value) > 0.01:
            raise SystemExit(f"The two do not value the same thing: {ours} against {net_value}.")
        basic_term.write_points(path, POLICIES, own_multipliers=True)
        book = _in_memory(path)
        keep_freed_memory()
        for name, request in WORK.items():
            seconds = medians({str(threads): partial(_value, request, *book, threads) for threads in (2, 1)}, rounds=7)
            print(f"{name:36}{shown(seconds['2'])}{shown(seconds['1'])}")
        over_http = statistics.median(_over_http(path) for _ in range(3))
        print(f"{'upload, queue, prospective, storage':36}{shown(over_http)}")


if __name__ == "__main__":
    main()
