"""The portfolio runs that a workbook reports on: the date, basis and control totals of each."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

from sqlalchemy import Engine

from app.calculations.inputs.assumptions import Assumptions, inline
from app.calculations.inputs.interest import Interest
from app.calculations.portfolio_valuation import PORTFOLIO_VALUATION
from app.calculations.portfolio_valuation.request import PortfolioRequest
from app.calculations.portfolio_valuation.result import PortfolioResult
from app.calculations.portfolios.control_totals import control_sheet
from app.calculations.sheets import Column, Sheet
from app.runs.documents import SetUsed
from app.runs.exports.dataset_names import dataset_names
from app.runs.exports.report.layout import Fact, Facts
from app.runs.exports.report.sign_offs import standing, steps_of
from app.runs.library import StoredLibrary
from app.runs.preparation import prepare
from app.schema import parse
from app.store.runs import Run

_STEPS = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}


@dataclass(frozen=True)
class ReportedBook:
    """A portfolio run, with its assumptions written out."""

    role: str | None
    """What the exported run calls it, such as `opening`. It is None if it is the exported run itself."""
    run: Run
    request: PortfolioRequest
    set_used: SetUsed | None
    names: dict[str, str]
    """The name of each of its datasets, by id."""
    sign_off: str
    """How far it has been signed off, in words."""

    @classmethod
    def of(cls, engine: Engine, run: Run, role: str | None = None) -> Self:
        request = parse(PortfolioRequest, json.loads(run.request))
        prepared = prepare(PORTFOLIO_VALUATION, request, StoredLibrary(engine), run.assumption_version)
        assert isinstance(prepared.request, PortfolioRequest)
        names = dataset_names(engine, prepared.inputs)
        return cls(role, run, prepared.request, prepared.inputs.assumption_set, names, standing(steps_of(engine, run)))

    @property
    def given(self) -> Assumptions:
        return inline(self.request.assumptions)

    @cached_property
    def result(self) -> PortfolioResult | None:
        return None if self.run.result is None else PortfolioResult.model_validate_json(self.run.result)

    def interest(self, given: Interest) -> str:
        if given.rate is not None:
            return f"{percent(given.rate)} for every term"
        if given.run is not None:
            return f"The curve that run {given.run} fitted"
        return (
            self.names[given.dataset] if given.dataset else f"Inline curve of {len(given.spot_rates or ())} spot rates"
        )


def percent(rate: float, sign: str = "") -> str:
    return f"{100 * rate:{sign}.10g}%"


def key_facts(books: Sequence[ReportedBook]) -> Facts:
    """Give the date and the basis of each book, side by side."""
    by_book = [_facts(book) for book in books]
    lines = [Fact(label, [facts[label] for facts in by_book]) for label in by_book[0]]
    headings = [f"{book.role} run".capitalize() for book in books if book.role]
    return Facts(None, [line for line in lines if any(line.values)], headings)


def _facts(book: ReportedBook) -> dict[str, str | date | None]:
    request, given, used = book.request, book.given, book.set_used
    basis = "Given in the request"
    if used is not None:
        basis = f"{used.name}, version {used.version}" + (", with overrides" if used.overrides else "")
    points, dropped = request.model_points.dataset, book.result.dropped if book.result else 0
    facts: dict[str, str | date | None] = {
        "Valuation date": request.valuation_date or "Not given",
        "Basis": basis,
        "Method": f"{request.method.replace('_', ' ').capitalize()}, in {_STEPS[request.steps_per_year]} steps",
        "Interest": book.interest(given.interest),
        "Cost of capital": None if given.cost_of_capital is None else percent(given.cost_of_capital),
        "Model points": book.names[points] if points else "Given in the request",
        "Rows left out": f"{dropped:,}" if dropped else None,
    }
    if book.role:
        facts |= {"Its reference": book.run.reference, "Its run": str(book.run.id), "Its sign-off": book.sign_off}
    return facts


def control_totals(books: Sequence[ReportedBook]) -> Iterator[Sheet]:
    for book in books:
        if (result := book.result) is None:
            continue
        title = f"Control totals of the {book.role} run" if book.role else "Control totals"
        if result.control_totals:
            yield replace(control_sheet(result.control_totals), title=title)
        else:
            # Release 0.1.0 kept only the counts.
            counts: list[Column] = [
                ("Model points", [result.totals.model_points], ",d"),
                ("Policies", [result.totals.policies], ",.2f"),
            ]
            yield Sheet(title, [("Product", ["Total"], ""), *counts], total_rows=(0,))
