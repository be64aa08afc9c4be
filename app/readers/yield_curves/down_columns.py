"""A curve that runs down a column, beside its terms or maturity dates."""

import re
from dataclasses import replace
from datetime import date

from app.errors import Choice, InputError
from app.readers.cells.values import heading_key
from app.readers.rates.edges import check_edges, require_one_table
from app.readers.rates.frames import Frame
from app.readers.rates.units import stated_units
from app.readers.reports import Report
from app.readers.wording import counted
from app.readers.yield_curves import publishers
from app.readers.yield_curves.curve_dates import dates_in, is_date_heading, on_date, report_eiopa_date
from app.readers.yield_curves.finding import Shape
from app.readers.yield_curves.options import CurveOptions
from app.readers.yield_curves.publishers import coded_point, is_parameter
from app.readers.yield_curves.quotes import Quotes, coded_quotes, coded_series, from_first_term
from app.readers.yield_curves.terms import (
    term_in_years,
    terms_per_year,
    years_between,
)

_is_rate_heading = re.compile(r"\b(rates?|yields?|spot|zero|forward|fwd|par|discount|df|value)\b").search


def quotes_down_column(table: Frame, shape: Shape, options: CurveOptions, report: Report) -> Quotes:
    """Read a file that has a row for each term and a column for each curve."""
    date_columns = table.find(is_date_heading)
    if options.date_column is not None:
        date_columns = [table.column_named(options.date_column, "date_column")]
    date_column = next(iter(date_columns), None)
    labels = {index: row[table.key] for index, row in enumerate(table.rows) if not is_parameter(row[table.key])}
    places, coded = coded_series(labels, options, report) if all(map(coded_point, labels.values())) else ([], None)
    if coded:
        table = replace(table, rows=[table.rows[index] for index in places])
    if date_column is not None:
        others = [column for column in table.columns if column not in (date_column, table.key)]
        table = on_date(table, date_column, others, options, report)
    elif shape not in (Shape.MATURITY_DATES, Shape.EIOPA_TERMS):
        options.refuse("date", because="This file has no column of dates.")
    column = _curve_column(table, options, date_columns)
    if shape is Shape.EIOPA_TERMS and date_column is None:
        report_eiopa_date(table, column, options, report)
    table.report_place({"term_column": table.key, "date_column": date_column, "column": column}, report)
    # EIOPA's parameters stand between its headings and its rates.
    check_edges(replace(table, qualifiers=[]) if shape is Shape.EIOPA_TERMS else table, [column], report)
    table = table.without_edge_errors([column])

    if shape is Shape.MATURITY_DATES:
        options.refuse("term_units", "first_term", because="The terms of this file are dates.")
        per_year = 1
        terms: list[float | None] = [*_terms_to_dates(table, options, report)]
    else:
        per_year = terms_per_year(table, options)
        terms = [term_in_years(row[table.key], per_year) for row in table.rows]
    figures = [table.number(row, column) for row in table.rows]
    keys = [None if figure is None else term for term, figure in zip(terms, figures, strict=True)]
    codes = [other for other in table.columns if coded and coded_point(table.rows[0][other])]
    require_one_table(table, keys, [table.key, column, *codes], "curve")
    points = [
        (term, figure) for term, figure in zip(terms, figures, strict=True) if term is not None and figure is not None
    ]
    if blank_rows := [row for row, key in zip(table.rows, keys, strict=True) if key is None]:
        finding = counted(len(blank_rows), "row has no figure and was", "rows have no figure and were")
        report.warn("rows_without_rates", f"{finding} left out. The first is row {blank_rows[0].line}.")
    if shape is not Shape.MATURITY_DATES:
        points = from_first_term(points, per_year, not table.headings[table.key], options, report)
    report.facts["columns"] = [table.name(table.key), table.name(column)]
    units = stated_units(table, [column], options.units)
    if coded:
        return coded_quotes(points, units, coded)
    heading = " ".join((*table.headings.words(column), *(heading_key(row[column]) for row in table.qualifiers)))
    words = [heading.strip(), *(" ".join(lines) for lines in table.remarks)]
    return Quotes(points, words, units, publishers.EIOPA if shape is Shape.EIOPA_TERMS else None)


def _terms_to_dates(table: Frame, options: CurveOptions, report: Report) -> list[float]:
    """Return the years from the curve's own date to the date in each row."""
    maturities = dates_in(table, table.key, options, report)
    if options.date is None and "date" not in report.facts:
        first = str(min(maturities))
        starts_today = any(cell.strip("0.,") == "1" for cell in table.rows[maturities.index(min(maturities))].cells)
        raise InputError.at(
            "options.date",
            f"The terms are dates, from {first}. Set options.date to the date of the curve, from which they count.",
            choices=[Choice(first, {"date": first})] if starts_today else [],
        )
    start = options.date or date.fromisoformat(report.facts["date"])
    if min(maturities) < start:
        raise InputError.at("options.date", f"The maturity {min(maturities)} is before the curve's date, {start}.")
    if is_date_heading(heading_key(table.headings[table.key])):
        report.warn(
            "maturities_assumed",
            f"Column {table.name(table.key)} was read as the maturities of one curve, and not as the history of one "
            "rate. Head it maturity if that is meant.",
        )
    report.facts["date"] = start.isoformat()
    report.notes.append("A term is the whole years since the curve's date, and the days left as a share of their year.")
    return [years_between(start, maturity) for maturity in maturities]


def _curve_column(table: Frame, options: CurveOptions, date_columns: list[int]) -> int:
    """Return the column that `options.column` names, or else the only one that can hold the curve."""
    if options.column is not None:
        return table.column_named(options.column, "column")
    others = [*date_columns, *table.filter_columns(options)]
    figure_columns = [
        column for column in table.numeric_columns() if column not in others and column <= table.last_headed
    ]
    if not any(table.headings.cells) and len(figure_columns) > 1:
        reason = (
            f"This file has {len(figure_columns) + 1} columns of figures and no headings, like a file of scenarios. "
            "If it holds curves, with their terms first, set options.column."
        )
        has_terms = all((term_in_years(row[table.key]) or 0.0) >= 1 / 12 for row in table.rows[1:])
        raise table.ask_column(reason, figure_columns) if has_terms else InputError.at("file", reason)
    if not figure_columns:
        raise InputError.at("file", f"No column beside {table.name(table.key)} holds figures.")
    candidates = [column for column in table.find(_is_rate_heading) if column in figure_columns] or figure_columns
    if len(candidates) != 1:
        raise table.ask_column(f"{len(candidates)} columns could be the curve. Set options.column.", figure_columns)
    return candidates[0]
