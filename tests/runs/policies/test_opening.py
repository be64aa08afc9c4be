"""Policies opened as valuations of their own, against their rows."""

import datetime
import io
import json

import numpy as np
import openpyxl
import pytest
from pytest import approx

from app.calculations.inputs.risks import RISK_NAMES
from app.calculations.portfolio_valuation import compute
from tests.calculations.plain_results import flattened
from tests.calculations.portfolio_valuation.test_extract import EXTRACT, REQUEST, TABLE_CASES
from tests.core.plain.samples import TREATIES, Sampler, reinsured_book
from tests.runs.policies.books import ROUTE, every_policy, opened, page, small_parts  # noqa: F401
from tests.samples import SHARED, changed, needs_shared, posted, request_of, uploaded

CORRELATION = {"risks": list(RISK_NAMES), "matrix": (0.25 + 0.75 * np.eye(len(RISK_NAMES))).tolist()}
OWED_AT_THE_END = {
    "contract.duration_months": 120,
    "contract.annuity_frequency": 1,
    "contract.annuity_timing": "arrears",
    "contract.arrears_still_owed": 5,
}
ROUNDING_FIELDS = {"already_issued", "premium_just_paid", "annuity_just_paid", "arrears_still_owed"}


def assert_agrees(client, run, policy):
    """Open a policy, check it against its row without the service's own verdict, and give the new run."""
    valuation = opened(client, run, policy["row"])
    for prefix, view in (("", valuation["result"]), ("net_", valuation["result"]["net"]))[
        : 1 + ("net_margin" in policy)
    ]:
        found = flattened(view, view["cash_flows"]["best_estimate"]["present_values"])
        expected = {name: policy[prefix + name] for name in found}
        assert found == approx(expected, rel=1e-9, abs=1e-6), valuation["request"]["contract"]
    for name, risk in valuation["result"]["risks"].items():
        if policy.get(f"alpha_{name}") is not None and abs(risk["capital"]) > 1e-6:
            assert risk["alpha"] == approx(policy[f"alpha_{name}"], rel=1e-9)
    assert valuation["agreement"]["agrees"] is True
    return valuation


def random_book(seed, method, steps_per_year, is_correlated, size=12):
    """Draw a book that is issued on any day, so that its durations and terms are rounded."""
    sampler = Sampler(f"opened {seed}")
    request = sampler.real_request(method, steps_per_year)
    book, _ = reinsured_book([sampler.real_policy(12, youngest=80) for _ in range(size)])
    today = datetime.date.fromisoformat(request["valuation_date"])
    for row in book["model_points"]["rows"]:
        days = round(30.44 * row.pop("duration_months")) + sampler.randint(-12, 12)
        row |= {"issue_date": str(today - datetime.timedelta(days)), "sum_assured": sampler.pick(None, 4000)}
    if seed % 2:
        book["products"] = changed(book["products"], {"shaped.reinsurance": TREATIES[1], "level.premium_to_age": 95})
    request["assumptions"] |= {"correlation": CORRELATION} if is_correlated else {}
    return request | book | {"duration_rounding": "nearest", "on_bad_rows": "drop", "runoff": not seed % 2}


@pytest.mark.parametrize(
    ("seed", "method", "steps_per_year", "is_correlated"),
    [
        (0, "explicit", 12, False),
        (1, "explicit", 4, True),
        (2, "prospective", 1, True),
        (3, "implicit", 2, False),
        (4, "first_principles", 1, False),
        (5, "licat", 4, False),
        (6, "simple_mean", 2, True),
        (7, "licat_alternative", 1, False),
    ],
)
def test_every_policy_of_a_random_book_agrees(client, small_parts, seed, method, steps_per_year, is_correlated):  # noqa: F811
    run = posted(client, ROUTE, random_book(seed, method, steps_per_year, is_correlated))
    policies = every_policy(client, run)
    assert len(policies) > 8
    for policy in policies:
        assert_agrees(client, run, policy)


def test_what_rounding_moved_is_stated_in_the_contract(client):
    """With no decrements or interest, each value is the sum of the payments that are really still to come."""
    annuity = {"term_years": 2, "annuity": 100, "annuity_frequency": 1, "death_benefit": 0}
    rows = [
        {"duration_months": 1, "term_years": 2, "death_benefit": 5},
        {"duration_months": 13, "term_years": 2, "death_benefit": 5, "premium": 10, "premium_frequency": 1},
        annuity | {"duration_months": 13},
        annuity | {"duration_months": 11, "annuity_timing": "arrears", "escalation": 0.1},
    ]
    basis = {
        "mortality": {"rates": [0, 0]},
        "interest": {"rate": 0},
        "expense": {"acquisition": 7},
        "cost_of_capital": 0,
    }
    points = {"rows": [{"issue_age": 40, "premium": 0} | row for row in rows]}
    run = posted(client, ROUTE, {"model_points": points, "duration_rounding": "nearest", "assumptions": basis})
    valuations = [assert_agrees(client, run, policy) for policy in every_policy(client, run)]
    assert [valuation["result"]["best_estimate"] for valuation in valuations] == approx([0, 0, 0, 210])
    stated = [ROUNDING_FIELDS & valuation["request"]["contract"].keys() for valuation in valuations]
    assert stated == [{"already_issued"}, {"premium_just_paid"}, {"annuity_just_paid"}, {"arrears_still_owed"}]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contract.already_issued": True, "contract.duration_months": 12}, "needs a duration_months of 0"),
        ({"contract.premium_just_paid": True}, "needs a premium_frequency"),
        ({"contract.arrears_still_owed": 5, "contract.annuity_frequency": 1}, "in arrears"),
        (OWED_AT_THE_END, "as part of maturity_benefit"),
        ({"euler_factors.by_year": {"mortality": [1]}}, "need assumptions.correlation"),
        ({"euler_factors.by_year": {"lapse": [1]}, "assumptions.correlation": CORRELATION}, "no factors for mortality"),
        ({"net_euler_factors.by_year": {"mortality": [1]}}, "need a treaty"),
    ],
)
def test_such_a_field_is_refused_where_it_could_have_no_effect(client, changes, message):
    assert message in posted(client, "/v1/valuations", request_of("term-life", changes), 422)["detail"]


def test_an_opened_policy_is_a_run_on_the_version_of_the_set_that_the_portfolio_used(client):
    request = request_of("reinsured-book")
    posted(client, "/v1/assumption-sets", {"name": "q4", "assumptions": request["assumptions"]})
    named = {"set": "q4", "overrides": {"interest": {"rate": 0.02}}}
    run = posted(client, ROUTE, request | {"assumptions": named, "reinsurance": []})
    later = changed(request["assumptions"], {"cost_of_capital": 0.1})
    posted(client, "/v1/assumption-sets/q4/versions", {"assumptions": later, "based_on": 1})
    (policy,) = every_policy(client, run, search="P100231")
    valuation = assert_agrees(client, run, policy)
    assert (valuation["assumption_version"], valuation["result"]["net"]) == (1, None)
    assert valuation["reference"] == f"Policy P100231, row {policy['row']} of run {run['id']}"
    detail = client.get(f"/v1/runs/{run['id']}/policies/{policy['row']}").json()
    assert detail == {"policy": policy, "request": valuation["request"]}

    route = f"/v1/runs/{valuation['id']}"
    assert client.get(route).json() | {"agreement": valuation["agreement"]} == valuation
    assert posted(client, f"{route}/replay", None)["replay"]["identical"]
    book = openpyxl.load_workbook(io.BytesIO(client.get(f"{route}/export").content))
    assert book["Fair value"]["B7"].value.startswith("=SUM(")
    queued = opened(client, run, policy["row"], 202, headers={"Prefer": "respond-async"})
    assert queued["agreement"]["agrees"] is None
    assert "no policy in row 99" in opened(client, run, 99, 404)["detail"]


@pytest.mark.parametrize("has_run_off", [True, False])
def test_factors_that_were_not_kept_come_from_the_run_off_or_the_difference_is_stated(client, monkeypatch, has_run_off):
    monkeypatch.setattr(compute, "as_metadata", lambda factors: None)
    changes = {"assumptions.correlation": CORRELATION, "reinsurance": [], "runoff": has_run_off, "steps_per_year": 1}
    run = posted(client, ROUTE, request_of("reinsured-book", changes))
    policy = page(client, run)["items"][0]
    valuation = opened(client, run, policy["row"])
    agreement = valuation["agreement"]
    assert (agreement["agrees"], "Euler factors" in agreement["explanation"]) == (has_run_off, not has_run_off)
    assert agreement["differences"].get("margin", 0) == approx(
        valuation["result"]["margin"] - policy["margin"], abs=1e-5
    )


@needs_shared
def test_each_kind_of_policy_in_an_extract_agrees(client, monkeypatch):
    monkeypatch.setattr("app.runs.service.MAX_WAIT_SECONDS", 60.0)
    text = json.dumps(REQUEST).replace('"extract"', json.dumps(uploaded(client, EXTRACT.read_bytes(), "model_points")))
    for _, number in TABLE_CASES:
        table = uploaded(client, (SHARED / "data" / "tables" / f"t{number}.xml").read_bytes())
        text = text.replace(f'"t{number}"', json.dumps(table))
    run = posted(client, ROUTE, json.loads(text))
    kinds = {
        (policy["product"], policy["lives"], policy["reinsurance"], policy["warnings"]): policy
        for policy in page(client, run, limit=500)["items"]
    }
    assert len(kinds) > 10
    for policy in list(kinds.values())[:30]:
        assert ("2012 IAM" if policy["product"] == "SPIA" else "2015 VBT") in policy["mortality_table"]
        assert_agrees(client, run, policy)
