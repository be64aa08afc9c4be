"""Durations, ages and terms that come from dates."""

import datetime
import itertools
import random

import pytest
from pytest import approx

from app.errors import InputError
from tests.calculations.outcomes import dataset
from tests.calculations.portfolio_valuation.requests import portfolio, simple
from tests.core.plain.dates import age_on, months_later


@pytest.mark.parametrize(
    ("issued", "months", "rounded"),
    [
        ("2026-01-01", 12, False),
        ("2025-12-31", 12, False),
        ("2026-06-30", 6, False),
        ("2026-06-10", 7, True),
        ("2027-04-01", -3, False),
    ],
)
def test_issue_dates_become_months_in_force(issued, months, rounded):
    common = {"steps_per_year": 12, "valuation_date": "2026-12-31", "assumptions.interest.rate": 0.05}
    by_date = simple([{"issue_date": issued, "duration_months": ..., "term_years": 2}], **common)
    assert by_date["totals"] == simple([{"duration_months": months, "term_years": 2}], **common)["totals"]
    assert ("durations_rounded" in by_date["warnings"]) == rounded


# The rate at each age is that age in thousandths, so a year's claims on a sum assured of 1,000 tell the age.
BY_AGE = {"assumptions.mortality": {"first_age": 0, "rates": [age / 1000 for age in range(100)]}}
BASES = ["last_birthday", "nearest_birthday", "next_birthday"]


@pytest.mark.parametrize("basis", BASES)
def test_dates_of_birth_become_ages_at_issue(basis):
    generator = random.Random(basis)
    births = [datetime.date(1980, 2, 29), datetime.date(1970, 8, 31), datetime.date(1964, 12, 31)]
    births += [datetime.date(1950, 1, 1) + datetime.timedelta(generator.randrange(15_000)) for _ in range(12)]
    # Every policy is issued after the valuation date, on or beside a birthday or a half-birthday.
    lives = [
        (born, months_later(born, 12 * (year - born.year) + months) + datetime.timedelta(days))
        for born, year, months, days in itertools.product(births, (2027, 2028), (0, 6), (-1, 0, 1))
    ]
    lines = [f"{born},{issued},1,1000,0" for born, issued in lives]
    points = dataset("\n".join(["Date of Birth,Issue Date,Term,Sum Assured,Annual Premium", *lines]))
    assumptions = {"mortality": BY_AGE["assumptions.mortality"], "interest": {"rate": 0}, "cost_of_capital": 0.06}
    request = {"model_points": {"dataset": "points"}, "assumptions": assumptions, "age_basis": basis}
    result = portfolio(request | {"valuation_date": "2026-06-30", "steps_per_year": 12}, datasets={"points": points})
    expected = [age_on(issued, born, basis) for born, issued in lives]
    assert [policy["pv_claims"] for policy in result["policies"]] == approx(expected)


def dated(row, **changes):
    """Value a policy that was issued on 2024-12-31 to a life of 44 and a half, two years later."""
    policy = {"issue_age": ..., "duration_months": ..., "birth_date": "1980-06-15", "issue_date": "2024-12-31"}
    settings = {"steps_per_year": 12, "valuation_date": "2026-12-31", "age_basis": "last_birthday"}
    return simple([policy | {"sum_assured": 1000, "premium": 0} | row], **settings | BY_AGE | changes)


@pytest.mark.parametrize(("today", "months"), [("2025-02-28", 2), ("2025-03-31", 3), ("2025-06-30", 6)])
def test_a_duration_gives_the_same_age_at_issue_at_every_month_end(today, months):
    row = {"birth_date": "1980-12-31", "term_years": 1}
    by_duration = dated(row | {"issue_date": ..., "duration_months": months}, valuation_date=today)
    # Issued on 2024-12-31, the life's 44th birthday.
    assert by_duration["totals"]["best_estimate"] == approx(1000 * (1 - 0.956 ** (1 - months / 12)))


@pytest.mark.parametrize(("basis", "ages"), list(zip(BASES, [(46, 41), (47, 41), (47, 42)], strict=True)))
def test_a_second_lifes_age_is_on_the_same_basis(basis, ages):
    row = {"second_birth_date": "1985-10-01", "lives": "first_death", "term_years": 3}
    assert dated(row, age_basis=basis)["totals"]["best_estimate"] == approx(sum(ages) - ages[0] * ages[1] / 1000)


@pytest.mark.parametrize(
    ("row", "basis", "months_left"),
    [
        ({"maturity_date": "2029-12-31"}, "last_birthday", 36),
        ({"maturity_date": "2027-06-30"}, "last_birthday", 6),
        ({"term_months": 31}, "last_birthday", 7),
        ({"term_to_age": 50}, "last_birthday", 48),
        ({"term_to_age": 50}, "next_birthday", 36),
        ({"term_years": 9, "premium_end_date": "2027-03-31"}, "last_birthday", 3),
        ({"term_years": 9, "premium_months": 29}, "last_birthday", 5),
        ({"term_years": 9, "premium_to_age": 48}, "nearest_birthday", 12),
        ({"term_years": 9, "premium_years": 999}, "last_birthday", 84),
    ],
)
def test_a_term_in_months_to_an_age_or_to_a_date(row, basis, months_left):
    result = dated(row | {"premium": 12}, age_basis=basis, **{"assumptions.mortality": {"rates": [0] * 9}})
    assert result["totals"]["present_values"]["premiums"] == approx(months_left)


def test_an_age_and_a_term_count_from_the_duration_before_it_is_rounded():
    """The policy was issued on 2024-06-30, to a life of 44, for four years. Its 30 months are rounded to 36."""
    row = {"issue_date": ..., "duration_months": 30, "birth_date": "1980-03-15", "maturity_date": "2028-06-30"}
    result = dated(row, steps_per_year=1, duration_rounding="nearest")
    assert result["totals"]["best_estimate"] == approx(44 + 3)


@pytest.mark.parametrize(("ends", "rounded"), [("2029-06-12", True), ("2029-06-30", False), ("9999-12-12", False)])
def test_a_term_to_a_date_is_not_rounded_in_silence(ends, rounded):
    assert ("durations_rounded" in dated({"maturity_date": ends})["warnings"]) == rounded


def test_dates_of_birth_need_an_age_basis():
    with pytest.raises(InputError, match=r"^age_basis"):
        dated({"term_years": 3}, age_basis=None)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"birth_date": "2025-01-01"}, "issue"),
        ({"second_birth_date": "2025-01-01", "lives": "first_death"}, "issue"),
        ({"second_issue_age": 40}, "a second life needs lives"),
        ({"lives": "last_death"}, "second life"),
        ({"second_issue_age": 40, "lives": "first_death", "survivor_share": 0.5}, "last_death"),
        ({"second_issue_age": 98, "lives": "last_death"}, "column second_issue_age: The table covers 2 policy years"),
        ({"joint_life": "N", "second_issue_age": 40, "lives": "first_death"}, "one life"),
        ({"term_years": ..., "maturity_date": "2020-12-31"}, "before the policy is issued"),
        ({"term_years": ..., "term_to_age": 40}, "before the policy is issued"),
        ({"term_years": 1}, "past the end of the cover"),
        ({"annuity": 10, "guarantee_years": 6}, "guarantee outlasts the term"),
        ({"premium": ..., "modal_premium": 10}, "mode"),
    ],
)
def test_a_row_that_contradicts_itself_is_a_bad_row_that_says_why(row, words):
    with pytest.raises(InputError) as caught:
        dated({"term_years": 5} | row)
    assert caught.value.faults[0].row == 1
    assert words in caught.value.faults[0].message


@pytest.mark.parametrize("row", [{"joint_life": "Y"}, {"premium": 10, "single_premium": 500}])
def test_a_column_that_contradicts_every_row_is_left_unread_and_the_run_is_unfit(row):
    assert dated({"term_years": 5} | row)["severities"] == {"columns_unread": "unfit"}
