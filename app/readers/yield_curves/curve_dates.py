"""The dates in a file of curves: those of its curves, and those that a column of years and one of months give."""

import calendar
import re
from contextlib import suppress
from dataclasses import replace
from datetime import date

from app.errors import Choice, InputError
from app.readers.advice import MAX_CHOICES
from app.readers.cells.day_numbers import DayNumbers
from app.readers.cells.grids import Grid, Row
from app.readers.cells.values import dates, heading_key, is_date, is_number
from app.readers.rates.frames import Frame
from app.readers.rates.headings import untyped
from app.readers.rates.keys import FIRST_CALENDAR_YEAR, whole_key
from app.readers.reports import Report
from app.readers.yield_curves.options import CurveOptions

is_date_heading = re.compile(
    r"((observation|valuation|curve|as of|business|effective) )?(date|datum)|as of|time period"
).fullmatch
_MONTH = re.compile(r"([12][0-9]{3})[-M](0[1-9]|1[0-2])")
# The start of the code under each of EIOPA's headings, such as EUR_31_12_2025_SWP_LLP_20_EXT_40_UFR_3.30.
_EIOPA_CODE = re.compile(r"[A-Z]+_([0-9]{1,2})_([0-9]{1,2})_([0-9]{4})(_|$)")


def _last_day(cell: str) -> str:
    """Write a month, such as 2024-02, as its last day."""
    month = _MONTH.fullmatch(cell)
    return f"{month[1]}-{month[2]}-{calendar.monthrange(int(month[1]), int(month[2]))[1]}" if month else cell


def is_day_or_month(cell: str) -> bool:
    return is_date(_last_day(cell))


def dates_in(table: Frame, column: int, options: CurveOptions, report: Report) -> list[date]:
    """Read a column of dates, refusing a cell that is not one."""
    cells = [_last_day(row[column]) for row in table.rows]
    days = dates(DayNumbers(options.day_numbers, table.grid.day_numbers, report).as_dates(cells), options.date_order)
    for row, day in zip(table.rows, days, strict=True):
        if day is None:
            raise table.fault(row, column, f"{row[column][:40]!r} is not a date.")
    return [day for day in days if day]


def on_date(table: Frame, column: int, figures: list[int], options: CurveOptions, report: Report) -> Frame:
    """Keep the rows of the date in `options.date`, or of the only date that has any of these `figures`."""
    dated_rows = list(zip(dates_in(table, column, options, report), table.rows, strict=True))
    curve_dates = sorted({day for day, row in dated_rows if any(is_number(row[position]) for position in figures)})
    if not curve_dates:
        raise InputError.at("file", "This file holds no figures on any date.")
    wanted = options.date or curve_dates[-1]
    if wanted not in curve_dates or (options.date is None and len(curve_dates) > 1):
        nearest_first = sorted(curve_dates, key=lambda day: abs(day - wanted))[:MAX_CHOICES]
        problem = f"No curve is dated {wanted}; the nearest is on {nearest_first[0]}. " if options.date else ""
        if len(curve_dates) == 1:
            advice = "This file has no other curve. Set options.date to that date."
        else:
            advice = f"This file has curves from {curve_dates[0]} to {curve_dates[-1]}. Set options.date to one."
        choices = (Choice(str(day), {"date": str(day)}, str(day.year)) for day in nearest_first)
        raise InputError.at("options.date", problem + advice, choices=choices)
    report.facts["date"] = wanted.isoformat()
    return replace(table, rows=[row for day, row in dated_rows if day == wanted])


def with_years_and_months_joined(grid: Grid, report: Report) -> Grid:
    """Make one column of a column of years and one of months: a date if the years are calendar ones, else a term."""
    for index, row in enumerate(grid.rows[:50]):
        headings = [heading_key(untyped(cell)).removesuffix("s") for cell in row.cells]
        if "year" in headings and "month" in headings and len(row.filled) > 2:
            return _joined(grid, index, headings, report)
    return grid


def _joined(grid: Grid, heading_index: int, headings: list[str], report: Report) -> Grid:
    columns = [headings.index(name) for name in ("year", "month", "day") if name in headings]
    parts = {row.line: [whole_key(row[column]) for column in columns] for row in grid.rows[heading_index + 1 :]}
    keys = {line: [part or 0 for part in key] for line, key in parts.items() if None not in key}
    if not keys:
        return grid
    years, months = ([key[part] for key in keys.values()] for part in (0, 1))
    if max(months) > 12:
        if len(set(years)) == len(years) and min(years) < FIRST_CALENDAR_YEAR:
            return grid
        heading, cells = "months", {line: str(key[1]) for line, key in keys.items()}
    elif min(years) >= FIRST_CALENDAR_YEAR:
        heading, cells = "date", {line: "-".join(f"{part:02}" for part in key) for line, key in keys.items()}
    elif len(set(years)) < len(years):
        first_year = int(all(bool(year) == bool(month) for year, month in zip(years, months, strict=True)))
        report.notes.append(f"Year {first_year}, month 1 is a term of one month.")
        heading, cells = "months", {line: str(12 * max(key[0] - first_year, 0) + key[1]) for line, key in keys.items()}
    else:
        return grid
    cells[grid.rows[heading_index].line] = heading

    def rewritten(row: Row) -> Row:
        kept = ("" if column in columns else cell for column, cell in enumerate(row.cells))
        return Row(row.line, [cells[row.line] if column == min(columns) else cell for column, cell in enumerate(kept)])

    return replace(grid, rows=[rewritten(row) if row.line in cells else row for row in grid.rows])


def report_eiopa_date(table: Frame, column: int, options: CurveOptions, report: Report) -> None:
    """Report the date in the code of one of EIOPA's curves. A copy that has no code takes any `options.date`."""
    day = options.date
    for code in filter(None, (_EIOPA_CODE.match(row[column]) for row in table.qualifiers)):
        with suppress(ValueError):
            day = date(int(code[3]), int(code[2]), int(code[1]))
    if options.date not in (None, day):
        message = f"No curve is dated {options.date}. This file has only that of {day}. Set options.date to that date."
        raise InputError.at("options.date", message, choices=[Choice(str(day), {"date": str(day)})])
    if day is not None:
        report.facts["date"] = day.isoformat()
