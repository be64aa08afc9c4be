"""Runs exported as Excel workbooks, CSV and XTbML."""

import csv
import io
import shutil
import subprocess
from collections import Counter

import numpy as np
import openpyxl
import polars as pl
import pytest
from pytest import approx

from app.api.full_disk import is_disk_full
from app.calculations.registry import BY_KIND, BY_ROUTE, CALCULATIONS
from app.examples import examples
from app.runs.exports import workbook as workbooks
from app.runs.exports.policies import write_parquet
from tests.readers.files import FULL_DEVICE, Read, needs_full_device, parquet
from tests.runs.replay.earlier_runs import store_earlier
from tests.samples import AGE_CSV, LICAT_METHODS, METHODS, changed, posted, request_of, uploaded

ONE_OF_EACH = {BY_ROUTE[example.route].kind: example for example in reversed(examples().values())}
FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@A1", " =1", "{=1}", "http://example.com", "<r><t>x</t></r>", "<r>&</r>"]


def exported(client, run, status=200, **query):
    answer = client.get(f"/v1/runs/{run['id']}/export", params=query)
    assert answer.status_code == status, answer.text
    return answer.content if status == 200 else answer.json()["detail"]


def workbook(client, run, **options):
    return openpyxl.load_workbook(io.BytesIO(exported(client, run)), **options)


def csv_rows(client, run):
    return list(csv.DictReader(io.StringIO(exported(client, run, format="csv").decode("utf-8-sig"), newline="")))


def recalculate(folder):
    """Have LibreOffice calculate each workbook in the folder, and save it under `out`."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    subprocess.run([*command, *folder.glob("*.xlsx")], check=True, capture_output=True, timeout=300)


def run_of_kind(client, kind):
    """Run an example. The calculations that name earlier runs have none, and are given a book of their own."""
    if kind in ONE_OF_EACH:
        return posted(client, ONE_OF_EACH[kind].route, ONE_OF_EACH[kind].request)
    book = {"run": posted(client, "/v1/portfolio-valuations", request_of("reinsured-book"))["id"]}
    requests = {"movement": {"opening": book, "closing": book}, "sensitivity": {"base": book}}
    return posted(client, BY_KIND[kind].route, requests[kind])


def floats(value):
    """Every float in a JSON document."""
    if isinstance(value, dict | list):
        return [figure for child in (value.values() if isinstance(value, dict) else value) for figure in floats(child)]
    return [value] if isinstance(value, float) else []


@pytest.mark.parametrize("kind", [calculation.kind for calculation in CALCULATIONS])
def test_every_kind_of_run_exports_every_figure(client, kind):
    run = run_of_kind(client, kind)
    figures = floats([run["request"], run["result"]])
    rows = csv_rows(client, run)
    book = workbook(client, run)
    assert not Counter(map(repr, figures)) - Counter(row["value"] for row in rows)
    cells = [
        cell for sheet in book.worksheets[1:] for row in sheet.values for cell in row if isinstance(cell, int | float)
    ]
    assert not Counter(float(f"{figure:.16g}") for figure in figures) - Counter(cells)
    head = client.get("/v1/audit/head").json()["head"]
    assert ("audit_chain.hash", head) in book["Provenance"].values
    assert {"section": "provenance", "field": "id", "position": "", "value": run["id"]} in rows
    assert client.get(f"/v1/runs/{run['id']}/summary").json()["tables"][0]["rows"]


def test_a_set_is_written_out_and_its_files_are_named(client):
    table = uploaded(client, AGE_CSV)
    request = request_of(
        "term-life", {"assumptions.mortality": {"dataset": table}, "contract.issue_age": 50, "contract.term_years": 3}
    )
    posted(client, "/v1/assumption-sets", {"name": "q4", "assumptions": request["assumptions"]})
    run = posted(client, "/v1/valuations", request | {"assumptions": {"set": "q4"}})
    book = workbook(client, run)
    assert ("assumptions.interest.rate", 0.04) in book["Inputs"].values
    facts = dict(book["Provenance"].values)
    assert (facts["assumption_set.version"], facts["datasets[0].id"]) == (1, table)
    headings = next(book["runoff"].values)
    first = next(book["runoff"].iter_rows(min_row=2))
    assert first[headings.index("margin")].value == approx(run["result"]["margin"])
    assert first[headings.index("fair_value")].number_format == "#,##0.00"


@pytest.mark.parametrize("text", FORMULAS)
def test_users_text_never_becomes_a_formula(client, text):
    run = posted(client, "/v1/capital-aggregations", {"capitals": [1], "names": [text], "reference": text})
    cells = [cell for sheet in workbook(client, run) for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert sum(str(cell.value).rstrip() == text for cell in cells) >= 5
    written = [row["value"] for row in csv_rows(client, run) if text in row["value"]]
    assert set(written) == {f"'{text}" if text.lstrip()[0] in "=+-@" else text}


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not on the PATH")
def test_libreoffice_rebuilds_the_fair_value_from_the_formulas(client, tmp_path):
    changes = {"compare_methods": False, "assumptions.capital_interest_rate": 0.05, "contract.count": 7}
    requests = [request_of("endowment", changes | {"method": method}) for method in (*METHODS, *LICAT_METHODS)]
    requests += [request_of(name) for name in ("deferred-annuity", "whole-life")]
    requests += [
        changed(requests[1], {"claim_timing": "middle", "contract.duration_months": months}) for months in (-6, 240)
    ]
    expected = []
    for index, request in enumerate(requests):
        run = posted(client, "/v1/valuations", request)
        expected.append([run["result"][name] for name in ("fair_value", "best_estimate")])
        assert workbook(client, run, data_only=True)["Fair value"]["B7"].value == approx(expected[-1][0])
        # Saving again drops the formulas' stored values, so LibreOffice has to find them.
        book = workbook(client, run)
        book.save(tmp_path / f"{index}.xlsx")
    book = openpyxl.load_workbook(tmp_path / "0.xlsx")
    book["Fair value"]["B3"] = 14
    book.save(tmp_path / f"{len(expected)}.xlsx")
    expected.append([2 * expected[0][0], expected[0][1]])

    recalculate(tmp_path)
    for index, values in enumerate(expected):
        book = openpyxl.load_workbook(tmp_path / "out" / f"{index}.xlsx", data_only=True)
        assert [book[sheet]["B7"].value for sheet in ("Fair value", "Best estimate")] == approx(values, rel=1e-10)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not on the PATH")
def test_libreoffice_rebuilds_legs_net_values_and_a_run_of_the_first_release(client, engine, tmp_path):
    joint = request_of(
        "joint-annuity",
        {
            "steps_per_year": 4,
            "contract.annuity_frequency": 2,
            "contract.death_benefit": 5000,
            "contract.count": 3,
            "contract.reinsurance": {"type": "coinsurance", "share": 0.4},
            "assumptions.expense.per_claim": 200,
        },
    )
    deferred = changed(joint, {"contract.deferral_years": 3, "contract.premium": 9000, "contract.premium_years": 3})
    renewable = request_of(
        "endowment", {"compare_methods": False, "contract.reinsurance": {"type": "yrt", "share": 0.5}}
    )
    runs = [posted(client, "/v1/valuations", request) for request in (joint, deferred, renewable)]
    runs.append(client.get(store_earlier(engine, "contagion with no correlation")).json())
    for index, run in enumerate(runs):
        workbook(client, run).save(tmp_path / f"{index}.xlsx")
    recalculate(tmp_path)
    for index, run in enumerate(runs):
        book = openpyxl.load_workbook(tmp_path / "out" / f"{index}.xlsx", data_only=True)
        views = {"": run["result"]} | ({"net ": run["result"]["net"]} if run is not runs[-1] else {})
        for prefix, view in views.items():
            for figure in ("fair_value", "best_estimate"):
                title = (prefix + figure.replace("_", " ")).capitalize()
                lines = dict(book[title].iter_rows(min_row=3, max_col=2, values_only=True))
                assert lines[title] == approx(view[figure], rel=1e-10), (index, title)
                assert lines["Difference"] == approx(0, abs=1e-6), (index, title)


@pytest.mark.parametrize("name", ["joint-annuity", "reinsured-book"])
def test_legs_treaties_and_control_totals_are_exported_in_full(client, name):
    changes = {"contract.reinsurance": {"type": "coinsurance", "share": 0.4}, "steps_per_year": 1}
    run = posted(client, examples()[name].route, request_of(name, changes if name == "joint-annuity" else {}))
    figures = floats([run["request"], run["result"]])
    assert not Counter(map(repr, figures)) - Counter(row["value"] for row in csv_rows(client, run))
    book = workbook(client, run)
    cells = [cell for sheet in book for row in sheet.values for cell in row if isinstance(cell, int | float)]
    assert not Counter(float(f"{figure:.16g}") for figure in figures) - Counter(cells)
    assert ("Gross", "Ceded", "Net") in [row[1:4] for row in book["Summary"].values]


def test_exports_give_the_severity_of_a_warning_that_was_stored_without_one(client, engine):
    warnings = [{"code": "table_closed", "message": "Closed."}, {"code": "survival_above_one", "message": "Revived."}]
    run = client.get(store_earlier(engine, "annuity with alpha given", warnings=warnings)).json()
    lines = [row[:2] for row in workbook(client, run)["Summary"].values]
    assert lines[3:5] == [("UNFIT TO REPORT: survival_above_one", "Revived."), ("Note: table_closed", "Closed.")]
    assert [row["value"] for row in csv_rows(client, run) if row["field"].endswith("].severity")] == ["unfit", "note"]


def test_a_run_is_exported_once_it_has_ended_however_it_ended(client):
    run = posted(client, "/v1/valuations", request_of("term-life"), 202, headers={"Prefer": "respond-async"})
    assert "is queued" in exported(client, run, 409)
    posted(client, f"/v1/runs/{run['id']}/cancel", None, 200)
    assert ("status", "cancelled") in workbook(client, run)["Provenance"].values


def test_a_run_too_large_for_a_workbook_is_sent_to_csv(client, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_CELLS", 100)
    assert "format=csv" in exported(client, posted(client, "/v1/valuations", request_of("term-life")), 409)


GRID = request_of("select-grid", {"grid": {"issue_ages": [51, 50, 52], "duration_months": [0, 24]}, "years": ...})


@pytest.mark.parametrize("months", [0, 24])
@pytest.mark.parametrize("series", ["loaded", "loaded_shocked"])
def test_a_grid_reads_back_from_xtbml_unchanged(client, months, series):
    run = posted(client, "/v1/loaded-tables", GRID | {"reference": "factors <&> [x-t]\x0b"})
    whole = Read(exported(client, run, format="xtbml", series=series, duration_months=months))
    for life in (life for life in run["result"]["grid"] if life["duration_months"] == months):
        alone = exported(
            client, run, format="xtbml", series=series, duration_months=months, issue_age=life["issue_age"]
        )
        for table in (whole, Read(alone)):
            np.testing.assert_array_equal(table.rates(life["issue_age"]), [np.nan] * (months // 12) + life[series])


@pytest.mark.parametrize("months", [0, 36])
def test_a_loaded_table_from_xtbml_gives_the_fair_value_as_a_best_estimate(client, months):
    changes = {"method": "explicit", "duration_months": months, "compare_methods": False}
    run = posted(client, "/v1/loaded-tables", request_of("loaded-table", changes))
    request = request_of("term-life", {"method": "explicit", "contract.duration_months": months})
    loaded = {"dataset": uploaded(client, exported(client, run, format="xtbml"))}
    again = posted(client, "/v1/valuations", changed(request, {"assumptions.mortality": loaded}))["result"]
    assert again["best_estimate"] == approx(
        posted(client, "/v1/valuations", request)["result"]["fair_value"], rel=1e-12
    )


@pytest.mark.parametrize(
    ("changes", "query", "status", "message"),
    [
        ({}, {}, 422, "Choose among 0, 24"),
        ({}, {"issue_age": 49}, 422, "It has 51, 50, 52"),
        ({"grid": {"issue_ages": [50, 55]}}, {}, 422, "every issue age"),
        ({"grid": {"issue_ages": [50], "duration_months": [5]}, "steps_per_year": 12}, {}, 409, "straddle"),
        ({"shock": {"relative": -0.9}, "alpha": 1, "years": 30}, {"duration_months": 0}, 409, "rates from 0 to 1"),
        ({}, {"format": "csv", "series": "base"}, 422, "are for format=xtbml"),
    ],
)
def test_what_xtbml_cannot_say_is_refused(client, changes, query, status, message):
    run = posted(client, "/v1/loaded-tables", GRID | changes)
    assert message in exported(client, run, status, **{"format": "xtbml"} | query)


@needs_full_device
def test_a_parquet_download_that_finds_no_room_says_so():
    with FULL_DEVICE.open("wb", buffering=0) as target, pytest.raises(OSError, match="No space left") as raised:
        write_parquet([parquet(pl.DataFrame({"row": [1, 2]}))], target)
    assert is_disk_full(raised.value)
