"""The guided pages, when the file, the basis or what is typed is not straightforward."""

import math

import pytest
from playwright.sync_api import expect

from app.readers.model_points.columns import COLUMNS
from app.readers.model_points.extracts.headings import EXTRACT_COLUMNS
from tests.samples import changed, posted, request_of, uploaded, xtbml
from tests.web.guided import User, csv_file

MARKUP = "<b>B</b>"
POLICIES = f"""Policy,Plan,Sex,Issue Age,Months In Force,Sum Assured,Premium,Term
1,A,F,40,12,1000,5,10
2,A,M,41,24,1000,5,10
3,{MARKUP},F,42,24,1000,5,10
4,{MARKUP},,43,24,1000,5,10
"""
RATES = {"first_age": 40, "rates": [0.01] * 20}
# Much of this has no control in the grid, and it has a plan that the file lacks.
INTRICATE = {
    "products": {"a": {"like": "term"}, MARKUP: {"like": "term"}, "C": {"death_benefit": [1, 0.5]}},
    "mortality": {
        "cases": [{"when": {"sex": ["F", "X"]}, "multiplier": 0.9} | RATES],
        "otherwise": RATES | {"improvement": {"base_year": 2020, "first_age": 40, "rates": [0.01, 0.02]}},
    },
    "lapse": {"rates": [0.1, 0.05, 0.03]},
    "interest": {"spot_rates": [0.03, 0.04], "terms": [1, 20], "interpolation": "step_spot"},
    "cost_of_capital": 0.06,
    "capital_confidence": 0.99,
    "risks": {"mortality": {"shock": {"absolute": 0.001}, "alpha": "bounded"}, "lapse": {"shock": {"relative": 0.2}}},
    "correlation": {"risks": ["mortality", "lapse"], "matrix": [[1, 0.3], [0.3, 1]]},
}


@pytest.fixture
def user(open_page, shared_service):
    return User(open_page(shared_service), shared_service)


def go_to_basis(user, address, policies=POLICIES):
    user.page.goto(f"/#/value?{address}")
    user.drop("File of policies", csv_file("policies.csv", policies))
    expect(user.page.get_by_text("4 rows read.")).to_be_visible()
    user.next("Plans")
    user.next("Basis")


def test_a_stored_basis_changes_only_where_it_is_edited(user):
    page = user.page
    posted(user.http, "/v1/assumption-sets", {"name": "intricate", "assumptions": INTRICATE})
    go_to_basis(user, "set=intricate")
    for name in ("Mortality", "Expenses", "Reinsurance", "Risks"):
        user.press(f"{name} of {MARKUP}, A")
        expect(page.get_by_role("region", name=name)).to_be_visible()
        page.get_by_role("checkbox", name="A", exact=True).uncheck()
    expect(page.locator(".panel .kept")).to_contain_text("Mortality shock absolute 0.001")
    expect(page.get_by_text("intricate, version 1, unchanged")).to_be_visible()

    page.get_by_role("checkbox", name="A", exact=True).check()
    user.type("Lapses", "30%", page.get_by_role("region"))
    user.press(f"Lapses of {MARKUP}, A")
    expect(page.get_by_role("region", name="Lapses")).to_be_visible()
    page.get_by_role("checkbox", name=MARKUP).uncheck()
    user.type("Rates by policy year", "10%, 5")
    user.press("Next: Run")
    expect(page.get_by_role("alert")).to_have_text("Still to give or correct: lapses of A.")
    user.type("Rates by policy year", "10%, 5%, 3%, 3%, 2%")
    page.reload()
    user.next("Run")
    user.type("Valuation date", "2025-12-31")
    expect(page.get_by_text("Every row can be valued")).to_be_visible()
    assert user.calculate()["assumption_version"] == 2

    risks = changed(INTRICATE["risks"], {"lapse.shock.relative": 0.3})
    assert user.http.get("/v1/assumption-sets/intricate").json()["assumptions"] == INTRICATE | {
        "lapse": {
            "cases": [{"when": {"product": "A"}, "rates": [0.1, 0.05, 0.03, 0.03, 0.02]}],
            "otherwise": INTRICATE["lapse"],
        },
        "risks": {"cases": [{"when": {"product": [MARKUP, "A"]}} | risks], "otherwise": INTRICATE["risks"]},
    }
    page.goto("/#/sets/intricate")
    expect(page.locator(".comparison tbody tr")).to_have_text(
        ["LapsesaRate, year 5 on3%2%", f"Risksa, {MARKUP}Lapses+20%+30%"]
    )


def test_the_next_quarter_keeps_what_the_request_gave_beside_its_set(user):
    basis = changed(INTRICATE, {"products": ..., "correlation": ...})
    posted(user.http, "/v1/assumption-sets", {"name": "overridden", "assumptions": basis})
    request = {
        "model_points": {"dataset": uploaded(user.http, POLICIES, "model_points")},
        "assumptions": {"set": "overridden", "overrides": {"lapse": {"multiplier": 2}, "risks": {"lapse": None}}},
        "products": INTRICATE["products"],
        "reinsurance": [{"type": "yrt", "share": 0.4}],
        "valuation_date": "2025-12-31",
        "steps_per_year": 4,
        "method": "prospective",
        "claim_timing": "middle",
        "runoff": False,
    }
    earlier = posted(user.http, "/v1/portfolio-valuations", request)
    go_to_basis(user, f"run={earlier['id']}")
    user.next("Run")
    user.type("Valuation date", "2025-12-31")
    expect(user.page.get_by_text("The date is not after that of the earlier run")).to_be_visible()
    expect(user.page.get_by_role("row", name="Lapses All Multiplier – 200%")).to_be_visible()
    assert user.calculate()["result"] == earlier["result"]


def test_nothing_is_passed_over_and_faults_come_before_the_run(user):
    page = user.page
    user.follow("Value my policies")
    policies = POLICIES.replace("Issue Age", "X").replace("2,A,M,41", "2,A,M,20") + "5,A,M,21,0,1000,5,10\n"
    user.drop("File of policies", csv_file("policies.csv", policies + "6,A,M,40,0,?,5,10\n7,A,M,40,0,??,5,10\n"))
    expect(page.get_by_role("alert")).to_contain_text("No column is known to hold the age at issue")
    user.choose("Read X as", "Age at issue")
    expect(page.locator(".bad-rows tbody tr")).to_contain_text(["7, 8"])
    user.press("Read with this choice")
    expect(page.get_by_text("5 rows read, and 2 rows left out.")).to_be_visible()

    user.next("Plans")
    user.choose("A is like", "Term assurance")
    page.goto("/#/value/run")
    page.wait_for_url("**/value/plans")
    user.press("Next: Basis")
    expect(page.get_by_role("alert")).to_have_text(f"Say what this plan is like: {MARKUP}.")
    user.choose(f"{MARKUP} is like", "Term assurance")
    user.next("Basis")

    page.get_by_text("Or paste one from a spreadsheet").first.click()
    cells = "".join(f"{age}\t{age / 10}\n" for age in range(40, 70))
    user.type("Cells, with their headings", f"Age\tRate per thousand\n{cells}", page.locator(".uploader").first)
    user.press("Read the cells")
    for life in ("Sex F", "Sex M"):
        user.choose(life, "Pasted table")
    user.press("Next: Run")
    expect(page.get_by_role("alert")).to_contain_text("interest; lapses of")
    user.type("Interest", "3%")
    user.press(f"Lapses of {MARKUP}, A")
    user.type("Rates by policy year", "5%, 120%")
    user.press(f"Expenses of {MARKUP}, A")
    user.type("Per policy", "0")
    user.next("Run")
    user.type("Valuation date", "2025-12-31")
    expect(page.get_by_role("alert")).to_contain_text(f"Lapses of {MARKUP} or A, Rate, year 2: ")
    user.follow("Go to Basis")
    user.press(f"Lapses of {MARKUP}, A")
    user.type("Rates by policy year", "5%")
    user.next("Run")

    faults = page.locator(".bad-rows tbody tr")
    expect(faults).to_contain_text(["choose another table.X, in rows 3, 6", "Mortality: nothing is given"])
    runs = user.http.get("/v1/runs").json()["items"]
    user.press("Calculate")
    expect(page.get_by_role("alert")).to_contain_text("Mend what the check has found")
    assert user.http.get("/v1/runs").json()["items"] == runs
    user.follow("Back")
    user.press(f"Mortality of {MARKUP}")
    user.choose("Sex blank", "Pasted table")
    user.next("Run")
    expect(faults).to_have_count(1)
    page.get_by_role("checkbox", name="Leave them out, and value the other 3 rows").check()
    result = user.calculate()["result"]
    assert (result["totals"]["model_points"], result["dropped"]) == (3, 4)


def test_a_list_is_read_as_it_was_meant_or_not_at_all(user):
    read = {
        "10%,7%; 0.05": [0.1, 0.07, 0.05],
        "1\t2\t3\n6%\t5%\t4%": [0.06, 0.05, 0.04],
        "Rate\r\n0.1\r\n0\r\n": [0.1, 0],
        "10, 7": None,
        "0,5": None,
        "5%\n\n4%": None,
        "0\t6%\n1\t5%": None,
        "n/a\n5%\n4%": None,
    }
    found = user.page.evaluate(
        """async (texts) => {
          const { figureField } = await import("/web/guide/inputs.js");
          return texts.map((value) => {
            const table = {};
            const box = figureField(table, "rates", () => {}, { list: "must" }).querySelector("textarea");
            Object.assign(box, { value }).dispatchEvent(new Event("input"));
            return box.ariaInvalid ? null : table.rates;
          });
        }""",
        list(read),
    )
    assert found == list(read.values())


def test_every_field_of_a_file_can_be_mapped(user):
    groups = user.page.evaluate("import('/web/guide/steps/mapping.js').then((module) => module.FIELDS)")
    assert {field for group in groups.values() for field in group} == set(COLUMNS | EXTRACT_COLUMNS)


def test_a_mass_lapse_can_be_kept_to_losses_and_diversified_on_a_fitted_curve(user):
    page = user.page
    curve = posted(user.http, "/v1/yield-curves", request_of("euro-curve"))["id"]
    basis = INTRICATE | {"risks": {"mortality": {"shock": {"relative": 0.1}}, "lapse": {"shock": {"relative": 0.2}}}}
    posted(user.http, "/v1/assumption-sets", {"name": "mass-lapse", "assumptions": basis})
    go_to_basis(user, "set=mass-lapse")
    page.get_by_label("Discount at", exact=True).select_option(curve)
    user.press(f"Risks of {MARKUP}, A")
    user.type("Mass lapse", "40%")
    page.get_by_label("Count a mass lapse only where it would be a loss").check()
    user.choose("Diversification", "Solvency II's life correlations")
    user.next("Run")
    user.type("Valuation date", "2025-12-31")
    expect(page.get_by_text("Every row can be valued")).to_be_visible()
    totals = user.calculate()["result"]["totals"]

    saved = user.http.get("/v1/assumption-sets/mass-lapse").json()["assumptions"]
    assert saved["interest"] == {"run": curve, "interpolation": "step_spot"}
    assert saved["risks"]["cases"][0]["lapse"]["contagion_adverse_only"] is True
    capital = {name: risk["capital"] for name, risk in totals["risks"].items()}
    # Solvency II has no correlation between mortality and lapse.
    expected = math.hypot(capital["mortality"], capital["lapse"] + capital["lapse_contagion"])
    assert totals["capital"] == pytest.approx(expected)


def test_each_sex_can_have_its_own_improvement_and_a_table_on_other_ages_is_pointed_out(user):
    page = user.page
    rates = xtbml(("Ultimate", ["Age"], dict.fromkeys(range(40, 60), 0.01)), name="Level 2020, ALB")
    table = {"dataset": uploaded(user.http, rates)}
    cases = [{"when": {"sex": sex}} | table for sex in "FM"]
    basis = INTRICATE | {"mortality": {"cases": cases}, "age_basis": "nearest_birthday"}
    posted(user.http, "/v1/assumption-sets", {"name": "improving", "assumptions": basis})
    policies = "Plan,Sex,DOB,Issue Date,Sum Assured,Premium,Term\n"
    policies += "".join(f"A,{sex},1980-06-30,2024-12-31,1000,5,10\n" for sex in "FMFM")
    go_to_basis(user, "set=improving", policies)
    user.press("Mortality of A")
    page.get_by_label("Improvement differs by row").check()
    for sex, rate in (("F", "1%"), ("M", "2%")):
        row = page.get_by_role("group", name=f"Improvement for Sex {sex}")
        user.type("Yearly improvement", rate, row)
        user.type("Table's base year", "2020", row)
    user.next("Run")
    user.type("Valuation date", "2025-12-31")
    expect(page.get_by_text("these tables name another age basis: Level 2020, ALB.")).to_be_visible()
    user.press("Calculate")
    page.wait_for_url("**/runs/*")

    saved = user.http.get("/v1/assumption-sets/improving").json()["assumptions"]["mortality"]["cases"]
    improvements = {case["when"]["sex"]: case["improvement"] for case in saved if "improvement" in case}
    assert improvements == {"F": {"rate": 0.01, "base_year": 2020}, "M": {"rate": 0.02, "base_year": 2020}}
