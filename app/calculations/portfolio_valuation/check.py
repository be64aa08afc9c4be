"""Checking every row of a portfolio against its basis, without valuing any."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from app.calculations.calculation import Context, Outcome
from app.calculations.inputs.cases import attribute_names
from app.calculations.portfolio_valuation.compute import PortfolioWork
from app.calculations.portfolio_valuation.request import PortfolioRequest
from app.calculations.portfolios.bad_rows import row_problems
from app.calculations.portfolios.books import Block, BookBuilder
from app.calculations.portfolios.columns import Columns, as_text
from app.calculations.portfolios.lookup.drafts import BY_CASE, Draft, Drafter
from app.calculations.portfolios.lookup.lives import NO_CASE
from app.calculations.portfolios.lookup.positions import Problem
from app.calculations.portfolios.tallies import Tally
from app.notices import Notice
from app.readers.cells.streams import ROW
from app.schema import OutputModel

_ROWS_NAMED = 5
_PRODUCTS_NAMED = 50


class LikeRows(OutputModel):
    """Rows that cannot be valued, all for the same kind of reason."""

    count: int
    """The number of rows."""
    rows: list[int]
    """The numbers in the file of the first five."""
    products: list[str]
    """Their products, up to 50."""
    column: str
    """The heading of the column that is at fault."""
    assumption: str | None
    """The assumption, such as `mortality`, if the fault is that no case of it matches, or that two do."""
    reason: str
    """Why the first of the rows cannot be valued. The others may differ in their figures or their attributes."""

    def joined(self, other: "LikeRows") -> "LikeRows":
        merged = {
            "count": self.count + other.count,
            "rows": sorted(self.rows + other.rows)[:_ROWS_NAMED],
            "products": sorted({*self.products, *other.products})[:_PRODUCTS_NAMED],
        }
        return min(self, other, key=lambda group: group.rows[0]).model_copy(update=merged)


class PortfolioCheck(OutputModel):
    """What a valuation of this request would say of its rows and its basis."""

    model_points: int
    """The number of rows that can be valued."""
    bad_rows: int
    """The number of rows that cannot. Unless `on_bad_rows` is `drop`, a run would fail on them."""
    faults: list[LikeRows]
    """Those rows, grouped by their first fault, with the largest group first."""
    warnings: list[Notice] = []
    """The warnings about the files, the basis and the other rows. A run may add some about its figures."""


def check_portfolio(request: PortfolioRequest, context: Context) -> Outcome[PortfolioCheck]:
    """A fault in the request as a whole is raised, as it is for a run."""
    builder = PortfolioWork(request, context).builder
    groups: dict[tuple[str, str | None, str], LikeRows] = {}
    tallies = []
    for rows in map(builder.points.part, range(len(builder.points.parts))):
        is_bad = np.zeros(rows.height, dtype=bool)
        for group in _like_rows(builder, builder.drafter.draft(Columns(rows)), is_bad):
            key = (group.column, group.assumption, "" if group.assumption else re.sub(r"\b\d+\b", "", group.reason))
            groups[key] = groups[key].joined(group) if key in groups else group
        if not is_bad.all():
            block = builder.block(rows.filter(~is_bad))
            assert isinstance(block, Block)
            tallies.append(Tally.of(block, builder.groups))
    faults = sorted(groups.values(), key=lambda group: -group.count)
    bad_rows = sum(group.count for group in faults)
    check = PortfolioCheck(model_points=builder.points.rows - bad_rows, bad_rows=bad_rows, faults=faults)
    return Outcome(check, list(Tally.combined(tallies).warnings(builder)) if tallies else builder.notices)


def _like_rows(builder: BookBuilder, draft: Draft, is_bad: np.ndarray) -> Iterator[LikeRows]:
    """Give a group for each problem and product. Each row is counted once, and is then marked in `is_bad`."""
    numbers = draft.columns.rows[ROW].to_numpy()
    plan_of = np.broadcast_to(draft.terms.plan_of, len(numbers))
    for assumption, (marked, column, explanation) in _problems(builder.drafter, draft):
        found = np.flatnonzero(marked & ~is_bad)
        is_bad |= marked
        for plan in np.unique(plan_of[found]).tolist():
            places = found[plan_of[found] == plan]
            places = places[numbers[places].argsort()]
            yield LikeRows(
                count=len(places),
                rows=numbers[places[:_ROWS_NAMED]].tolist(),
                products=[name] if (name := draft.terms.plans[plan].name) else [],
                column=builder.points.headings.get(column, column),
                assumption=assumption,
                reason=explanation if isinstance(explanation, str) else explanation(int(places[0])),
            )


def _problems(drafter: Drafter, draft: Draft) -> Iterator[tuple[str | None, Problem]]:
    """Give a run's problems in its order, with the name of the assumption for those that are about cases."""
    for problem in (*draft.terms.problems, *draft.position.problems, *draft.cessions.problems):
        yield None, problem
    for name in BY_CASE:
        if attributes := attribute_names(getattr(drafter.given, name)):
            marked = draft.cover.policies_with(draft.cases[name] == NO_CASE)
            yield name, Problem(marked, drafter.case_columns[attributes[0]], partial(_unmatched, drafter, draft, name))
    for problem in row_problems(drafter, draft):
        yield None, problem


def _unmatched(drafter: Drafter, draft: Draft, name: str, index: int) -> str:
    """Name the attributes of the life that has no case, or that has two."""
    cases = draft.cases[name]
    is_second = len(cases) > 1 and cases[index] != NO_CASE
    life = draft.columns.of_second_lives(np.array([index])).rows if is_second else draft.columns.rows[index]
    values = ", ".join(
        f"{attribute} {as_text(life[drafter.case_columns[attribute]]).item() or 'blank'}"
        for attribute in attribute_names(getattr(drafter.given, name))
    )
    return f"exactly one case must match {'the second life' if is_second else 'a policy'} with {values}."
