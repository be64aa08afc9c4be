"""The sheets of a workbook that people read and print."""

import datetime
import io
from urllib.parse import unquote

import openpyxl
import pytest
from pytest import approx
from xlsxwriter import Workbook

from app.calculations.sheets import MONEY, Sheet, Tornado, Waterfall
from app.runs.exports import workbook as workbooks
from app.runs.exports.cells import Pages
from app.runs.exports.report.charts import Charts
from app.runs.exports.report.layout import add_page
from tests.api.routes.test_exports import FORMULAS, workbook
from tests.runs.replay.earlier_runs import EARLIER_RUNS, store_earlier
from tests.samples import changed, posted, request_of, uploaded, xtbml

ROUTE = "/v1/portfolio-valuations"


def table(sheet, title):
    """Give the rows under a title, each by its first cell and then by heading."""
    rows = list(sheet.values)
    headings, *rest = rows[[row[0] for row in rows].index(title) + 1 :]
    rest = rest[: next((index for index, row in enumerate(rest) if row[0] is None), len(rest))]
    return {row[0]: dict(zip(headings[1:], row[1:], strict=True)) for row in rest}


def test_a_portfolio_starts_with_its_date_basis_and_control_totals_and_names_its_tables(client):
    request = request_of("reinsured-book", {"reference": "2026 Q4 / R&D"})
    rates = dict(enumerate(request["assumptions"]["mortality"]["rates"], start=40))
    published = uploaded(client, xtbml(("Ultimate", ["Age"], rates), name="Makeham 2026"))
    cases = {"cases": [{"when": {"product": "WL"}, "dataset": published, "multiplier": 0.9}]}
    basis = changed(request["assumptions"], {"mortality": cases | {"otherwise": request["assumptions"]["mortality"]}})
    curve = posted(client, "/v1/yield-curves", request_of("euro-curve"))["id"]
    basis["interest"] = {"run": curve}
    posted(client, "/v1/assumption-sets", {"name": "year-end", "assumptions": basis})
    run = posted(client, ROUTE, request | {"assumptions": {"set": "year-end"}})
    book = workbook(client, run)
    lines = [row[:2] for row in book["Summary"].values]
    assert lines[1:3] == [
        ("Valuation date", datetime.datetime.fromisoformat("2026-12-31")),
        ("Basis", "year-end, version 1"),
    ]
    assert ("Interest", f"The curve that run {curve} fitted") in lines
    assert ("Sign-off", "Not submitted") in lines
    labels = [label for label, _ in lines]
    assert labels.index("Control totals") < labels.index("Best estimate") < labels.index("Groups")
    assert table(book["Summary"], "Control totals")["Total"]["Sum assured"] == 1_500_000
    assert table(book["Assumptions"], "Mortality")["WL"]["Table"] == "Makeham 2026"
    assert table(book["Assumptions"], "Lapses")["T20"]["Table"] == "By policy year: 8%, 6%, then 4%"
    assert table(book["Assumptions"], "Reinsurance")["T20"]["Ceded"] == "Above 250,000"
    flows = table(book["Cash flows"], "Net outgo by product")
    gross = run["result"]["cash_flows"]
    assert flows[1]["T20"] + flows[1]["WL"] == approx(flows[1]["Total"])
    assert flows[1]["Total"] == approx(
        sum(gross[kind][0] for kind in ("claims", "expenses", "commissions")) - gross["premiums"][0]
    )

    assert {"Result", "groups", "cash_flows", "runoff", "Inputs", "Provenance"} < set(book.sheetnames)
    assert next(book["groups series"].values)[0] == "key.product"
    for sheet in book:
        assert (sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight) == (True, 0)
        assert sheet.oddHeader.left.text == "2026 Q4 / R&&D"
    disposition = client.get(f"/v1/runs/{run['id']}/export").headers["Content-Disposition"]
    assert unquote(disposition).endswith(f"''2026-Q4-R-D-portfolio-valuation-{run['id'][:8]}.xlsx")


def test_the_summary_says_how_far_a_run_is_signed_off_and_by_whom(client):
    def summary(run):
        return {
            label.value: (value.value, label.fill.fgColor.rgb) for label, value, *_ in workbook(client, run)["Summary"]
        }

    def sign(run, action, name, **fields):
        posted(client, f"/v1/runs/{run['id']}/sign-offs", {"action": action, "signed_by": name, **fields})

    first, second = (posted(client, "/v1/valuations", request_of("term-life", {"reference": "Restated"})) for _ in "12")
    assert "Sign-off" not in summary(first)
    for run, replaces in ((first, {}), (second, {"supersedes": first["id"], "note": "=New lapses"})):
        sign(run, "submit", "Ann")
        sign(run, "approve", "Ben", note="Reviewed.")
        sign(run, "report", "Ann", period="2026-Q4", **replaces)
    replaced, reported = summary(first), summary(second)
    assert reported["Sign-off"][0] == "Reported for 2026-Q4"
    assert reported["Approved"][0].endswith(" UTC, by Ben (as typed, with no key): Reviewed.")
    assert replaced["Sign-off"] == (f"Superseded for 2026-Q4, by run {second['id']}", "FFB3261E")


@pytest.mark.parametrize("group_by", [[], ["product"], ["premium_frequency", "product"]])
def test_figures_by_product_have_a_total_row_however_the_run_was_grouped(client, group_by):
    expected = posted(client, ROUTE, request_of("reinsured-book"))["result"]
    sheet = workbook(client, posted(client, ROUTE, request_of("reinsured-book", {"group_by": group_by})))["By product"]
    for suffix, view in (("", expected), (" (ceded)", expected["ceded"]), (" (net)", expected["net"])):
        rows = {group["key"]["product"]: group for group in view["groups"]} | {"Total": view["totals"]}
        values, present_values = (table(sheet, f"{name} by product{suffix}") for name in ("Values", "Present values"))
        assert list(values) == ["T20", "WL", "Total"]
        for name, figures in rows.items():
            assert (values[name]["Policies"], values[name]["Margin"]) == approx(
                (figures["policies"], figures["margin"])
            )
            assert present_values[name]["Claims"] == approx(figures["present_values"]["claims"])


def test_names_from_a_file_never_become_formulas(client):
    rows = [{"product": text, "issue_age": 40, "duration_months": 0, "sum_assured": 1} for text in FORMULAS]
    changes = {"model_points.rows": rows, "assumptions.products": {}, "assumptions.reinsurance": [], "reference": "=1"}
    request = request_of("reinsured-book", changes)
    request["assumptions"]["lapse"]["cases"][0]["when"]["product"] = "=1+1"
    cells = [cell for sheet in workbook(client, posted(client, ROUTE, request)) for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]


def test_the_series_of_groups_give_way_before_a_workbook_is_refused(client, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_CELLS", 5000)
    book = workbook(client, posted(client, ROUTE, request_of("reinsured-book")))
    assert "groups series" not in book.sheetnames
    assert "Left out" in [row[0] for row in book["Summary"].values]


def test_a_portfolio_of_the_first_release_has_its_counts_as_control_totals(client, engine):
    name = next(name for name, run in EARLIER_RUNS.items() if run["kind"] == "portfolio_valuation")
    run = client.get(store_earlier(engine, name)).json()
    totals = table(workbook(client, run)["Summary"], "Control totals")["Total"]
    assert totals["Model points"] == run["result"]["totals"]["model_points"]


def drawn(sheet):
    """Give the columns of figures behind a table's chart, by heading."""
    with Workbook(file := io.BytesIO()) as book:
        pages, charts = Pages(book, "Header"), Charts(book)
        add_page(pages, charts, "Page", [sheet])
        charts.add_data(pages)
    assert len(openpyxl.load_workbook(file)["Page"]._charts) == 1
    ((_, names, _), *columns) = charts.tables[0]
    return {"names": names} | {heading: values for heading, values, _ in columns}


def test_a_waterfall_floats_each_change_even_across_zero():
    columns = [("Step", list("abcde"), ""), ("Value", [10.0, 5.0, -18.0, -4.0, -7.0], MONEY)]
    bars = drawn(Sheet("Movement", columns, total_rows=(0, -1), charts=(Waterfall("Value"),)))
    assert bars["Unseen"] == [0, 10, 0, -3, 0]
    assert (bars["Above zero"], bars["Below zero"]) == ([10, 5, 15, 0, 0], [0, 0, -3, -4, -7])


def test_a_tornado_has_the_largest_change_first_and_no_base():
    columns = [("Scenario", list("abcd"), ""), ("Change", [0.0, 2.0, -9.0, None], MONEY)]
    bars = drawn(Sheet("Sensitivities", columns, total_rows=(0,), charts=(Tornado("Change"),)))
    assert bars == {"names": ["c", "b"], "Change": [-9, 2]}


def test_a_movement_and_sensitivities_start_with_the_runs_that_they_name_and_have_charts(client):
    dates = ("2026-12-31", "2027-03-31")
    opening, closing = (posted(client, ROUTE, request_of("reinsured-book", {"valuation_date": day})) for day in dates)
    movement = posted(client, "/v1/movements", {"opening": {"run": opening["id"]}, "closing": {"run": closing["id"]}})
    posted(client, f"/v1/runs/{opening['id']}/sign-offs", {"action": "submit", "signed_by": "Ann"})
    book = workbook(client, movement)
    lines = [[cell for cell in row if cell] for row in book["Summary"].values]
    assert ["Its sign-off", "Submitted", "Not submitted"] in lines
    headings, first_line = ([cell for cell in row if cell] for row in list(book["Summary"].values)[1:3])
    assert headings == ["Opening run", "Closing run"]
    assert first_line == ["Valuation date", *map(datetime.datetime.fromisoformat, dates)]
    for role in ("opening", "closing"):
        assert table(book["Summary"], f"Control totals of the {role} run")["Total"]["Policies"] == 5
        assert table(book[f"{role.capitalize()} assumptions"], "Plans")["WL"]["Like"] == "Whole life"
    assert len(book["Summary"]._charts) == 4

    scenarios = [{"name": "=1+1", "mortality": {"relative": 0.1}}]
    book = workbook(
        client, posted(client, "/v1/sensitivities", {"base": {"run": closing["id"]}, "scenarios": scenarios})
    )
    assert table(book["Summary"], "Control totals of the base run")["T20"]["Policies"] == 3
    assert len(book["Summary"]._charts) == 2
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
