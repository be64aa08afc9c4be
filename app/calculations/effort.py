"""Estimates of a valuation's time, from which the service decides whether to queue it. They err on the slow side."""

import math
from collections.abc import Callable

import numpy as np

from app.calculations.calculation import Context
from app.calculations.portfolios.books import Book, BookKeeper
from app.calculations.portfolios.request import ModelPointSource, Projecting
from app.core.arrays import Floats
from app.core.margins.loading import LoadingMethod
from app.core.margins.methods import METHODS, Method
from app.core.timeline import MAX_YEARS

# Work that is this quick even on the longest terms is not worth a closer look.
QUICK = 0.5
# Under a correlation matrix, a valuation is repeated until its Euler factors settle.
ROUNDS = 12


def revisions(cost_of_capital: float | None, years: float) -> float:
    """The number that a risk is expected to have."""
    return math.log1p(cost_of_capital or 0.0) * years


def margin_seconds(
    method: Method, cost_of_capital: float | None, steps: Floats, years: Floats, dates: Floats
) -> Floats:
    """For each policy, with three risks. A method that loads tables starts again from each of `dates`."""
    if not isinstance(METHODS[method], LoadingMethod):
        return 1e-8 * steps
    expected = revisions(cost_of_capital, 1.0) * years
    regimes = expected + 6 * np.sqrt(expected) + 10 if method is Method.FIRST_PRINCIPLES else 10
    seconds: Floats = 1.5e-8 * regimes * steps * (1 + dates / 2)
    return seconds


def portfolio_seconds(
    request: Projecting, points: ModelPointSource, context: Context, by_steps: Callable[[Floats], Floats]
) -> float:
    """`by_steps` gives a policy's time from its steps left. The first part stands for the whole portfolio."""
    rows, longest = points.size(context), np.array([float(MAX_YEARS * request.steps_per_year)])
    if (worst := rows * (3e-6 + float(by_steps(longest)[0]))) < QUICK:
        return worst
    keeper = BookKeeper.without_risks(request, context)
    book = keeper.book(keeper.points.part(0))
    steps = (
        book.policies.steps.astype(np.float64)
        if isinstance(book, Book)
        else longest * (rows > keeper.points.parts[0].rows)
    )
    return rows * (3e-6 + float(by_steps(steps).mean()))
