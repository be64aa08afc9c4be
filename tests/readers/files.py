"""Helpers that make small files, and read them as an upload would."""

import io
import json
import re
from pathlib import Path

import pytest
import xlsxwriter

from app.errors import InputError
from app.readers.datasets import load_content, read_dataset
from app.readers.kinds import DatasetKind

# Every write to this device fails as it would on a full disk.
FULL_DEVICE = Path("/dev/full")
needs_full_device = pytest.mark.skipif(not FULL_DEVICE.exists(), reason="this system has no /dev/full")


def assert_advice_works(data, kind, refusal, earlier):
    """A refusal that asks for an option has choices, and each leads to a reading or to a further real choice."""
    asked = set(re.findall(r"[Ss]et options\.(\w+) to|Set options\.(\w+)\.", str(refusal)))
    is_explained = any(fault.message.startswith("With ") or fault.row for fault in refusal.faults)
    takes_free_text = any({"date", "encoding"} & set(names) for names in asked)
    assert refusal.choices or not asked or is_explained or takes_free_text, refusal
    # Long lists are of dates, years or countries, which are all alike.
    for choice in refusal.choices[:20]:
        options = json.loads(json.dumps(choice.options))
        assert options not in earlier[-1:], refusal
        try:
            read_dataset(DatasetKind(kind), io.BytesIO(data), options)
        except InputError as further:
            assert further.choices or further.faults[0].field == "options.date", (choice, further)  # noqa: PT017
            if len(earlier) < 2:
                assert_advice_works(data, kind, further, [*earlier, options])


def offered(content, kind="decrement_table", **options):
    """Return the options of each choice in a file's refusal, by its label after any group."""
    with pytest.raises(InputError) as refusal:
        Read(content, kind, **options)
    return {
        ": ".join(dict.fromkeys(filter(None, (choice.group, choice.label)))): json.loads(json.dumps(choice.options))
        for choice in refusal.value.choices
    }


def chosen(content, *labels, kind="decrement_table", **options):
    """Read a file by taking one labelled choice from each of its refusals."""
    for label in labels:
        options = offered(content, kind, **options)[label]
    return Read(content, kind, **options)


class Read:
    """The outcome of reading a file: its dataset, its content, its summary, and its warnings by code.

    Whatever test a file comes from, the advice in its refusal is followed, and must work.
    """

    def __init__(self, content, kind="decrement_table", **options):
        data = content.encode() if isinstance(content, str) else content
        try:
            self.dataset = read_dataset(DatasetKind(kind), io.BytesIO(data), options)
        except InputError as refusal:
            assert_advice_works(data, kind, refusal, [options])
            raise
        self.content = load_content(self.dataset.content, self.dataset.fetch)
        self.summary = json.loads(json.dumps(self.dataset.summary))
        self.warnings = {warning.code: warning.message for warning in self.dataset.warnings}

    def rates(self, issue_age=None):
        return self.content.rates_from_issue(issue_age).tolist()


def workbook(sheets, number_format=None):
    """Write an .xlsx file from rows by sheet name. `number_format` applies to every float."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"default_date_format": "dd/mm/yyyy"}) as book:
        cell_format = book.add_format({"num_format": number_format}) if number_format else None
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                for column, cell in enumerate(row):
                    sheet.write(line, column, cell, cell_format if isinstance(cell, float) else None)
    return output.getvalue()


def parquet(frame, **settings):
    output = io.BytesIO()
    frame.write_parquet(output, **settings)
    return output.getvalue()
