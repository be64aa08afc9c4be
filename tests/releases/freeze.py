"""`python -m tests.releases.freeze` records this release: a signed store, a bundle and the OpenAPI document."""

import json
import shutil
import tempfile
from pathlib import Path

from app import __version__
from app.runs.audit.key_files import write_new_keys
from tests.processes import Service, fairmargin
from tests.runs.test_queue import ASYNC
from tests.samples import ROOT, SELECT_XML, changed, posted, request_of, uploaded

FILES = ROOT / "docs" / "quarter-end"


def fill(http):
    """Store a dataset of each form, a run of each kind, and runs that did not succeed. Give the run to bundle."""
    named = {"mortality": "decrement_table", "curve": "yield_curve", "policies": "model_points"}
    table, curve, policies = (
        {"dataset": uploaded(http, (FILES / f"{name}.csv").read_bytes(), kind)} for name, kind in named.items()
    )
    lapse, select = (
        {"dataset": uploaded(http, content)} for content in ("duration,lapse rate\n1,0.08\n2,0.04\n", SELECT_XML)
    )
    scale = uploaded(http, "age,rate\n" + "".join(f"{age},0.01\n" for age in range(35, 71)), "improvement_scale")
    scenarios = uploaded(http, "scenario,1,2,3\nup,0.03,0.04,0.05\ndown,0.03,0.02,0.01\n", "scenarios")
    rows = "".join(f"{x},{y},{100 + 9 * x - y + x * y}\n" for x in (-1, 0, 1) for y in (-1, 0, 2))
    results = {
        "dataset": uploaded(http, f"x,y,funds\n{rows}", "model_results"),
        "value": "funds",
        "measure": "own_funds",
    }

    stress = posted(http, "/v1/stress-calibrations", request_of("mortality-stress", {"back_test.trials": 200}))
    basis = {"mortality": table, "lapse": lapse, "interest": curve, "cost_of_capital": 0.06}
    posted(http, "/v1/assumption-sets", {"name": "year-end", "assumptions": basis, "note": "Première base"})
    improving = table | {"improvement": {"dataset": scale, "base_year": 2020}}
    basis |= {"mortality": improving, "risks": {"mortality": {"shock": {"from_run": {"id": stress["id"]}}}}}
    posted(http, "/v1/assumption-sets/year-end/versions", {"based_on": 1, "assumptions": basis})
    book = {
        "model_points": policies,
        "assumptions": {"set": "year-end"},
        "valuation_date": "2026-12-31",
        "steps_per_year": 12,
    }
    bundled = posted(http, "/v1/portfolio-valuations", book, headers={"Idempotency-Key": "year-end"})
    for route, request in (
        ("valuations", request_of("term-life")),
        ("valuations", request_of("joint-annuity", {"steps_per_year": 1, "contract.annuity_frequency": 1})),
        ("valuations", request_of("immediate-annuity", {"strict": True, "assumptions.lapse": {"rates": [0.1]}})),
        ("portfolio-valuations", request_of("reinsured-book")),
        ("portfolio-valuations", changed(book, {"assumptions.overrides": {"lapse": None, "cost_of_capital": 0.05}})),
        ("loaded-tables", {"table": select, "issue_age": 50, "shock": {"relative": 0.1}, "cost_of_capital": 0.06}),
        ("margin-projections", request_of("licat-lapse-supported")),
        ("risk-margins", book | {"regime": "solvency2"}),
        ("ess-reductions", {"scenarios": {"dataset": scenarios, "mortality": 0.01, "death_benefit": 1000}}),
        ("ess-studies", request_of("ess-traditional", {"generator.paths": 50})),
        ("capital-aggregations", request_of("two-products", {"scenarios": 8192})),
        ("proxy-fits", request_of("proxy-models", {"scenarios": 2000})),
        ("proxy-fits", {"results": results}),
    ):
        posted(http, f"/v1/{route}", request)
    fill_quarter_end(http, book, bundled)
    posted(http, f"/v1/runs/{bundled['id']}/replay", None)
    waiting = changed(request_of("term-life"), {"reference": "waiting"})
    cancelled, _ = (posted(http, "/v1/valuations", waiting, 202, headers=ASYNC) for _ in range(2))
    posted(http, f"/v1/runs/{cancelled['id']}/cancel", None, 200)
    return bundled


def fill_quarter_end(http, book, opening):
    """Store the runs that name other runs, and each step of sign-off."""
    curve = posted(http, "/v1/yield-curves", request_of("euro-curve"))
    later = {
        "valuation_date": "2027-03-31",
        "assumptions.overrides": {"interest": {"dataset": None, "run": curve["id"]}},
    }
    closing = posted(http, "/v1/portfolio-valuations", changed(book, later))
    first, last = ({"run": run["id"]} for run in (opening, closing))
    posted(http, "/v1/movements", {"opening": first, "closing": last})
    posted(http, "/v1/sensitivities", {"base": last, "scenarios": [{"name": "Low", "interest": {"absolute": -0.01}}]})
    posted(http, "/v1/licat-capital", {"portfolio": last})
    steps = [("submit", "Ann", {}), ("approve", "Bob", {}), ("report", "Ann", {"period": "2026-Q4"})]
    for subject, count in ((f"runs/{opening['id']}", 3), ("assumption-sets/year-end/versions/2", 2)):
        for action, name, more in steps[:count]:
            posted(http, f"/v1/{subject}/sign-offs", {"action": action, "signed_by": name, "note": "Vu"} | more)


def main():
    folder = Path(__file__).parent / __version__
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        store = {"FAIRMARGIN_DATA_DIR": f"{scratch}/store", "FAIRMARGIN_DATABASE_URL": ""}
        # Only the public half of the key is kept.
        shutil.copy(write_new_keys(signing_key := Path(scratch) / "key"), folder / "key.pub")
        service = Service(
            Path(scratch) / "log", "--workers", 0, env=store | {"FAIRMARGIN_SIGNING_KEY": str(signing_key)}
        )
        try:
            http = service.http
            (folder / "bundle.zip").write_bytes(http.get(f"/v1/runs/{fill(http)['id']}/bundle").content)
            (folder / "head.txt").write_text(http.get("/v1/audit/head").json()["head"] + "\n")
            (folder / "openapi.json").write_text(
                json.dumps(http.get("/openapi.json").json(), separators=(",", ":")) + "\n"
            )
            fairmargin("backup", folder / "store.zip", env=store).check_returncode()
        except BaseException:
            shutil.rmtree(folder)
            raise
        finally:
            service.stop()


if __name__ == "__main__":
    main()
