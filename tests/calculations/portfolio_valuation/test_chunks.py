"""A portfolio is cut into chunks by the work that it takes, and its figures do not depend on who does them."""

import gc
import io

import polars as pl
import pytest
from pytest import approx

from app.calculations.calculation import Context
from app.calculations.effort import pieces_per_part
from app.calculations.portfolio_valuation import PortfolioWork
from app.calculations.portfolio_valuation.request import PortfolioRequest
from app.readers.datasets import load_content, read_dataset
from app.readers.kinds import DatasetKind
from app.schema import parse
from benchmarks import mixed_book

POLICIES = 5000


@pytest.fixture(scope="module", params=[False, True], ids=["plain", "with features"])
def work(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("book") / "book.csv"
    mixed_book.write_points(path, POLICIES, request.param)
    dataset = read_dataset(DatasetKind.MODEL_POINTS, io.BytesIO(path.read_bytes()), {})
    context = Context({"book": load_content(dataset.content, dataset.fetch)})
    return lambda **changes: PortfolioWork(
        parse(PortfolioRequest, mixed_book.request("book", request.param, **changes)), context
    )


def test_a_slower_method_gets_more_chunks(work):
    assert work(method="prospective").chunks < work().chunks < work(method="first_principles").chunks


def test_chunks_done_in_any_order_by_any_worker_give_the_same_bits(work):
    chunks = range(work().chunks)
    by_one = work()
    in_order = [by_one.chunk(index, None) for index in chunks]
    by_many = [work().chunk(index, None) for index in reversed(chunks)][::-1]
    assert by_many == in_order


def test_a_chunk_frees_its_rows_without_the_collector(work):
    """A worker seldom collects, so rows held by a cycle of references would pile up, chunk after chunk."""

    def frames():
        return sum(type(found) is pl.DataFrame for found in gc.get_objects())

    cut = work(method="prospective")
    cut.chunk(0, None)
    gc.disable()
    try:
        before = frames()
        cut.chunk(0, None)
        assert frames() == before
    finally:
        gc.enable()


def test_the_chunks_hold_every_policy_once_in_the_order_of_the_file_and_add_up_to_the_whole(work):
    cut = work()
    pieces = [cut.chunk(index, None) for index in range(cut.chunks)]
    policies = pl.concat(pl.read_parquet(io.BytesIO(piece.output)).sort("row") for piece in pieces)
    assert policies["policy_id"].to_list() == [f"P{number:08}" for number in range(POLICIES)]
    outcome = cut.combine([piece.tally for piece in pieces], None)
    _, at_once = cut.value(cut.builder.points.part(0))
    assert policies["margin"].to_list() == approx(at_once.sort("row")["margin"].to_list(), rel=1e-9)
    assert outcome.result.totals.margin == approx(at_once["margin"].sum(), rel=1e-12)
    assert {warning.severity for warning in outcome.warnings} == {"note"}


@pytest.mark.parametrize(
    ("seconds", "expected"), [(0.01, [1, 1]), (0.6, [5, 3]), (30.0, [13, 7]), (1e9, [100_000, 50_000])]
)
def test_a_chunk_is_an_eighth_of_the_work_but_at_most_a_second_and_a_half(seconds, expected):
    assert pieces_per_part([100_000, 50_000], seconds) == expected


def test_a_run_of_many_valuations_leaves_each_small_one_whole():
    assert [pieces_per_part([5_000], 0.6, valuations) for valuations in (1, 2, 15)] == [[8], [4], [1]]
