"""What a product pays, and what is said of one that may not be meant so."""

import pytest
from pytest import approx

from app.errors import InputError
from tests.calculations.portfolio_valuation.requests import simple
from tests.samples import calculate, request_of


def test_products_known_by_name():
    rows = [
        {"product": "Term", "term_years": 2},
        {"product": "Whole life"},
        {"product": "ENDOWMENT", "term_years": 2},
        {"product": "immediate-annuity"},
        {"product": "deferred_annuity", "deferral_years": 2},
        {"product": "Term to 100", "premium": 10},
        {"product": "to 61", "premium": 10},
    ]
    result = simple(rows, products={"to 61": {"premium_to_age": 61, "term_years": 2}})
    assert [policy["best_estimate"] for policy in result["policies"]] == approx([28, 100, 100, 262, 72, 73.8, 18])
    assert list(result["warnings"]) == ["premiums_blank", "implausible_mortality"]


class TestWhatAProductPays:
    """One policy, by hand: no interest, and a mortality of 10% in each of two years."""

    def valued(self, row, products=None, **assumptions):
        basis = {"mortality": {"rates": [0.1, 0.1]}, "interest": {"rate": 0}, "cost_of_capital": 0.06} | assumptions
        request = {
            "model_points": {
                "rows": [{"issue_age": 70, "product": "bespoke", "sum_assured": 1000, "duration_months": 0} | row]
            }
        }
        result = calculate("/v1/portfolio-valuations", request | {"assumptions": basis, "products": products or {}})
        return {kind: worth for kind, worth in result["totals"]["present_values"].items() if worth}, result["warnings"]

    def test_defining_a_built_in_product_changes_only_what_is_given(self):
        found, _ = self.valued({"product": "endowment"}, {"endowment": {"term_years": 2}})
        assert found == approx({"claims": 190, "maturities": 810})
        found, _ = self.valued({"product": "deferred_annuity"}, {"deferred_annuity": {"deferral_years": 1}})
        assert found == approx({"annuities": 900})

    def test_a_sum_assured_that_stands_for_an_annuity_is_not_paid_on_death(self):
        assert self.valued({}, {"bespoke": {"annuity": 1}})[0] == approx({"annuities": 1900})
        assert self.valued({"annuity": 10}, {"bespoke": {"annuity": 1}})[0] == approx({"annuities": 19, "claims": 1000})

    def test_a_premium_schedule_takes_the_sum_assured_only_with_no_premium_column(self):
        found, warnings = self.valued({}, {"bespoke": {"premium": 0.01}})
        assert found["premiums"] == approx(19)
        assert {"premiums_from_sum_assured", "whole_life_assumed"} <= warnings.keys()
        assert "premiums" not in self.valued({"premium": None}, {"bespoke": {"premium": 1}})[0]

    @pytest.mark.parametrize(
        "row",
        [
            {"product": "term", "surrender_value": 0},
            {"product": "term", "surrender_value": 5},
            {"product": "endowment", "death_benefit": 1000},
            {"product": "immediate_annuity", "death_benefit": 1000},
        ],
    )
    def test_a_benefit_with_no_amount_is_a_bad_row(self, row):
        with pytest.raises(InputError, match="Row 1, column sum_assured"):
            self.valued(row | {"sum_assured": None, "term_years": 2})

    def test_annuities_that_lapse_for_nothing_are_warned_of(self):
        row, lapse = {"product": "deferred_annuity", "deferral_years": 1}, {"rates": [0, 0.05]}
        assert "annuity_lapses" in self.valued(row | {"term_years": 2}, lapse=lapse)[1]
        assert "annuity_lapses" not in self.valued(row, lapse={"rates": [0.05, 0]})[1]
        alone = request_of("term-life", {"contract.annuity": 1, "assumptions.lapse": lapse})
        assert "from projection year 2" in calculate("/v1/valuations", alone)["warnings"]["annuity_lapses"]

    def test_shocked_rates_that_miss_a_lifes_rating_are_warned_of(self):
        risks = {"mortality": {"shock": {"rates": [0.11, 0.11]}}}
        assert "shock_not_rated" in self.valued({"term_years": 2, "mortality_multiplier": 1.05}, risks=risks)[1]
        assert "shock_not_rated" not in self.valued({"term_years": 2}, risks=risks)[1]

    def test_a_life_product_that_also_pays_an_income_keeps_its_death_benefit(self):
        row = {"product": "endowment", "term_years": 2}
        found, _ = self.valued(row, {"endowment": {"annuity": [0, 0.2], "maturity_benefit": 0.8}})
        assert found == approx({"claims": 190, "annuities": 180, "maturities": 648})

    @pytest.mark.parametrize(("nothing", "doubt"), [(0, set()), (None, {"no_premiums"})])
    def test_a_schedule_of_nothing_changes_nothing_else(self, nothing, doubt):
        found, warnings = self.valued({}, {"bespoke": {"annuity": nothing, "premium": nothing}})
        assert (found, warnings.keys()) == ({"claims": 1000}, {"whole_life_assumed", "table_closed"} | doubt)

    def test_a_life_annuity_deferred_past_the_table_is_warned_of(self):
        found, warnings = self.valued({"product": "deferred_annuity", "deferral_years": 10})
        assert (found, "annuity_never_starts" in warnings) == ({}, True)

    def test_null_is_as_if_not_given(self):
        found, _ = self.valued({"product": "endowment"}, {"endowment": {"term_years": 2, "maturity_benefit": None}})
        assert found == approx({"claims": 190, "maturities": 810})

    @pytest.mark.parametrize(
        ("row", "products", "code"),
        [
            ({"sum_assured": None, "surrender_value": 500}, {"bespoke": {}}, "no_benefit"),
            ({}, {"bespoke": {"death_benefit": 0}}, "no_benefit"),
            ({"product": "term", "term_years": 0}, {}, "no_benefit"),
            ({"product": "immediate_annuity", "annuity": 10}, {}, "sum_assured_unused"),
            ({"product": "immediate_annuity", "annuity": 10}, {"immediate_annuity": {"death_benefit": 1}}, None),
            ({"product": "immediate_annuity"}, {}, None),
            ({"product": "immediate_annuity", "premium": 9, "premium_years": 3}, {}, "premium_taken_as_price"),
            ({"product": "immediate_annuity", "premium": 9, "premium_frequency": "M"}, {}, "premium_taken_as_price"),
            ({"product": "immediate_annuity", "premium": 9, "premium_years": 1}, {}, None),
            ({"product": "immediate_annuity", "premium": 0, "premium_frequency": "M"}, {}, None),
            ({"product": "deferred_annuity", "deferral_years": 2}, {}, "annuity_never_starts"),
            ({"product": "endowment"}, {"endowmnet": {"surrender_value": 0.5}}, "products_unused"),
            ({"product": "term"}, {"term": {"escalation": 0.05}}, "escalation_without_annuity"),
            ({"product": "immediate_annuity"}, {"immediate_annuity": {"escalation": 0.05}}, None),
            ({"product": "Whole life"}, {"WHOLE_LIFE": {"surrender_value": 0.5}}, None),
        ],
    )
    def test_an_amount_or_a_product_that_comes_to_nothing_is_warned_of(self, row, products, code):
        assert list(self.valued({"term_years": 2, "premium": 5} | row, products)[1]) == ([code] if code else [])

    @pytest.mark.parametrize(
        "row",
        [
            {"product": "whole_life", "term_years": 0},
            {"product": "immediate_annuity", "term_years": 0},
        ],
    )
    def test_a_term_that_leaves_no_time_for_the_benefit_is_a_bad_row(self, row):
        with pytest.raises(InputError, match=r"column term_years: .* leave it blank"):
            self.valued(row)

    @pytest.mark.parametrize(("surrender", "warned"), [([1, 0], True), ([0, 1], False)])
    def test_a_surrender_value_counts_only_in_its_own_years(self, surrender, warned):
        products = {"deferred_annuity": {"deferral_years": 1, "surrender_value": surrender}}
        _, warnings = self.valued({"product": "deferred_annuity"}, products, lapse={"rates": [0.05]})
        assert ("annuity_lapses" in warnings) == warned

    def test_durations_between_steps_get_one_piece_of_advice(self):
        with pytest.raises(InputError) as caught:
            self.valued({"product": "whole_life", "duration_months": 6})
        assert [fault.field for fault in caught.value.faults] == ["model_points", "model_points", "steps_per_year"]

    def test_a_policy_that_no_case_matches_is_named_by_its_attribute(self):
        with pytest.raises(InputError, match="Row 1, column sex: No case matches"):
            self.valued({"sex": "M"}, mortality={"cases": [{"when": {"sex": "F"}, "rates": [0.1]}]})
