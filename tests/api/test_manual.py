"""The manual, as the service gives it."""

import json
import re
from urllib.parse import urljoin

import pytest
from pytest import approx

from tests.samples import ROOT, value

DOCS = ROOT / "docs"


def test_every_page_is_served_and_every_link_and_picture_leads_somewhere(client):
    pages = {f"/manual/{file.stem}": client.get(f"/manual/{file.stem}") for file in DOCS.glob("*.md")}
    broken = []
    for address, answer in pages.items():
        assert (answer.status_code, "script-src 'self'" in answer.headers["Content-Security-Policy"]) == (200, True)
        for link in set(re.findall(r'(?:href|src)="([^":]+)"', answer.text)):
            target, _, anchor = urljoin(address, link).partition("#")
            found = pages.get(target) or client.get(target)
            if found.status_code != 200 or (anchor and target in pages and f'id="{anchor}"' not in found.text):
                broken.append(f"{address}: {link}")
    assert broken == []


def test_columns_of_figures_are_aligned_by_a_class_since_styles_are_forbidden(client):
    page = client.get("/manual/validation").text
    assert ('<td class="number">' in page, " style=" in page) == (True, False)


@pytest.mark.parametrize("name", ["nothing", "..%2FREADME", "..%2Fpyproject.toml"])
def test_only_the_manual_is_served(client, name):
    assert client.get(f"/manual/{name}").status_code == 404


def test_the_three_years_by_hand_are_what_the_service_gives():
    text = (DOCS / "margins.md").read_text()
    runoff = value(json.loads(re.search(r"```json\n(.*?)```", text, re.DOTALL)[1]))["runoff"]
    rows = re.findall(r"^\| (\d) \| (.*) \|$", text, re.MULTILINE)
    assert len(rows) == 3
    for year, cells in rows:
        best_estimate, capital, margin = (
            runoff[name][int(year) - 1] for name in ("best_estimate", "capital", "margin")
        )
        printed = [float(cell.replace(",", "")) for cell in cells.split(" | ")]
        assert printed == approx([best_estimate, best_estimate + capital, capital, 0.06 * capital, margin], abs=0.005)
