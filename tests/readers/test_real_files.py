"""The Society of Actuaries' own files, and other publishers', checked against a separate naive reading."""

import math
import tarfile
from collections import Counter
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple
from xml.etree import ElementTree

import pytest

from app.errors import InputError
from tests.fuzz import SCALE
from tests.readers.files import Read
from tests.samples import SHARED, needs_shared

pytestmark = needs_shared
# XTbML's codes for the kinds of content that are mortality or lapse.
MORTALITY_OR_LAPSE = {"1", "2", "3", "4", "5", "18", "57", "77", "78", "83", "84", "85"}


def read_shared(path, kind="decrement_table", **options):
    return Read((SHARED / "data" / path).read_bytes(), kind, **options)


class Cell(NamedTuple):
    """One figure of an XTbML table. In a one-way table, `outer_key` is None."""

    outer_key: int | None
    key: int
    figure: float


def cells_of(xml_table):
    return [
        Cell(int(axis.get("t")) if axis.get("t") else None, int(element.get("t")), float(element.text))
        for axis in xml_table.findall("Values/Axis")
        for element in axis.iter("Y")
        if element.text and element.text.strip()
    ]


def assert_same_rate(found, figure):
    """A zero may be padding, which the reader leaves out."""
    assert found == figure or (figure == 0 and math.isnan(found))


def assert_has_select_rates(table, cells, by_attained_age):
    # A one-year select period may be given by age alone.
    cells = [Cell(cell.key, 0, cell.figure) if cell.outer_key is None else cell for cell in cells]
    first_age = min(cell.outer_key for cell in cells)
    first_duration = min(cell.key for cell in cells)
    assert table.first_select_age == first_age
    for age, duration, figure in cells:
        year = duration - first_duration
        issue_age = age - year if by_attained_age else age
        # By attained age, the top right corner is for lives issued below the first age, who have no first-year rate.
        if issue_age >= first_age:
            found = table.select[issue_age - first_age, year] if issue_age in table.issue_ages else math.nan
            assert_same_rate(found, figure)


def assert_has_ultimate_rates(table, cells, years_after_key):
    for _, key, figure in cells:
        age = key + years_after_key
        assert_same_rate(table.ultimate[age - table.first_age] if age in table.ultimate_ages else math.nan, figure)


def assert_has_the_figures_of(read, root):
    table = read.content
    summary = read.summary
    parts = [cells_of(xml_table) for xml_table in root.findall("Table")]
    if "several_tables" in read.warnings:
        parts = parts[:1]
    cells = [cell for part in parts for cell in part]

    def survival(from_age, to_age):
        return math.prod(1 - q for q in table.ultimate[from_age - table.first_age : to_age - table.first_age])

    if summary["by"] == "duration":
        assert [q for q in read.rates() if not math.isnan(q)] == [cell.figure for cell in cells]
    elif summary["units"] == "survivors":
        radix, *later = cells
        survivors = [radix.figure * survival(radix.key, cell.key) for cell in later]
        assert survivors == pytest.approx([cell.figure for cell in later])
    elif "Abridged" in summary["name"]:
        for cell, next_cell in pairwise(cells):
            assert 1 - survival(cell.key, next_cell.key) == pytest.approx(cell.figure)
    elif summary["select_period"]:
        ultimate = parts.pop() if len(parts) > 1 else []
        select = [cell for part in parts for cell in part]
        assert_has_select_rates(table, select, by_attained_age=summary["select_rows"] == "attained_age")
        years_after_key = summary["select_period"] if "ultimate_rows_by_issue_age" in read.warnings else 0
        assert_has_ultimate_rates(table, ultimate, years_after_key)
    else:
        assert_has_ultimate_rates(table, cells, years_after_key=0)


def test_the_comparison_notices_a_missing_select_row():
    data = (SHARED / "data/tables/t428.xml").read_bytes()
    read = Read(data)
    assert_has_the_figures_of(read, ElementTree.fromstring(data))
    read.content = replace(read.content, select=read.content.select[:-1])
    with pytest.raises(AssertionError, match="nan"):
        assert_has_the_figures_of(read, ElementTree.fromstring(data))


def test_a_file_of_the_archive_is_read_exactly_or_told_what_it_is():
    # The whole archive takes over a minute, so only a long run reads all of it.
    stride = 1 if SCALE > 1 else 4
    counts = Counter()
    with tarfile.open(SHARED / "data/soa-tables.tar.xz") as archive:
        for member in islice(filter(tarfile.TarInfo.isfile, archive), 0, None, stride):
            data = archive.extractfile(member).read()
            root = ElementTree.fromstring(data)
            is_decrement = root.find(".//ContentType").get("tc") in MORTALITY_OR_LAPSE
            try:
                read = Read(data)
            except InputError as error:
                message = str(error)
            else:
                assert_has_the_figures_of(read, root)
                assert is_decrement or "not_mortality_or_lapse" in read.warnings, member.name
                counts[is_decrement, "read"] += 1
                continue
            assert " is " in message, member.name
            assert "table" in message.lower(), member.name
            counts[is_decrement, "refused"] += 1
    print(dict(counts))
    assert counts[True, "read"] >= 0.98 * (counts[True, "read"] + counts[True, "refused"]) > 1500 / stride


def test_the_csv_export_is_the_same_table_as_the_xml():
    assert read_shared("tables/t428.csv").dataset.content == read_shared("tables/t428.xml").dataset.content


def test_am92_is_pointed_out_and_table_359_has_its_slips_named():
    assert "select_rows" in read_shared("tables/t2360.xml").warnings["select_rows_may_be_attained_age"]
    assert "age 62, duration 3" in read_shared("tables/t359.xml").warnings["outlier_rate"]


def test_the_stale_shock_sheets_of_eiopa_are_refused_and_sound_ones_are_read():
    options = {"sheet": "Spot_NO_VA_shock_UP", "column": "Euro"}
    assert (
        read_shared("curves/EIOPA_RFR_20201231_Term_Structures.xlsx", "yield_curve", **options).content.spot_rates[0]
        == 0.00377
    )
    with pytest.raises(InputError, match="stale"):
        read_shared("curves/EIOPA_RFR_20251231_Term_Structures.xlsx", "yield_curve", **options)
