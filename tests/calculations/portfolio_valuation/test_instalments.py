"""Rounding a duration keeps each instalment on its true side of the valuation date."""

import datetime
import random

import pytest
from pytest import approx

from tests.calculations.portfolio_valuation.requests import portfolio
from tests.core.plain.dates import months_later

TODAY = datetime.date(2026, 12, 31)
TERM = 6


def issue_dates(seed):
    """Give dates that are not the first or last of a month, with many beside an anniversary."""
    generator = random.Random(seed)
    months = [1, 12, 1, 12, *range(1, 13)] * 3
    return [datetime.date(generator.randint(2023, 2026), month, generator.randint(2, 27)) for month in months] + [
        datetime.date(2024, 12, 30),
        datetime.date(2025, 3, 29),
    ]


def undiscounted(rows, steps_per_year, today=TODAY, **assumptions):
    """With no decrements and no interest, a present value is the sum of the instalments that are still to come."""
    basis = {"mortality": {"rates": [0] * TERM}, "interest": {"rate": 0}, "cost_of_capital": 0.06} | assumptions
    request = {"valuation_date": str(today), "steps_per_year": steps_per_year, "duration_rounding": "nearest"}
    rows = [{"issue_age": 60, "term_years": TERM} | row for row in rows]
    return portfolio(request | {"model_points": {"rows": rows}, "assumptions": basis})["policies"]


STEPS_AND_FREQUENCIES = [(12, 12), (12, 4), (12, 2), (12, 1), (4, 4), (4, 1), (1, 1)]


@pytest.mark.parametrize(("steps_per_year", "frequency"), STEPS_AND_FREQUENCIES)
def test_the_premiums_left_are_those_that_fall_due_after_today(steps_per_year, frequency):
    dates = issue_dates(frequency)
    terms = {"sum_assured": 1000, "premium": 120, "premium_frequency": frequency}
    rows = [terms | {"issue_date": str(issued)} for issued in dates]
    policies = undiscounted(rows, steps_per_year, expense={"commission": [0.5, 0.1]})
    for issued, policy in zip(dates, policies, strict=True):
        left = [month for month in range(0, 12 * TERM, 12 // frequency) if months_later(issued, month) >= TODAY]
        assert policy["pv_premiums"] == approx(120 / frequency * len(left)), issued
        commission = sum(120 / frequency * (0.5 if month < 12 else 0.1) for month in left)
        assert policy["pv_commissions"] == approx(commission), issued


@pytest.mark.parametrize("deferral_years", [0, 2])
@pytest.mark.parametrize("timing", ["advance", "arrears"])
@pytest.mark.parametrize(("steps_per_year", "frequency"), STEPS_AND_FREQUENCIES)
def test_an_escalating_annuity_pays_each_instalment_that_is_left(steps_per_year, frequency, timing, deferral_years):
    dates, period = issue_dates(frequency), 12 // frequency
    terms = {"annuity": 120, "annuity_frequency": frequency, "annuity_timing": timing, "escalation": 0.1}
    rows = [terms | {"deferral_years": deferral_years, "issue_date": str(issued)} for issued in dates]
    for issued, policy in zip(dates, undiscounted(rows, steps_per_year), strict=True):
        stated_year = max(TODAY.year - issued.year, deferral_years)
        starts = range(12 * deferral_years, 12 * TERM, period)
        left = [start for start in starts if months_later(issued, start + period * (timing == "arrears")) > TODAY]
        expected = sum(120 / frequency * 1.1 ** (start // 12 - stated_year) for start in left)
        assert policy["pv_annuities"] == approx(expected), issued


@pytest.mark.parametrize("today", ["2026-02-28", "2028-02-28", "2028-02-29", "2026-06-15", "2026-12-30", "2027-01-01"])
def test_instalments_follow_the_calendar_on_any_valuation_date(today):
    today = datetime.date.fromisoformat(today)
    dates = [datetime.date(2024, month, day) for month in (1, 2) for day in (2, 14, 15, 16, 27, 28)]
    dates += [datetime.date(2024, 1, 29), datetime.date(2024, 1, 30)]
    terms = {"premium": 12, "premium_frequency": 12, "annuity": 12, "annuity_frequency": 12}
    rows = [terms | {"annuity_timing": "arrears", "issue_date": str(issued)} for issued in dates]
    for issued, policy in zip(dates, undiscounted(rows, 12, today), strict=True):
        due = [months_later(issued, month) for month in range(12 * TERM + 1)]
        assert policy["pv_premiums"] == approx(sum(day >= today for day in due[:-1])), issued
        assert policy["pv_annuities"] == approx(sum(day > today for day in due[1:])), issued


@pytest.mark.parametrize(("steps_per_year", "issued"), [(12, "2021-01-10"), (1, "2021-05-20")])
def test_an_annuity_that_is_rounded_up_to_its_end_still_owes_its_last_instalment(steps_per_year, issued):
    terms = {"annuity": 500, "annuity_frequency": 1, "annuity_timing": "arrears", "escalation": 0.1, "count": 3}
    rows = [terms | {"issue_date": day} for day in (issued, "2020-12-20", "2021-12-20")]
    assert [policy["best_estimate"] for policy in undiscounted(rows, steps_per_year)] == approx([1500, 0, 1500])


def test_a_premium_that_is_due_on_the_valuation_date_is_still_to_come():
    rows = [{"sum_assured": 1000, "premium": 120, "premium_frequency": 12, "issue_date": "2025-06-30"}]
    assert undiscounted(rows, 12)[0]["pv_premiums"] == approx(10 * (72 - 18))


def test_the_expense_on_a_single_premium_is_paid_with_it():
    terms = {"sum_assured": 1000, "premium": 600, "premium_frequency": "single"}
    rows = [terms | {"duration_months": months} for months in (0, 3)]
    policies = undiscounted(rows, 12, expense={"per_premium": 0.02})
    assert [policy["pv_expenses"] for policy in policies] == approx([12, 0])
