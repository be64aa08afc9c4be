"""Every folder here was written by a release, and is never changed. Today's code has to honour them all."""

import copy
import io
import json
import zipfile
from pathlib import Path
from uuid import UUID

import jsonschema_rs
import pytest
from pytest import approx

from app import __version__
from app.api.application import openapi_document
from app.calculations.registry import BY_KIND
from app.commands import run as run_command
from app.commands.backup import restore
from app.readers.kinds import DatasetKind
from app.runs.audit import verify
from app.runs.audit.key_files import read_public_keys
from app.runs.audit.signatures import Trust
from app.runs.bundles import read_bundle
from app.runs.documents import RunDocument
from app.runs.execution import compute
from app.runs.exports.contents import leaves
from app.runs.jobs import Jobs
from app.runs.preparation import prepare
from app.schema import parse
from app.settings import Settings
from app.store import runs as stored_runs
from app.store.queue import Task
from tests.releases.breaking_changes import breaking_changes
from tests.samples import posted

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/store.zip"))
SIGNED_RELEASES = [release for release in RELEASES if release.name != "0.1.0"]
# Which of these a replay gets depends on the machine's mathematical library.
REPRODUCED = ("identical", "within_tolerance")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def assert_reproduced(before, after):
    """Compare two results without the product's own verdict. Last digits may move, and sentences be reworded."""
    then, now = ({(path, position): value for path, position, value in leaves(result)} for result in (before, after))
    for place, value in then.items():
        if place[0].endswith((".message", ".approximation")):
            continue
        assert now[place] == (approx(value, rel=1e-7, abs=1e-7) if isinstance(value, float) else value), place


@pytest.fixture
def database_url(new_database, release, tmp_path):
    url = new_database("template0")
    assert restore(Settings(tmp_path, url), release / "store.zip").valid
    return url


@each_release
def test_its_store_opens_whole_and_every_run_replays(release, client, engine):
    head = (release / "head.txt").read_text().strip()
    runs, datasets = (client.get(f"/v1/{name}").json()["items"] for name in ("runs", "datasets"))
    if release.name == __version__:
        assert ({run["kind"] for run in runs}, {dataset["kind"] for dataset in datasets}) == (
            set(BY_KIND),
            set(DatasetKind),
        )
    for dataset in datasets:
        assert len(client.get(f"/v1/datasets/{dataset['id']}/file").content) == dataset["size"]
    for run in runs:
        route = f"/v1/runs/{run['id']}"
        if run["status"] == "queued":
            Jobs(engine).do(Task.START, UUID(run["id"]), 0, 0)
            assert client.get(route).json()["status"] == "succeeded"
        elif run["status"] == "succeeded":
            original = client.get(route).json()
            replayed = posted(client, f"{route}/replay", None)
            assert_reproduced(original["result"], replayed["result"])
            assert replayed["replay"]["verdict"] in REPRODUCED, replayed["replay"]
            assert replayed["inputs"] == original["inputs"]
            if run["kind"] == "portfolio_valuation":
                assert replayed["replay"]["policies"]["rows"] == original["result"]["totals"]["model_points"]
        assert [client.get(f"{route}/{part}").status_code for part in ("export", "summary")] == [200, 200]
    assert client.get("/v1/audit/verify", params={"head": head}).json()["valid"]


@each_release
def test_its_replays_still_open_as_they_were_stored(release, client):
    replays = [run for run in client.get("/v1/runs").json()["items"] if run["replay_of"]]
    documents = [RunDocument(**client.get(f"/v1/runs/{run['id']}").json()) for run in replays]
    assert {document.replay.identical for document in documents} == {True}


@each_release
def test_its_runs_and_datasets_open_as_they_were_stored_and_fit_todays_schema(release, client, engine):
    def require_fit(document, model):
        schema = {"$ref": f"#/components/schemas/{model}", "components": openapi_document()["components"]}
        jsonschema_rs.Draft202012Validator(schema).validate(document)

    for dataset in client.get("/v1/datasets").json()["items"]:
        require_fit(dataset, "DatasetDocument")
    for summary in client.get("/v1/runs").json()["items"]:
        run = client.get(f"/v1/runs/{summary['id']}").json()
        require_fit(run, BY_KIND[run["kind"]].result.__name__.removesuffix("Result") + "Run")
        stored = stored_runs.get(engine, UUID(run["id"]))
        assert run["result"] == json.loads(stored.result or "null")
        for shown, kept in zip(run["warnings"], json.loads(stored.warnings), strict=True):
            assert shown == {"severity": shown["severity"]} | kept


@each_release
def test_its_bundle_is_written_again_with_the_same_contents(release, client):
    run_id = read_bundle(release / "bundle.zip").run.id
    rewritten = io.BytesIO(client.get(f"/v1/runs/{run_id}/bundle").content)
    with zipfile.ZipFile(release / "bundle.zip") as old, zipfile.ZipFile(rewritten) as new:
        assert new.namelist() == old.namelist()
        assert [name for name in old.namelist() if new.read(name) != old.read(name)] == []


@each_release
def test_its_bundle_reproduces(release, capsys):
    assert run_command.run(str(release / "bundle.zip"), {}, {}, run_command.How(as_json=True))
    assert json.loads(capsys.readouterr().out)["replay"]["verdict"] in REPRODUCED
    bundle = read_bundle(release / "bundle.zip")
    calculation = BY_KIND[bundle.run.kind]
    prepared = prepare(calculation, parse(calculation.request, json.loads(bundle.run.request)), bundle.library)
    assert_reproduced(json.loads(bundle.run.result), compute(prepared).outcome.result.model_dump(mode="json"))


@pytest.mark.parametrize("release", SIGNED_RELEASES, ids=lambda folder: folder.name)
def test_its_signatures_still_vouch_for_its_store_and_its_bundle(release, engine):
    verification = verify(engine, trust=Trust(read_public_keys(release / "key.pub")))
    signatures = verification.signatures
    assert verification.valid
    assert (signatures.signed_links, signatures.unsigned_links) == (verification.runs + verification.sign_offs, 0)
    assert run_command.run(str(release / "bundle.zip"), {}, {}, run_command.How(public_keys=release / "key.pub"))


@each_release
def test_its_api_still_holds(release):
    assert breaking_changes(json.loads((release / "openapi.json").read_text()), openapi_document()) == []


def test_this_release_is_recorded():
    assert __version__ in [release.name for release in RELEASES], "run python -m tests.releases.freeze"


@pytest.mark.parametrize(
    ("model", "field", "change", "found"),
    [
        ("Contract", "premium", None, "contract.premium is gone"),
        ("Contract", "count", {"maximum": 10}, "count: its maximum is tighter"),
        ("Contract", "count", {"default": 2}, "count: its default changed"),
        ("Contract", "count", {"type": "integer"}, "count: its type changed"),
        ("ValuationRequest", "steps_per_year", {"enum": [1, 12]}, "no longer accepted"),
        ("ValuationRequest", "method", "required", "method is now required"),
        ("ValuationResult", "margin", None, "result.margin is gone"),
        ("ValuationResult", "margin", {"anyOf": [{"type": "number"}, {"type": "null"}]}, "margin: its type changed"),
        ("Contract", "count", {"maximum": 1e99}, None),
        ("Contract", "rider", {"type": "number"}, None),
        ("ValuationResult", "duration", {"type": "number"}, None),
    ],
)
def test_the_check_tells_a_break_from_an_addition(model, field, change, found):
    new = copy.deepcopy(openapi_document())
    schema = new["components"]["schemas"][model]
    if change is None:
        del schema["properties"][field]
    elif change == "required":
        schema["required"].append(field)
    else:
        schema["properties"].setdefault(field, {}).update(change)
    breaks = breaking_changes(openapi_document(), new)
    assert any(found in message for message in breaks) if found else not breaks
