"""Margin projections and ESS studies know only one life and level payments. They refuse anything more by name."""

import pytest

from app.calculations.inputs.policies.contract import Contract
from app.errors import InputError
from tests.samples import calculate, request_of

PLAIN_FIELDS = """
    issue_age term_years duration_months death_benefit surrender_value maturity_benefit premium premium_years annuity
    deferral_years count mortality_multiplier attributes
    """.split()  # noqa: SIM905
TWO_LIVES = {"second_life": {"issue_age": 40}, "lives": "last_death"}
# Each field, with whatever else a valid contract needs beside it.
NEWER_FIELDS = {
    "premium_frequency": {"premium_frequency": 4},
    "annuity_frequency": {"annuity_frequency": 4},
    "annuity_timing": {"annuity_timing": "arrears"},
    "guarantee_years": {"guarantee_years": 2},
    "escalation": {"escalation": 0.02},
    "second_life": TWO_LIVES,
    "lives": TWO_LIVES,
    "survivor_share": TWO_LIVES | {"survivor_share": 0.5},
    "reinsurance": {"reinsurance": {"type": "yrt", "share": 0.5}},
    "term_months": {"term_years": None, "term_months": 60},
    "premium_months": {"premium_years": None, "premium_months": 24},
    "policy_size": {"policy_size": 1000},
    "already_issued": {"already_issued": True},
    "premium_just_paid": {"premium_frequency": 1, "premium_just_paid": True},
    "annuity_just_paid": {"annuity_frequency": 1, "annuity_just_paid": True},
    "arrears_still_owed": {"annuity_frequency": 1, "annuity_timing": "arrears", "arrears_still_owed": 10},
}
STUDY = "/v1/ess-studies", "ess-traditional"


def test_every_field_of_a_contract_is_accounted_for():
    assert set(Contract.model_fields) == {*PLAIN_FIELDS, *NEWER_FIELDS}


@pytest.mark.parametrize("name", NEWER_FIELDS)
@pytest.mark.parametrize(
    ("route", "example", "path"),
    [("/v1/margin-projections", "licat-mortality", "contract"), (*STUDY, "product.contract")],
)
def test_a_newer_term_of_a_contract_is_refused(route, example, path, name):
    fields = {"annuity": 10} | NEWER_FIELDS[name]
    with pytest.raises(InputError, match="cannot value") as caught:
        calculate(route, request_of(example, {f"{path}.{field}": given for field, given in fields.items()}))
    assert caught.value.faults[0].field in {f"{path}.{field}" for field in NEWER_FIELDS[name].keys() & NEWER_FIELDS}


@pytest.mark.parametrize("name", ["per_sum_assured", "per_premium", "per_claim", "cases", "otherwise"])
def test_a_study_refuses_the_newer_expenses(name):
    with pytest.raises(InputError) as caught:
        calculate(STUDY[0], request_of(STUDY[1], {f"product.expense.{name}": 0.01}))
    assert caught.value.faults[0].field == f"product.expense.{name}"


def study_with(risks):
    return calculate(STUDY[0], request_of(STUDY[1], {"margin": {"cost_of_capital": 0.06, "risks": risks}}))


@pytest.mark.parametrize(
    ("risks", "name"),
    [
        ({"longevity": {"shock": {"relative": -0.2}}}, "longevity"),
        ({"cases": [{"when": {"sex": "F"}}]}, "cases"),
        ({"lapse": {"contagion": 0.1, "contagion_adverse_only": True}}, "contagion_adverse_only"),
    ],
)
def test_a_study_refuses_the_newer_risks_that_it_cannot_price(risks, name):
    with pytest.raises(InputError, match=name):
        study_with(risks)
