"""The distinct lives in a block of policies, and the rates of each. Policies far outnumber them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from app.calculations.calculation import Context
from app.calculations.inputs.assumptions import MORTALITY, Assumptions
from app.calculations.inputs.life import Life
from app.calculations.inputs.risks import DecrementShock
from app.calculations.inputs.tables import MortalityCases, MortalityTable, Table, TableCases
from app.calculations.portfolios.products import distinct
from app.core.arrays import Floats, Integers
from app.core.improvement import calendar_years
from app.core.portfolios.book import YEARS
from app.errors import InputError


@dataclass(frozen=True)
class Rows:
    """Annual rates by row and policy year, NaN where a table has none; and the `row` of each policy.

    `shocked` holds a shock's own rates, where it has them, and `trend` the trend shock's shares on either side.
    """

    row: Integers
    rates: Floats
    lengths: Integers
    shocked: Floats | None
    trend: Floats | None

    def cover(self, first_year: Integers, end_year: Integers) -> np.ndarray:
        """Whether each policy has every rate that it needs."""
        missing = np.isnan(self.rates) if self.shocked is None else np.isnan(self.rates + self.shocked)
        if not missing.any():
            return np.ones(len(self.row), dtype=bool)
        before = np.concatenate((np.zeros((len(missing), 1), np.int16), missing.cumsum(axis=1, dtype=np.int16)), axis=1)
        start = self.row * (YEARS + 1)
        covered: np.ndarray = before.take(start + end_year) == before.take(start + np.minimum(first_year, end_year))
        return covered & (self.lengths >= 0).take(self.row)


def dense(keys: Integers) -> tuple[Integers, Integers]:
    """The distinct values of small whole numbers, and each one's place among them, without a sort."""
    present = np.bincount(keys) > 0
    return np.flatnonzero(present), (present.cumsum() - 1).take(keys)


class Lives:
    """Looks rates up as the valuation of one contract does, and remembers them from block to block."""

    def __init__(
        self, given: Assumptions, valuation_date: date | None, context: Context, column_of: Callable[[str], str]
    ) -> None:
        self._given, self._date, self._context = given, valuation_date, context
        self._known: dict[tuple[bool, int, int, int], Floats | None] = {}
        cases = [case for table in (given.mortality, given.lapse) for case in getattr(table, "cases", ())]
        self.columns = {name: column_of(name) for case in cases for name in case.when}

    def mortality(self, rows: pl.DataFrame, ages: Integers, months: Integers) -> Rows:
        given = self._given
        tables = given.mortality.cases if isinstance(given.mortality, MortalityCases) else [given.mortality]
        dated = given.risks.trend is not None or any(table.improvement for table in tables)
        if dated and self._date is None:
            raise InputError.at(
                "valuation_date", "Improvement and the trend risk need it. Give a date such as 2026-12-31."
            )
        # Policies whose policy years fall in the same calendar years differ by under 12 months in duration.
        shift = next(s for s in range(12) if self._cohort(s) != self._cohort(s - 1)) if dated else 0
        cohorts = (months - shift) // 12 + 52 if dated else np.zeros_like(months)
        return self._rows(
            True,
            self._cases(given.mortality, rows),
            ages,
            cohorts,
            lambda cohort: 12 * (cohort - 52) + shift if dated else 0,
        )

    def lapse(self, rows: pl.DataFrame, ages: Integers) -> Rows:
        return self._rows(False, self._cases(self._given.lapse, rows), ages, np.zeros_like(ages), lambda _: 0)

    def unmatched(self, rows: pl.DataFrame) -> list[tuple[np.ndarray, str]]:
        """For each table by cases: the policies that no one case matches, and a column that chooses among them."""
        return [
            (self._cases(table, rows) == 0, self.columns[name])
            for table in (self._given.mortality, self._given.lapse)
            for name in [name for case in getattr(table, "cases", ()) for name in case.when][:1]
        ]

    def _cohort(self, months: int) -> int:
        assert self._date is not None
        return int(calendar_years(self._date, months, 1)[0])

    def _cases(self, table: Any, rows: pl.DataFrame) -> Integers:
        """1 more than the case that each policy matches; 0 if it matches none, or several."""
        if not isinstance(table, MortalityCases | TableCases):
            return np.ones(rows.height, dtype=np.int64)
        names = list(dict.fromkeys(name for case in table.cases for name in case.when))
        texts = rows.select(as_text(rows, self.columns[name]).alias(f"{at}") for at, name in enumerate(names))
        joined, index = distinct(texts.select(pl.concat_str(pl.all().fill_null(""), separator="\x1f")).to_series())

        def matching(values: str) -> int:
            try:
                return table.matching(dict(zip(names, values.split("\x1f"), strict=False))) + 1
            except InputError:
                return 0

        return np.array([matching(values or "") for values in joined], dtype=np.int64).take(index)

    def _rows(
        self, of_mortality: bool, cases: Integers, ages: Integers, cohorts: Integers, months_of: Callable[[int], int]
    ) -> Rows:
        lives, row = dense((cases * 256 + cohorts) * 256 + ages)
        found = []
        for life in lives.tolist():
            key = (of_mortality, life >> 16, life & 255, months_of(life >> 8 & 255))
            if key not in self._known:
                self._known[key] = self._looked_up(*key)
            found.append(self._known[key])
        series = np.array([np.full((4, YEARS), np.nan) if own is None else own for own in found])
        lengths = np.where(np.isnan(series[:, 0]), 0, np.arange(1, YEARS + 1)).max(axis=1)
        risks = self._given.risks
        return Rows(
            row=row,
            rates=np.ascontiguousarray(series[:, 0]),
            lengths=np.where([own is None for own in found], -1, lengths),
            shocked=series[:, 1] if self._own_rates(of_mortality) else None,
            trend=series[:, 2:].swapaxes(0, 1) if of_mortality and risks.trend else None,
        )

    def _own_rates(self, of_mortality: bool) -> DecrementShock | None:
        risk = self._given.risks.mortality if of_mortality else self._given.risks.lapse
        shock = risk.shock if risk else None
        return shock if shock and shock.relative is None and shock.absolute is None else None

    def _looked_up(self, of_mortality: bool, case: int, age: int, months: int) -> Floats | None:
        """The best estimate, the shock's own rates, and the trend's two sides; None for a life outside the tables."""
        given, context, life = self._given, self._context, Life(age, months, self._date)
        source = given.mortality if of_mortality else given.lapse
        if not case:
            return None
        table: Table | None = source.cases[case - 1] if isinstance(source, MortalityCases | TableCases) else source
        series = np.zeros((4, YEARS))
        try:
            if isinstance(table, MortalityTable):
                series[0] = _padded(life.uncapped(table, MORTALITY, context), continues=False)
                for row, side in enumerate((1, -1) if given.risks.trend else (), start=2):
                    assert given.risks.trend is not None
                    series[row] = life.trend(given.risks.trend.shock, side, table, YEARS, context)
            elif table is not None:
                series[0] = _padded(life.best_estimate(table, "assumptions.lapse", context), continues=True)
            if shock := self._own_rates(of_mortality):
                rates = life.tabulated(shock, "shock", context)
                series[1] = _padded(rates, continues=not of_mortality or rates[-1:].tolist() == [1.0])
        except InputError:
            return None
        return series


def as_text(rows: pl.DataFrame, name: str) -> pl.Series:
    """A column as its file would show it: 10, not 10.0."""
    column = rows[name]
    return column.cast(pl.String).str.strip_suffix(".0") if column.dtype.is_float() else column.cast(pl.String)


def _padded(rates: Floats, continues: bool) -> Floats:
    padded = np.full(YEARS, rates[-1] if continues and len(rates) else np.nan)
    padded[: len(rates)] = rates[:YEARS]
    return padded
