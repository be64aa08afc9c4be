"""The service, installed as users install it and run far from the checkout."""

import subprocess
import sys

import pytest

from tests.samples import ROOT, posted, request_of

pytestmark = pytest.mark.packaging


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("an environment")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    return folder / "bin"


def built_wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True, capture_output=True)
    return next(folder.glob("*.whl"))


@pytest.mark.parametrize("source", [built_wheel, lambda _: f"git+{ROOT.as_uri()}"], ids=["wheel", "git"])
def test_it_serves_a_valuation(source, environment, start_service, tmp_path):
    pip = [environment / "python", "-m", "pip", "--quiet"]
    subprocess.run([*pip, "uninstall", "--yes", "fairmargin"], check=True, capture_output=True)
    subprocess.run([*pip, "install", "--no-compile", "-c", ROOT / "constraints.txt", source(tmp_path)], check=True)
    http = start_service(command=[environment / "fairmargin"], cwd=tmp_path).early()
    run = posted(http, "/v1/valuations", request_of("term-life"))
    assert run["result"]["fair_value"] == pytest.approx(125.63, abs=0.005)
    for path in ("/docs", "/", "/web/vendor/uplot/LICENSE"):
        assert http.get(path).status_code == 200
