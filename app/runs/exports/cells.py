"""Writing to a workbook: text as text, and numbers in formats that suit them."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

MONEY, RATE = "#,##0.00", "0.000000"
_STYLES: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"bold": True, "font_size": 13},
    "heading": {"bold": True, "bottom": 1, "bg_color": "#E8EEF2", "text_wrap": True, "valign": "top"},
    "total": {"bold": True},
    "given": {"font_color": "#1F4E9E"},
}


def format_for(values: Sequence[Any], name: str = "") -> str:
    """By size: amounts to the cent, rates to six places, and very small or very large figures in scientific form."""
    sizes = [abs(value) for value in values if isinstance(value, float)]
    largest = max(sizes, default=0.0)
    if all(size.is_integer() for size in sizes) and largest < 1000:
        return "0"
    if name.endswith(("time", "in_force")):
        return "#,##0.0000"
    if not 1e-4 <= largest < 1e15:
        return "0.0000E+00"
    return MONEY if largest >= 10 else RATE if largest >= 0.01 else "0.00000000"


def from_spec(spec: str) -> str:
    """Python's format spec as Excel's number format."""
    found = re.fullmatch(r"\+?(,?)(?:\.(\d+))?([df%])", spec)
    if found is None:
        return "General"
    places = "." + "0" * int(found[2]) if int(found[2] or 0) else ""
    return ("#,##0" if found[1] else "0") + places + ("%" if found[3] == "%" else "")


class Pages:
    def __init__(self, book: Workbook) -> None:
        self._book, self.style = book, cache(self._style)

    def _style(self, name: str = "", number: str = "General", align: str = "") -> Format:
        return self._book.add_format(_STYLES[name] | {"num_format": number} | ({"align": align} if align else {}))

    def add(self, title: str) -> Worksheet:
        """Excel limits a sheet's name to 31 characters, bars some, and ignores case."""
        plain = re.sub(r"[^A-Za-z0-9_. -]", "_", title)
        taken, name = {sheet.name.lower() for sheet in self._book.worksheets()}, plain[:31]
        while name.lower() in taken:
            name = f"{plain[:26]} {len(taken)}"
            plain = name[1:]
        return self._book.add_worksheet(name)

    def put(self, sheet: Worksheet, row: int, column: int, value: Any, style: Format | None = None) -> None:
        """Never `Worksheet.write`, which would make a formula or a link of some text."""
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value, style)
        elif isinstance(value, int | float):
            sheet.write_number(row, column, value, style)
        elif value is not None:
            text = str(value)
            if text.startswith("<r>") and text.endswith("</r>"):
                # xlsxwriter would take this for its own rich-text markup, and write it unescaped.
                text += " "
            sheet.write_string(row, column, text, style)

    def table(self, sheet: Worksheet, top: int, columns: Sequence[tuple[str, Sequence[Any], str]]) -> int:
        """Each column is a heading, its values and their number format. Gives the row after the last."""
        for at, (heading, values, number) in enumerate(columns):
            numeric = any(isinstance(value, int | float) for value in values[:50])
            self.put(sheet, top, at, heading, self.style("heading", align="right" if numeric else "left"))
            style = self.style(number=number)
            for row, value in enumerate(values, start=top + 1):
                self.put(sheet, row, at, value, style)
        return top + 1 + max((len(values) for _, values, _ in columns), default=0)
