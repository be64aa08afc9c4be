"""Durations, ages and terms from the dates in a block of model points."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from app.calculations.inputs.policies.policy_terms import AgeBasis
from app.core.arrays import Floats, Integers

_DAYS_IN_MONTH = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_DAYS_IN_AN_AVERAGE_MONTH, _MOST_DAYS = 30.4, 31


class _Parts(NamedTuple):
    """Dates as months since the year 0, and days of the month. Both are NaN for a blank."""

    months: Floats
    days: Floats

    @classmethod
    def of(cls, dates: pl.Series) -> "_Parts":
        months = 12 * dates.dt.year() + dates.dt.month() - 1
        return cls(months.cast(pl.Float64).to_numpy(), dates.dt.day().cast(pl.Float64).to_numpy())


class WholeMonths(NamedTuple):
    months: Floats
    is_inexact: np.ndarray
    """Marks a period that is more than a day from a whole number of months."""
    left_over: np.ndarray
    """1 if the true period is longer, −1 if it is shorter, and otherwise 0. A period is whole if each of its dates is
    the first or the last day of a month."""


def months_between(earlier: pl.Series, later: pl.Series | date) -> WholeMonths:
    """Give the nearest whole number of months between dates. The last day of a month counts as the start of the next.

    >>> found = months_between(pl.Series([date(2026, 6, 30), date(2026, 6, 10), date(2026, 6, 20)]), date(2026, 12, 31))
    >>> found.months.tolist(), found.left_over.tolist()
    ([6.0, 7.0, 6.0], [0, -1, 1])
    """
    later = pl.Series([later]) if isinstance(later, date) else later
    start, end = (_Parts.of(dates + timedelta(days=1)) for dates in (earlier, later))
    odd_days = end.days - start.days
    odd_month = np.round(odd_days / _DAYS_IN_AN_AVERAGE_MONTH)
    is_inexact = (np.abs(odd_days) > 1) & (np.abs(odd_days) < 29)
    months = end.months - start.months + odd_month

    # The whole months run out on the day of the month on which they began. That is the last day of the month if they
    # began on a last day, or if the month is too short.
    began_on_last_day, today = start.days == 1, _Parts.of(later)
    due_month = start.months - began_on_last_day + months
    due_day = np.minimum(
        np.where(began_on_last_day, _MOST_DAYS, start.days - 1), np.where(end.days == 1, today.days, _MOST_DAYS)
    )
    excess = (_MOST_DAYS * (today.months - due_month) + today.days - due_day) * ((start.days > 2) | (end.days > 2))
    return WholeMonths(months, is_inexact, (excess > 0).astype(np.int8) - (excess < 0))


def issue_dates(valuation_date: date, duration_months: Integers) -> pl.Series:
    """Give the dates that are so many months before the valuation date.

    From the last day of a month they are last days too, so that a policy has one issue date at every quarter-end.
    """
    offsets = pl.Series(-duration_months).cast(pl.String) + "mo"
    dates = pl.select(pl.lit(valuation_date).dt.offset_by(pl.lit(offsets))).to_series()
    return dates.dt.month_end() if (valuation_date + timedelta(days=1)).day == 1 else dates


def ages_at(births: pl.Series, dates: pl.Series, basis: AgeBasis) -> Floats:
    """Give each life's age on a date, or NaN without a date of birth.

    Someone born on 29 February has a birthday on 28 February in other years. The nearest birthday is the next one from
    six months after the last.

    >>> born, issued = pl.Series([date(1980, 2, 29)] * 2), pl.Series([date(2019, 2, 28), date(2019, 8, 29)])
    >>> ages_at(born, issued, "last_birthday").tolist(), ages_at(born, issued, "nearest_birthday").tolist()
    ([39.0, 39.0], [39.0, 40.0])
    """
    born, now = _Parts.of(births), _Parts.of(dates)
    last_day = _DAYS_IN_MONTH[(now.months % 12).astype(np.int64) + 1]
    last_day += (last_day == 28) & dates.dt.is_leap_year().to_numpy()
    whole_months = now.months - born.months - (now.days < np.minimum(born.days, last_day))
    months_added = {"last_birthday": 0, "nearest_birthday": 6, "next_birthday": 12}[basis]
    ages: Floats = np.where(whole_months < 0, -1.0, np.floor((whole_months + months_added) / 12))
    return ages
