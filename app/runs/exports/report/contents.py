"""What the report on a run holds, by worksheet."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC
from itertools import islice

from sqlalchemy import Engine

from app.calculations.inputs.references import references
from app.calculations.inputs.runs import RunReference
from app.calculations.portfolio_valuation import PORTFOLIO_VALUATION
from app.calculations.portfolios.control_totals import CONTROL_TOTALS
from app.calculations.registry import BY_KIND
from app.notices import Severity
from app.runs.documents import Inputs
from app.runs.exports.contents import Contents, summary
from app.runs.exports.report.assumptions import assumption_blocks
from app.runs.exports.report.books import ReportedBook, control_totals, key_facts
from app.runs.exports.report.breakdowns import breakdowns
from app.runs.exports.report.layout import Block, Fact, Facts
from app.runs.exports.report.sign_offs import sign_off_facts, steps_of
from app.schema import parse
from app.store import runs
from app.store.runs import Run

SUMMARY = "Summary"
_ASSUMPTIONS = "Assumptions"
_SUMMARY_TABLES = 40
_WARNING_LABELS = {Severity.UNFIT: "UNFIT TO REPORT", Severity.CHECK: "Warning", Severity.NOTE: "Note"}


def report(engine: Engine, contents: Contents) -> dict[str, list[Block]]:
    """Give the blocks of each worksheet, starting with the summary."""
    run, books = contents.run, _books(engine, contents.run)
    remaining = summary(run)
    tables = list(islice(remaining, _SUMMARY_TABLES))
    steps = steps_of(engine, run)
    if books:
        opening, closing = _opening_on_books(contents, books, sign_off_facts(steps))
        tables = [table for table in tables if table.title != CONTROL_TOTALS]
    else:
        lines = [*_identity(contents), *(sign_off_facts(steps) if steps else ()), *_warnings(contents, *Severity)]
        opening, closing = [Facts(BY_KIND[run.kind].summary, lines)], []
    if next(remaining, None):
        closing.append(Facts("This summary is shortened", [Fact("Every figure", ["It is on the sheets that follow."])]))

    pages: dict[str, list[Block]] = {SUMMARY: opening}
    further = list(breakdowns(engine, books[0])) if run.kind == PORTFOLIO_VALUATION.kind else []
    if further:
        pages[_ASSUMPTIONS] = []
    # A worksheet takes its place from the further tables, and starts with any of the summary's.
    pages |= {table.page: [] for table in further if table.page}
    for table in (*tables, *further):
        pages.setdefault(table.page or SUMMARY, []).append(table)
    pages[SUMMARY] += closing
    for book in books:
        name = f"{book.role} assumptions".capitalize() if book.role and len(books) > 1 else _ASSUMPTIONS
        pages[name] = list(assumption_blocks(book))
    return pages


def _books(engine: Engine, run: Run) -> list[ReportedBook]:
    """Give the portfolio runs that a run is, or is about."""
    if run.kind == PORTFOLIO_VALUATION.kind:
        return [ReportedBook.of(engine, run)]
    if not Inputs.model_validate_json(run.inputs).runs:
        return []
    request = parse(BY_KIND[run.kind].request, json.loads(run.request))
    return [
        ReportedBook.of(engine, runs.get(engine, named.part.run), role=named.path)
        for named in references(request)
        if isinstance(named.part, RunReference) and named.part.run_kind == PORTFOLIO_VALUATION.kind
    ]


def _opening_on_books(
    contents: Contents, books: Sequence[ReportedBook], sign_off: Sequence[Fact]
) -> tuple[list[Block], list[Block]]:
    """Give what comes before the results, and what follows them. Only an unfit warning is allowed to come before."""
    run = contents.run
    title = run.kind.replace("_", " ").capitalize() + (f": {run.reference}" if run.reference else "")
    opening: list[Block] = [
        replace(key_facts(books), title=title),
        Facts(None, [*_identity(contents), _calculated(run), *sign_off, *_warnings(contents, Severity.UNFIT)]),
        *control_totals(books),
    ]
    others = _warnings(contents, Severity.CHECK, Severity.NOTE)
    return opening, [Facts("Warnings and notes", others)] if others else []


def _identity(contents: Contents) -> list[Fact]:
    run = contents.run
    lines = {"Run": str(run.id), "Reference": run.reference, "Status": run.status}
    lines["Error"] = contents.provenance.get("error", {}).get("message")
    return [Fact(label, [text]) for label, text in lines.items() if text]


def _calculated(run: Run) -> Fact:
    assert run.finished_at is not None
    moment = f"{run.finished_at.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
    return Fact("Calculated", [f"{moment}, for {run.caller}, by fairmargin {run.engine_version}"])


def _warnings(contents: Contents, *severities: Severity) -> list[Fact]:
    return [
        Fact(f"{_WARNING_LABELS[Severity(found['severity'])]}: {found['code']}", [found["message"]], found["severity"])
        for found in contents.warnings
        if found["severity"] in severities
    ]
