"""Components that are given, regions, the buffer and the ratios."""

import numpy as np
import pytest
from pytest import approx

from app.errors import InputError
from tests.calculations.licat_capital.requests import BOOK, GIVEN, ROUTE, TWO_YEARS, licat
from tests.calculations.outcomes import dataset, run
from tests.samples import changed


def given(**components):
    return {name: {"requirement": whole, "level_and_trend": part} for name, (whole, part) in components.items()}


def with_columns(**columns):
    """Give the example's book with more columns, each a list with a value for each row."""
    rows = BOOK["model_points"]["rows"]
    rows = [row | {name: values[index] for name, values in columns.items()} for index, row in enumerate(rows)]
    return changed(BOOK, {"model_points.rows": rows})


def test_the_guidelines_example_in_section_11_2_4():
    components = given(
        mortality=(1_000_000, 700_000),
        longevity=(3000, 3000),
        morbidity_incidence=(50_000, 10_000),
        morbidity_termination=(2500, 1000),
        lapse_sensitive=(300_000, 150_000),
        lapse_supported=(100_000, 40_000),
        segregated_fund_lapse_sensitive=(200_000, 0),
        segregated_fund_lapse_supported=(400_000, 0),
        expense=(10_000, 0),
    )
    result = licat({"components": components, "credit_and_market": 275_000, "property_and_casualty": 25_000})
    found = [result[name] for name in ("insurance", "diversified", "undiversified", "adjusted")]
    assert found == approx([955_693, 1_118_834, 2_365_500, 1_982_800], abs=1)


def test_insurance_is_never_below_its_largest_risk():
    assert licat({"components": given(lapse_sensitive=(100, 0), lapse_supported=(50, 0))})["insurance"] == 100


def test_regions_are_not_diversified_and_the_ratios_count_seventy_percent_of_allowances_as_core():
    request = {
        "components": given(mortality=(100, 60)),
        "other_regions": [{"region": "japan", "components": given(longevity=(50, 50))}],
        "operational_risk": 60,
        "credits": 10,
        "available_capital": {"tier_1": 70, "tier_2": 30},
        "surplus_allowance": 80,
        "eligible_deposits": 20,
    }
    result = licat(request)
    assert (result["adjusted"], result["base_solvency_buffer"]) == approx((150, 200))
    assert result["ratios"] == approx({"total": 1.0, "core": 0.7, "surplus_allowance": 80})
    assert "no credit_and_market" in result["warnings"]["buffer_incomplete"]
    assert (
        "minimum of 55%"
        in licat(request, {"available_capital": {"tier_1": 20, "tier_2": 90}})["warnings"]["ratio_below_target"]
    )


def test_given_risks_join_the_projected_ones_today_but_not_their_run_off():
    alone = licat(TWO_YEARS)
    morbidity = given(morbidity_incidence=(4000, 1000))
    joined = licat(TWO_YEARS, {"components": morbidity, "available_capital.tier_1": 50_000})
    mortality = {name: alone["components"]["mortality"][name] for name in ("requirement", "level_and_trend")}
    assert joined["adjusted"] == approx(licat({"components": morbidity | {"mortality": mortality}})["adjusted"])
    assert joined["ratios"]["surplus_allowance"] == joined["risk_adjustment"] == alone["risk_adjustment"]


def test_a_book_in_two_regions_is_the_sum_of_each_alone():
    book = with_columns(region=["Canada", "Japan", None, "japan"])
    rows, whole = book["model_points"]["rows"], licat(book)
    parts = [licat(book, {"model_points.rows": rows[start::2]}) for start in (0, 1)]
    assert [region["region"] for region in whole["regions"]] == ["canada", "japan"]
    assert whole["regions"] == [part["regions"][0] for part in parts]
    for name in ("adjusted", "risk_adjustment"):
        assert whole[name] == approx(sum(part[name] for part in parts))


def test_a_column_of_provinces_is_not_taken_for_regions():
    result = licat(with_columns(region=["Ontario"] * 4))
    assert result["adjusted"] == licat(BOOK)["adjusted"]
    assert "'Ontario'" in result["warnings"]["region_not_recognised"]


def test_a_column_of_provinces_that_moves_some_policies_to_another_region_needs_checking():
    book = with_columns(region=["Ontario", "Other", "Quebec", "Quebec"])
    result = run(ROUTE, book | {"region": "canada", "runoff": False})
    assert result["severities"]["region_not_recognised"] == "check"
    assert "'Other' were taken for LICAT's regions" in result["warnings"]["region_not_recognised"]


def test_a_column_can_say_which_annuities_are_registered():
    by_column = licat(with_columns(registered=["N", None, "no", "Yes"]))
    assert by_column["adjusted"] == licat(BOOK, {"registered": True})["adjusted"] < licat(BOOK)["adjusted"]
    assert "registered_unused" in licat(BOOK, {"registered_when": {"product": "term"}})["warnings"]


def test_sets_are_by_product_however_it_is_spelt_and_keep_annuities_apart():
    term = BOOK["model_points"]["rows"][0]
    halves = [term | {"count": 15_000}, term | {"count": 15_000, "product": "TERM"}]
    assert licat(BOOK, {"model_points.rows": halves})["adjusted"] == approx(
        licat(BOOK, {"model_points.rows": [term]})["adjusted"]
    )
    assert [one["name"] for one in licat(BOOK, {"sets_by": []})["sets"]] == ["insurance", "annuities"]


def test_a_file_in_several_parts_is_designated_as_a_whole(monkeypatch):
    monkeypatch.setattr("app.readers.model_points.PART_ROWS", 3)
    names = ["product", "issue_age", "duration_months", "term_years", "count", "sum_assured", "premium"]
    rows = [row | {"count": row["count"] / 2} for row in BOOK["model_points"]["rows"]] * 2
    text = "\n".join(
        ",".join(map(str, line)) for line in [names, *([row.get(name, "") for name in names] for row in rows)]
    )
    file = dataset(text)
    result = run(ROUTE, BOOK | {"model_points": {"dataset": "book"}}, {"book": file})
    assert len(file.content.parts) == 3
    np.testing.assert_allclose(result["runoff"]["requirement"], licat(BOOK)["runoff"]["requirement"], rtol=1e-9)


def test_policies_that_are_not_yet_issued_or_have_ended():
    assert "future_business" in licat(TWO_YEARS, {"contract.duration_months": -12})["warnings"]
    ended = licat(TWO_YEARS, {"contract.duration_months": 24})
    assert (ended["adjusted"], ended["risk_adjustment"]) == (0, 0)


@pytest.mark.parametrize(
    ("request_", "changes", "says"),
    [
        ({}, {}, "or give components"),
        (GIVEN, {"components.mortality.level_and_trend": 5e7}, "cannot be larger"),
        (GIVEN, {"components.expense.level_and_trend": 1}, "level_and_trend of expense to 0"),
        (GIVEN, {"components.mortalty.requirement": 1}, "mortality"),
        (GIVEN, {"sets_by": ["product"]}, "sets_by has no use without policies"),
        (GIVEN, {"available_capital": ...}, "surplus_allowance has no use"),
        (GIVEN, {"credits": 1e12}, "more than the whole requirement"),
        (GIVEN, {"other_regions": [{"region": "canada"}]}, "canada is listed 2 times"),
        (BOOK, {"components.mortality.requirement": 1}, "components.mortality: .* it is projected"),
        (BOOK, {"sets_by": ["plan"]}, "sets_by: The model points have no column plan"),
        (BOOK, {"region_by": "product"}, "region_by: This column has .* The regions are canada"),
        (BOOK, {"region": "quebec"}, "united_states"),
        (BOOK, {"assumptions": ...}, "Give assumptions"),
        (with_columns(registered=["N", "N", "N", "maybe"]), {}, "registered has 'maybe'"),
        (TWO_YEARS, {"sets_by": ["plan"]}, "no attribute plan"),
    ],
)
def test_bad_input_names_its_cause(request_, changes, says):
    with pytest.raises(InputError, match=says):
        licat(request_, changes)
