"""Movements that can be followed by hand, and runs that cannot be matched."""

import pytest
from pytest import approx

from app.errors import InputError
from tests.calculations.earlier_runs import History
from tests.calculations.movement.quarters import NOTHING, explained, pair
from tests.calculations.outcomes import dataset
from tests.samples import changed

ROW = {"policy_id": "A", "issue_age": 60, "term_years": 2, "duration_months": 0, "sum_assured": 1000}
ROW |= {"premium": 50, "count": 1}
OPENING = {
    "model_points": {"rows": [ROW]},
    "valuation_date": "2025-12-31",
    "method": "prospective",
    "assumptions": {
        "mortality": {"rates": [0.1, 0.2]},
        "interest": {"rate": 0},
        "cost_of_capital": 0.06,
        "risks": {"mortality": {"shock": {"relative": 0.5}}},
    },
}


def a_year_later(*rows, **changes):
    rows = [ROW | {"duration_months": 12} | row for row in rows]
    return changed(OPENING, {"valuation_date": "2026-12-31", "model_points.rows": rows} | changes)


def test_one_policy_for_a_year_by_hand():
    # A survivor is worth 200 − 50 after a year, and needs capital of 100, which costs 6.
    _, _, movement = explained(OPENING, a_year_later({}, {"policy_id": "B", "count": 2}))
    steps, disclosed = movement["steps"], movement["ifrs17"]
    assert steps["opening"]["best_estimate"] == approx(100 - 50 + 0.9 * 150)
    assert pair(steps["expected_cash_flows"]) == approx([50 - 100, 0])
    assert pair(steps["interest"]) == NOTHING
    assert pair(steps["experience"]["exits"]) == approx([0.1 * 150, 0.1 * 6])
    assert pair(steps["new_business"]) == pair(disclosed["new_contracts"]) == approx([2 * 150, 2 * 6])
    assert [disclosed[name]["fair_value"] for name in ("premiums", "benefits", "expenses")] == approx([50, -100, 0])
    assert (movement["months"], movement["net"], movement["warnings"]) == (12, None, {})


@pytest.mark.parametrize("count", [None, 0, 0.9])
def test_a_policy_that_matures_on_the_closing_date_is_paid_unless_the_closing_file_has_it(count):
    endowment = ROW | {"policy_id": "E", "term_years": 1, "maturity_benefit": 700, "sum_assured": 0, "premium": 0}
    others = [ROW | {"count": 0}]
    left = [endowment | {"duration_months": 12, "count": count}] * (count is not None)
    _, _, movement = explained(
        changed(OPENING, {"model_points.rows": [endowment, *others]}), a_year_later({"count": 0}, *left)
    )
    assert movement["steps"]["expected_cash_flows"]["best_estimate"] == approx(0 if count else -630)
    assert pair(movement["steps"]["experience"]) == NOTHING


def dated(valuation_date, rows):
    """Give a monthly valuation in which nobody dies, so that each amount can be read off the calendar."""
    changes = {"model_points.rows": rows, "assumptions.mortality.rates": [0, 0], "assumptions.expense.acquisition": 7}
    return changed(OPENING, changes) | {"valuation_date": valuation_date, "steps_per_year": 12}


DATED_ROW = {"policy_id": "A", "issue_age": 60, "term_years": 2, "sum_assured": 1000}


@pytest.mark.parametrize(
    ("opening", "closing", "issued", "premiums", "expenses"),
    [
        # The premiums of 30 April and 30 May. That of 30 June is still to come.
        ("2026-03-31", "2026-06-30", "2026-01-30", 20, 0),
        # Those of 30 September, October, November and December.
        ("2026-09-30", "2026-12-31", "2026-01-30", 40, 0),
        ("2026-09-30", "2026-12-31", "2026-12-30", 10, 7),
    ],
)
def test_a_premium_on_the_30th_is_in_the_period_that_the_calendar_gives(opening, closing, issued, premiums, expenses):
    rows = [DATED_ROW | {"issue_date": issued, "premium": 120, "premium_frequency": 12}]
    _, _, movement = explained(dated(opening, rows), dated(closing, rows))
    assert [movement["ifrs17"][name]["best_estimate"] for name in ("premiums", "expenses")] == approx(
        [premiums, -expenses]
    )
    assert [pair(movement["steps"][name]) for name in ("interest", "experience")] == [NOTHING] * 2


@pytest.mark.parametrize(("issued", "paid"), [("2024-03-25", 700), ("2024-04-10", 0)])
def test_a_policy_that_is_gone_days_before_it_would_mature_is_an_exit(issued, paid):
    other = DATED_ROW | {"issue_date": "2025-06-01"}
    endowment = DATED_ROW | {"policy_id": "E", "issue_date": issued, "maturity_benefit": 700}
    _, _, movement = explained(dated("2025-12-31", [other, endowment]), dated("2026-03-31", [other]))
    assert movement["ifrs17"]["benefits"]["best_estimate"] == approx(-paid)
    assert movement["steps"]["experience"]["exits"]["best_estimate"] == approx(paid - 700)


def test_an_alpha_of_1_in_place_of_one_that_was_lowered_is_a_change_of_risks():
    row = {"policy_id": "A", "issue_age": 60, "term_years": 40, "annuity": 100, "sum_assured": 0}
    basis = {"mortality.rates": [0.05] * 40, "risks.mortality.shock.relative": -0.8}
    opening = changed(OPENING, {f"assumptions.{path}": value for path, value in basis.items()})
    opening |= {"model_points": {"rows": [row]}, "method": "explicit"}
    before, after, movement = explained(opening, changed(opening, {"assumptions.risks.mortality.alpha": 1}))
    change = after["totals"]["margin"] - before["totals"]["margin"]
    assert change > 1
    assert pair(movement["steps"]["risks"]) == approx([0, change])
    assert pair(movement["steps"]["experience"]) == NOTHING


def test_two_runs_of_one_date_are_compared():
    _, _, movement = explained(OPENING, changed(OPENING, {"assumptions.mortality.rates": [0.1, 0.3]}))
    assert [name for name, line in movement["steps"].items() if pair(line) != NOTHING] == [
        "opening",
        "mortality",
        "closing",
    ]
    assert movement["steps"]["mortality"]["best_estimate"] == approx(0.9 * 100)


def test_a_treaty_that_a_product_gains_is_a_change_of_reinsurance():
    opening = changed(OPENING, {"model_points.rows": [ROW | {"product": "term"}]})
    closing = opening | {"products": {"term": {"reinsurance": {"type": "coinsurance", "share": 0.4}}}}
    before, _, movement = explained(opening, closing)
    assert pair(movement["ceded"]["steps"]["reinsurance"]) == approx([0.4 * each for each in pair(before["totals"])])
    assert pair(movement["net"]["steps"]["model_change"]) == pair(movement["steps"]["reinsurance"]) == NOTHING


def test_a_plan_that_is_renamed_with_its_treaty_changes_nothing():
    plan = {"like": "term", "reinsurance": {"type": "coinsurance", "share": 0.4}}
    opening = changed(OPENING, {"model_points.rows": [ROW | {"product": "OLD"}], "products": {"OLD": plan}})
    _, _, movement = explained(opening, a_year_later({"product": "NEW"}, products={"NEW": plan}))
    steps = movement["ceded"]["steps"]
    assert [pair(steps["experience"]["changed_data"]), pair(steps["reinsurance"])] == [NOTHING] * 2
    assert steps["closing"]["best_estimate"] == approx(0.4 * 150)


def test_opening_rows_that_the_closing_model_rounds_or_cannot_value_are_warned_of():
    rows = [ROW | {"product": "term", "duration_months": 1}, ROW | {"policy_id": "B", "product": "XK9"}]
    opening = changed(OPENING, {"model_points.rows": rows, "steps_per_year": 12, "on_bad_rows": "drop"})
    _, _, movement = explained(opening, a_year_later({"product": "T2"}, products={"T2": {"like": "term"}}))
    assert "cannot value 1 row of the opening run" in movement["warnings"]["rows_dropped"]
    assert movement["warnings"]["durations_rounded"].startswith("1 model point of the opening run")


def test_a_column_that_is_grouped_by_twice_counts_once():
    twice = {"group_by": ["policy_id", "policy_id"]}
    _, _, movement = explained(OPENING | twice, a_year_later({}) | twice)
    assert [(group["key"], group["steps"]) for group in movement["groups"]] == [({"policy_id": "A"}, movement["steps"])]


def test_a_policy_that_the_opening_basis_has_no_table_for_takes_the_closing_one_as_changed_data():
    tables = [{"when": {"smoker": "N"}, "rates": [0.1, 0.2]}, {"when": {"smoker": "S"}, "rates": [0.2, 0.4]}]
    opening = changed(
        OPENING, {"model_points.rows": [ROW | {"smoker": "N"}], "assumptions.mortality": {"cases": tables[:1]}}
    )
    _, _, movement = explained(opening, a_year_later({"smoker": "S"}, **{"assumptions.mortality": {"cases": tables}}))
    assert movement["steps"]["experience"]["changed_data"]["best_estimate"] == approx(400 - 200)
    assert "1 continuing policy" in movement["warnings"]["valued_on_later_basis"]


def test_rows_that_either_run_left_out_are_changed_data():
    outlasts_table, dropping = {"policy_id": "B", "term_years": 5}, {"on_bad_rows": "drop"}
    opening = changed(OPENING, {"model_points.rows": [ROW, ROW | outlasts_table, ROW | {"policy_id": "C"}]}) | dropping
    closing = a_year_later({}, {"policy_id": "B", "count": 3}, outlasts_table | {"policy_id": "C"}) | dropping
    _, _, movement = explained(opening, closing)
    assert movement["steps"]["experience"]["changed_data"]["best_estimate"] == approx((3 - 1) * 150)
    assert movement["severities"] == {"rows_dropped": "check"}


def test_ids_that_are_written_differently_and_unfit_runs_are_warned_of():
    _, _, movement = explained(OPENING, a_year_later({"policy_id": "a", "product": "XK9"}))
    assert movement["severities"] == {"run_unfit": "unfit", "few_policies_matched": "check"}


def test_a_closing_run_that_today_is_valued_differently_has_a_line_of_its_own():
    history = History()
    closing = history.portfolio(a_year_later({}), stored_as=lambda result: changed(result, {"totals.margin": 10}))
    movement = history.movement(history.portfolio(OPENING), closing)
    assert pair(movement["steps"]["earlier_release"]) == approx([0, 10 - 6])
    assert sum(line["margin"] for name, line in movement["steps"].items() if name != "closing") == approx(10)
    assert list(movement["warnings"]) == ["closing_run_outdated"]


WITHOUT_ID = {name: cell for name, cell in ROW.items() if name != "policy_id"}
WITH_TREND = {
    "assumptions.mortality.improvement": {"base_year": 2025, "rate": 0.01},
    "assumptions.risks.trend": {"shock": {"relative": 0.5}},
}
BY_SMOKER = {"cases": [{"when": {"smoker": "N"}, "rates": [0.1, 0.2]}]}


@pytest.mark.parametrize(
    ("opening", "closing", "field", "words"),
    [
        ({"valuation_date": ...}, {}, "opening.run", "no valuation_date"),
        ({}, {"valuation_date": ...}, "closing.run", "no valuation_date"),
        ({"model_points.rows": [WITHOUT_ID]}, {}, "opening.run", "no policy ids"),
        ({}, {"model_points": {"dataset": "repeats"}}, "closing.run", "have the id A"),
        ({}, {"valuation_date": "2024-12-31"}, "closing.run", "Swap the two"),
        ({}, {"valuation_date": "2026-03-15"}, "closing.run", "not a whole number of months"),
        ({}, {"valuation_date": "2026-03-31"}, "closing.run", "steps_per_year of 4"),
        ({}, {"model_points.rows": [ROW | {"fund": "X"}], "group_by": ["fund"]}, "group_by", "In the opening run"),
        (WITH_TREND, {}, "closing.run", "The step mortality cannot be valued"),
        (
            {"model_points.rows": [ROW | {"smoker": "N"}], "assumptions.mortality": BY_SMOKER},
            {},
            "closing.run",
            "smoker",
        ),
    ],
)
def test_runs_that_cannot_be_matched_are_refused_with_the_reason(opening, closing, field, words):
    repeats = "policy_id,issue_age,term_years,duration_months,sum_assured\n" + "A,60,2,12,1000\n" * 2
    history = History({"repeats": dataset(repeats, duplicate_ids="keep")})
    runs = history.portfolio(changed(OPENING, opening)), history.portfolio(changed(a_year_later({}), closing))
    with pytest.raises(InputError, match=words) as refusal:
        history.movement(*runs)
    assert refusal.value.faults[0].field == field
