"""Generated and mutated requests, none of which may cause a fault in the service."""

import copy
import random
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from app.calculations.registry import BY_ROUTE
from app.errors import InputError
from app.examples import examples
from app.runs.execution import compute
from app.runs.library import LocalLibrary
from app.runs.preparation import prepare
from app.schema import parse
from tests.fuzz import SCALE, SEED
from tests.samples import AGE_CSV, posted, request_of, uploaded

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_schemathesis_finds_no_server_error_and_no_answer_off_the_schema(start_service, tmp_path):
    http = start_service("--workers", 0).http
    secret = posted(http, "/v1/keys", {"name": "fuzz", "role": "admin"})["secret"]
    http.headers["Authorization"] = f"Bearer {secret}"
    posted(http, "/v1/assumption-sets", {"name": "q4", "assumptions": request_of("term-life")["assumptions"]})
    run = posted(http, "/v1/portfolio-valuations", request_of("portfolio"))
    # Half of the paths name something that exists, which random ones never would.
    known = {"run_id": run["id"], "dataset_id": uploaded(http, AGE_CSV), "name": "q4", "version": 1}
    settings = "".join(f"[dictionaries.{name}]\nvalues = [{value!r}]\n" for name, value in known.items())
    settings += "[parameters]\n" + "".join(
        f'"path.{name}" = {{dictionary = "{name}", probability = 0.5}}\n' for name in known
    )
    (tmp_path / "schemathesis.toml").write_text(settings)
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{http.base_url}/openapi.json"]
    command += ["--header", f"Authorization: Bearer {secret}", "--checks", CHECKS, "--seed", str(SEED), "--no-color"]
    command += ["--phases", "examples,fuzzing" if SCALE == 1 else "examples,coverage,fuzzing"]
    command += ["--max-examples", str(4 * SCALE), "--suppress-health-check", "all", "--request-timeout", "120"]
    # Two routes are run by themselves. In a long run of all of them, schemathesis gives up on making a body for the
    # first. And it finds its own key in the list and revokes it, so that route goes last.
    apart = ("check_portfolio_valuation", "revoke_key")
    together = [f"--exclude-operation-id={name}" for name in apart]
    for choice in (together, *([f"--include-operation-id={name}"] for name in apart)):
        assert http.get("/v1/audit/verify").json()["valid"]
        done = subprocess.run([*command, *choice], cwd=tmp_path, capture_output=True, text=True)
        print(done.stdout[-3000:])
        assert done.returncode == 0, done.stdout + done.stderr


EXTREMES = [0, 1, -1, 2, 12, 150, 0.5, 0.99, -0.4, 1e-12, 1e-300, 5e-324, 1e15, 0.999999, 9, 10]


def places(value):
    """Yield the parent and the key of each value in a request, without entering long lists."""
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict) or (isinstance(value[key], list) and len(value[key]) < 10):
            yield from places(value[key])


def mutated(request, generator):
    """A copy of a request with up to three values removed or taken to extremes."""
    request = copy.deepcopy(request)
    for _ in range(generator.randint(1, 3)):
        parent, key = generator.choice(list(places(request)))
        extreme = generator.choice(EXTREMES)
        given = parent[key]
        if isinstance(given, list) and given:
            parent[key] = generator.choice([given[:1], given[::-1], [extreme] * len(given), [*given[1:], extreme]])
        elif isinstance(given, int | float):
            parent[key] = generator.choice([extreme, -given, given * 10])
        elif len(parent) > 1:
            del parent[key]
    return request


@pytest.mark.parametrize("name", examples())
def test_an_example_taken_to_extremes_gives_a_result_or_a_refusal(name):
    """Random requests seldom get past validation. These do, and so reach the mathematics."""
    calculation = BY_ROUTE[examples()[name].route]
    generator = random.Random(f"{SEED} {name}")
    answered = 0
    fewer = {"generator.paths": 20} if "generator" in examples()[name].request else {}
    fewer |= {"scenarios": 8192} if name in ("two-products", "proxy-models") else {}
    fewer |= {"back_test.trials": 100, "robustness_set": [{"family": "gumbel"}]} if name == "mortality-stress" else {}
    fewer |= {"simulation.paths": 100} if name in ("endowment", "loaded-table") else {}
    # With fewer than 25, every change to some examples is refused, and no result is checked.
    for _ in range(max(25, 12 * SCALE)):
        request = mutated(request_of(name, fewer), generator)
        try:
            with suppress(InputError):
                prepared = prepare(calculation, parse(calculation.request, request), LocalLibrary())
                if prepared.seconds() <= 2:
                    result = compute(prepared).outcome.result
                    stored = calculation.result.model_validate_json(result.model_dump_json())
                    answered += all(list(sheet.rows()) is not None for sheet in calculation.sheets(stored))
        except Exception as error:
            error.add_note(repr(request))
            raise
    assert answered
