"""The distinct lives in a block of policies, and the rates of each. Policies far outnumber them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from app.calculations.calculation import Context
from app.calculations.contracts.life import improved, trend_shares
from app.calculations.contracts.resolution import MORTALITY
from app.calculations.inputs.risks import DecrementShock, TrendShock
from app.calculations.inputs.tables import MortalityTable, Table, TableSource
from app.calculations.portfolios.columns import at, dense
from app.core.arrays import Floats, Integers
from app.core.improvement import first_calendar_year
from app.core.policies.book import first_certain_deaths
from app.core.risks import Target
from app.core.timeline import YEARS
from app.errors import InputError

NO_CASE = -1
# Ages and years since issue each fit in this many values of a key.
_SPAN = 256


def marked_between(marks: np.ndarray, rows: Integers, first_year: Integers, end_year: Integers) -> np.ndarray:
    """Tell whether each policy's row of `marks`, which is by row and policy year, has a mark in the years it needs."""
    if not marks.any() or not marks[..., : int(end_year.max(initial=0))].any():
        return np.zeros(1, dtype=bool)
    before = np.pad(marks.cumsum(axis=1, dtype=np.int16), ((0, 0), (1, 0)))
    start, end_year = rows * (YEARS + 1), np.minimum(end_year, YEARS)
    has_mark: np.ndarray = before.take(start + end_year) != before.take(start + np.minimum(first_year, end_year))
    return has_mark


class Entries(NamedTuple):
    """The distinct pairs of a case and an issue age among some lives."""

    entry_of: Integers
    """By life."""
    cases: Integers
    ages: Integers

    @classmethod
    def of(cls, cases: Integers, ages: Integers) -> "Entries":
        if len(cases) == 1:
            distinct, entry_of = dense(ages)
            return cls(entry_of, cases.repeat(len(distinct)), distinct)
        keys, entry_of = dense((cases - NO_CASE) * _SPAN + ages)
        return cls(entry_of, keys // _SPAN + NO_CASE, keys % _SPAN)


@dataclass(frozen=True)
class Rows:
    """One decrement's rates for some lives. An entry is a table at an issue age, and a row is an entry for a cohort."""

    row_of: Integers
    """By life."""
    entry_of: Integers
    """By life."""
    rates: Floats
    """By row and policy year, with the table's multiplier and improvement. A closing rate of mortality is infinite."""
    row_entries: Integers
    first_years: Integers
    """By row: the calendar year of the first policy year."""
    cases: Integers
    """By entry: the index of its table among the cases, or `NO_CASE`."""
    ages: Integers
    """By entry."""
    tabulated: Floats
    """By entry and policy year: the rates as they stand, with NaN where the table has none."""
    ends_with_survivors: np.ndarray
    """By entry: whether cover for life keeps the last rate, and ends a year later."""

    @property
    def lengths(self) -> Integers:
        """By entry: the policy years up to its last rate."""
        lengths: Integers = np.where(np.isnan(self.tabulated), 0, np.arange(1, YEARS + 1)).max(axis=1)
        return lengths

    def first_certain_deaths(self, lives: Integers, from_year: Integers, multiplier: Floats) -> Integers:
        """Give the first policy year from `from_year` on in which each of these `lives` has a rate of 1, or else −1."""
        multipliers = np.broadcast_to(at(multiplier, lives), len(lives)).copy()
        lengths = self.lengths.take(self.row_entries)
        return first_certain_deaths(self.rates, lengths, self.row_of.take(lives), from_year, multipliers)


class RateFinder:
    """Looks rates up as the valuation of one contract does, but for many lives at once."""

    def __init__(self, valuation_date: date | None, context: Context) -> None:
        self._date, self._context = valuation_date, context
        self._known: dict[tuple[int, int, bool], Floats] = {}

    def tabulated(self, source: TableSource, age: int, continues: bool) -> Floats:
        """Give a table's rates for every policy year, with NaN where it has none. It may `continue` its last rate."""
        key = (id(source), age, continues)
        if key not in self._known:
            table = source.table(self._context)
            rates = table.rates_from_issue(age)
            if isinstance(source, DecrementShock) and table.ends_with_survivors:
                # The year in which cover for life ends has a rate of 1 under any shock, so any figure serves for it.
                rates = np.append(rates, rates[-1:])
            rates = rates[:YEARS]
            padding = rates[-1] if continues and len(rates) else np.nan
            self._known[key] = np.concatenate((rates, np.full(YEARS - len(rates), padding)))
        return self._known[key]

    def lapse(self, tables: Sequence[Table], lives: Entries) -> Rows:
        """Without `tables` there are no lapses."""
        entry_of, entry_cases, entry_ages = lives
        tabulated = (
            self._tabulate(tables, entry_cases, entry_ages, True) if tables else np.zeros((len(entry_ages), YEARS))
        )
        multipliers = np.array([table.multiplier for table in tables] or [1.0]).take(entry_cases, mode="clip")
        rates = np.where(tabulated == 1.0, 1.0, np.minimum(tabulated * multipliers[:, None], 1.0))
        entries = np.arange(len(entry_ages))
        by_entry = entry_cases, entry_ages, tabulated, np.zeros(len(entries), dtype=bool)
        return Rows(entry_of, entry_of, np.where(np.isnan(rates), 0.0, rates), entries, 0 * entries, *by_entry)

    def mortality(self, tables: Sequence[MortalityTable], lives: Entries, months: Integers, has_trend: bool) -> Rows:
        entry_of, entry_cases, entry_ages = lives
        tabulated = self._tabulate(tables, entry_cases, entry_ages, False)
        multipliers = np.array([table.multiplier for table in tables]).take(entry_cases, mode="clip")
        rates = np.where(tabulated == 1.0, np.inf, tabulated * multipliers[:, None])
        entries = np.arange(len(entry_ages))
        has_survivors = np.array([table.table(self._context).ends_with_survivors for table in tables])
        by_entry = entry_cases, entry_ages, tabulated, has_survivors.take(entry_cases, mode="clip")
        if not has_trend and not any(table.improvement for table in tables):
            return Rows(entry_of, entry_of, rates, entries, 0 * entries, *by_entry)
        if self._date is None:
            message = "Improvement and the trend risk need it. Give a date such as 2026-12-31."
            raise InputError.at("valuation_date", message)

        cohorts = first_calendar_year(self._date, months)
        earliest_cohort, earliest_needed = cohorts.min(), (cohorts + np.maximum(months, 0) // 12).min()
        keys, row_of = dense(entry_of * _SPAN + (cohorts - earliest_cohort))
        row_entries, first_years = keys // _SPAN, keys % _SPAN + earliest_cohort
        rows = Rows(row_of, entry_of, rates[row_entries], row_entries, first_years, *by_entry)
        lengths = rows.lengths
        for case, table in enumerate(tables):
            if table.improvement and len(chosen := np.flatnonzero(entry_cases[row_entries] == case)):
                # Rows are in order of case, so this is a slice. Years gone by may lie before the scale, and are not
                # used.
                block, years = slice(chosen[0], chosen[-1] + 1), np.arange(lengths[entry_cases == case].max())
                calendar = np.maximum(first_years[block, None] + years, earliest_needed)
                try:
                    factors = improved(
                        table, entry_ages[row_entries[block], None] + years, calendar, MORTALITY, self._context
                    )
                except InputError:
                    tabulated[entry_cases == case] = np.nan
                else:
                    rows.rates[block, : len(years)] *= np.maximum(factors, np.finfo(float).tiny)
        return rows

    def shocked_entries(self, shock: DecrementShock, rows: Rows, target: Target) -> Floats:
        """Give a table of shocked rates by entry. Lapse rates continue, and so does a closing rate."""
        as_given = (self.tabulated(shock, age, continues=True) for age in rows.ages.tolist())
        return np.array(
            [
                rates if target is Target.LAPSE or rates[-1] == 1.0 else self.tabulated(shock, age, continues=False)
                for age, rates in zip(rows.ages.tolist(), as_given, strict=True)
            ]
        )

    def trend(
        self, tables: Sequence[MortalityTable], rows: Rows, cases: Integers, shock: TrendShock, side: int
    ) -> Floats:
        """Give the trend's shares by row and policy year, for the rows of these `cases`."""
        assert self._date is not None
        shares, years = np.zeros(rows.rates.shape), np.arange(YEARS)
        for case in cases.tolist():
            chosen = np.flatnonzero(rows.cases[rows.row_entries] == case)
            ages, calendar = rows.ages[rows.row_entries[chosen], None] + years, rows.first_years[chosen, None] + years
            shares[chosen] = trend_shares(tables[case], shock, side, ages, calendar, self._date, self._context)
        return shares

    def _tabulate(self, tables: Sequence[Table], cases: Integers, ages: Integers, continues: bool) -> Floats:
        no_rates = np.full(YEARS, np.nan)
        entries = zip(cases.tolist(), ages.tolist(), strict=True)
        return np.array(
            [no_rates if case == NO_CASE else self.tabulated(tables[case], age, continues) for case, age in entries]
        )


@dataclass(frozen=True)
class BlockShocks:
    """The `ShockTables` of those policies of a block that take one case of the risks."""

    finder: RateFinder
    tables: Sequence[MortalityTable]
    rows: dict[Target, Rows]
    lives: np.ndarray
    """Marks those policies' lives."""

    def shocked_rates(self, name: str, shock: DecrementShock, target: Target) -> Floats:
        rows = self.rows[target]
        return np.nan_to_num(self.finder.shocked_entries(shock, rows, target))[rows.row_entries]

    def trend(self, shock: TrendShock, side: int) -> Floats:
        rows = self.rows[Target.MORTALITY]
        return self.finder.trend(
            self.tables,
            rows,
            dense(rows.cases[rows.entry_of[np.broadcast_to(self.lives, len(rows.entry_of))]])[0],
            shock,
            side,
        )
