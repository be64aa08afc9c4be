"""Policies sorted into tiles, and tiles that follow one another through the same arrays."""

import numpy as np
import pytest
from pytest import approx

from app.core.curves import FlatRate
from app.core.discounting import Economy
from app.core.lanes import LANES
from app.core.margins.methods import Method
from app.core.policies.book import Book, Expenses, Policies, Tables, column
from app.core.portfolios.arrangement import arrange
from app.core.portfolios.valuation import value_book
from app.core.risks import RiskSet


@pytest.mark.parametrize("stored_in_order", [False, True])
def test_tiles_are_those_of_a_plain_stable_sort(stored_in_order):
    generator = np.random.default_rng(0)
    steps, shapes = generator.integers(0, 40, 3000), generator.choice([0, 0, 0, 6], 3000)
    steps = np.sort(steps) if stored_in_order else steps
    members, counted = [], []
    for shape, month in sorted({*zip(shapes, steps % 12, strict=True)}):
        group = sorted(np.flatnonzero((shapes == shape) & (steps % 12 == month)), key=lambda policy: steps[policy])
        spare = -len(group) % LANES
        members += group + group[-1:] * spare
        counted += [1] * len(group) + [0] * spare

    policies = Policies.of({"steps": steps, "end_year": 4, "shape": shapes})
    found = arrange(Book(policies, Tables.of({"mortality": 0.1}), Expenses()), 12)
    assert (found.members.ravel().tolist(), found.counted.ravel().tolist()) == (members, counted)


def best_estimates(columns, expenses):
    book = Book(Policies.of(columns), Tables.of({"mortality": 0.1}), expenses)
    return value_book(book, RiskSet(), Economy(FlatRate(0), 1), Method.PROSPECTIVE)[0].best_estimate


def test_a_payment_of_one_tile_is_not_left_over_for_the_next():
    # Each column describes one tile. The second pays nothing, and the third only in its last year.
    columns = {
        "steps": [1, 2, 2],
        "end_year": [1, 2, 2],
        "annuity": [100, 0, 10],
        "deferral_years": [0, 0, 1],
        "maturity_benefit": [1000, 0, 0],
    }
    found = best_estimates({name: np.repeat(values, LANES) for name, values in columns.items()}, Expenses())
    assert found == approx(np.repeat([100 + 0.9 * 1000, 0, 0.9 * 10], LANES))


def test_the_last_value_of_a_row_of_expenses_continues_in_each_lane():
    columns = {"steps": [2, 2, 2, 2], "end_year": [2, 3, 4, 30]}
    found = best_estimates(columns, Expenses(per_policy=column([100, 10, 1])))
    assert found == approx([100 + 0.9 * 10, 10 + 0.9 * 1, 1.9, 1.9])
