"""Where each policy of a block stands at the valuation date: its duration, its ages, and the terms that its row
gives."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from app.calculations.inputs.policies.policy_terms import AgeBasis
from app.calculations.portfolios.columns import Columns, at, choose, compact, filled
from app.calculations.portfolios.lookup.dates import ages_at, issue_dates, months_between
from app.core.arrays import Floats, Integers
from app.core.timeline import MAX_YEARS
from app.fields import MAX_AGE
from app.readers.model_points.columns import NEWER_FIELD

BETWEEN_STEPS = 'falls between steps. Set steps_per_year to 12, or duration_rounding to "nearest".'
BIRTH_DATES = {
    "issue_age": f"{NEWER_FIELD}birth_date",
    f"{NEWER_FIELD}second_issue_age": f"{NEWER_FIELD}second_birth_date",
}
_MOST_MONTHS_AHEAD = 600


class Problem(NamedTuple):
    """A reason why some policies cannot be valued."""

    marked: np.ndarray
    column: str
    """The stored name of the column to blame."""
    explanation: str | Callable[[int], str]
    """A sentence that starts in lower case, or a function that gives one for the policy at an index."""


@dataclass(frozen=True)
class Positions:
    """Each array is by policy. A term is in months from issue: NaN if the row gives none, and infinite for life."""

    months: Integers
    """The time in force, which is a whole number of steps."""
    left_over: np.ndarray
    """1 if the policy has really been in force for longer than that, −1 if for less, and otherwise 0."""
    rounded: np.ndarray
    """Marks a policy whose duration or term was rounded."""
    already_issued: np.ndarray
    """Marks a policy that has been issued, although its duration is rounded to 0."""
    ages: Integers
    second_ages: Floats
    """NaN for a policy with one life."""
    term_months: Floats
    premium_months: Floats
    step_months: int
    rounds: bool
    """Whether a term between steps moves to the nearest one. Otherwise it is a problem."""
    problems: list[Problem]


def positions(
    columns: Columns, valuation_date: date | None, age_basis: AgeBasis | None, step_months: int, rounds: bool
) -> Positions:
    """If the request `rounds`, a duration between steps moves to the nearest. Otherwise it is a problem."""
    has_dates = "issue_date" in columns and valuation_date is not None
    if has_dates:
        assert valuation_date is not None
        given, rounded, left_over = months_between(columns.rows["issue_date"], valuation_date)
        is_issued = (columns.rows["issue_date"] < valuation_date).to_numpy()
    else:
        given = columns.numbers("duration_months", 0.0)
        rounded, left_over = np.zeros(1, dtype=bool), np.zeros(1, dtype=np.int8)
        is_issued = compact(given > 0) if rounds else np.zeros(1, dtype=bool)
    months = given_months = np.broadcast_to(given, columns.height).astype(np.int64)
    off_step = months % step_months != 0 if step_months > 1 else np.zeros(1, dtype=bool)
    if rounds and off_step.any():
        months = (months + step_months // 2) // step_months * step_months
        left_over = np.where(off_step, np.sign(given - months), left_over)
        rounded = rounded | off_step
    out_of_range = (months < -_MOST_MONTHS_AHEAD) | (months > 12 * MAX_YEARS)
    duration = "issue_date" if has_dates else "duration_months"
    problems = [
        Problem(out_of_range, duration, f"it is over {MAX_YEARS} years ago, or over 50 years ahead."),
        Problem(off_step & (not rounds), duration, lambda index: f"month {months[index]} {BETWEEN_STEPS}"),
    ]
    if out_of_range.any():
        months = np.where(out_of_range, 0, months)

    @cache
    def issued() -> pl.Series:
        """Give the issue dates. Those that follow from a duration take it as given, before any rounding."""
        assert valuation_date is not None, "BookBuilder requires it with any column of dates"
        if has_dates:
            return columns.rows["issue_date"]
        return issue_dates(valuation_date, np.where(out_of_range, 0, given_months))

    def age(name: str) -> Floats:
        ages = columns.numbers(name)
        if (born := BIRTH_DATES[name]) not in columns:
            return ages
        assert age_basis is not None, "BookBuilder requires it with dates of birth"
        ages = filled(ages, ages_at(columns.rows[born], issued(), age_basis))
        problems.append(Problem(ages < 0, born, "the life was born after the policy was issued."))
        problems.append(Problem(ages > MAX_AGE, born, f"the life was over {MAX_AGE} at issue. Check the century."))
        return np.clip(ages, 0, MAX_AGE)

    def term(years: str, to_age: str, end_date: str, event: str) -> Floats:
        nonlocal rounded
        in_months = 12.0 * columns.numbers(years)
        for name in (name for name in (NEWER_FIELD + to_age, NEWER_FIELD + end_date) if name in columns):
            if name.endswith("age"):
                stated = 12.0 * (columns.numbers(name) - ages)
            else:
                stated, is_inexact, odd_days = months_between(issued(), columns.rows[name])
                rounded = rounded | (is_inexact & (odd_days != 0) & np.isnan(in_months) & (stated <= 12 * MAX_YEARS))
            used = choose(np.isnan(in_months), stated, np.nan)
            problems.append(Problem(used < 0, name, f"{event} before the policy is issued."))
            in_months = filled(in_months, np.maximum(used, 0.0))
        # A date such as 9999-12-31 stands for life.
        return choose(in_months > 12 * MAX_YEARS, np.inf, np.round(in_months))

    first_ages, second_ages = map(age, BIRTH_DATES)
    lacks_age = compact(np.isnan(first_ages))
    problems.append(Problem(lacks_age, BIRTH_DATES["issue_age"], "the life needs a date of birth or an age."))
    ages = choose(lacks_age, 0.0, first_ages).astype(np.int64)
    term_months = term("term_years", "term_to_age", "maturity_date", "cover ends")
    premium_months = term("premium_years", "premium_to_age", "premium_end_date", "premiums end")
    if step_months > 1:
        off_term = np.isfinite(term_months) & (np.nan_to_num(term_months, posinf=0.0) % step_months != 0)
        stated_term = term_months
        if rounds:
            term_months, rounded = np.floor(term_months / step_months + 0.5) * step_months, rounded | off_term
        else:
            problems.append(
                Problem(off_term, "term_years", lambda index: f"month {at(stated_term, index):g} {BETWEEN_STEPS}")
            )
    already_issued = is_issued & (months == 0) if is_issued.any() else is_issued[:1]
    return Positions(
        months=months,
        left_over=left_over,
        rounded=rounded,
        already_issued=already_issued,
        ages=ages,
        second_ages=second_ages,
        term_months=term_months,
        premium_months=premium_months,
        step_months=step_months,
        rounds=rounds,
        problems=problems,
    )
