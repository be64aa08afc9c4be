"""Excel workbooks, checked against limits of size and then read as text without losing digits."""

import io
import logging
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, Literal

import fastexcel
import polars as pl

from app.errors import InputError
from app.readers.advice import ask
from app.readers.cells.failed_cells import with_errors_as_text
from app.readers.cells.ranges import column_number
from app.readers.parts import is_no_room

MAX_UNPACKED_BYTES = 1 << 30
# fastexcel lays a sheet out in full, so one stray cell far away would cost gigabytes.
MAX_SHEET_CELLS = 30_000_000
# The first bytes of an .xlsx file, and of an .xls file.
_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"
_COLUMN_LETTERS = re.compile(rb"\sr\s*=\s*[\"']([A-Za-z]+)\d")
_ROW_PAST_999 = re.compile(rb"\sr\s*=\s*[\"'][A-Za-z]*(\d{4,})")

# fastexcel reports each empty column on standard error.
logging.getLogger("fastexcel").setLevel(logging.ERROR)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


@contextmanager
def open_archive(file: BinaryIO, max_unpacked: int) -> Iterator[zipfile.ZipFile]:
    """Open a zip archive that unpacks to at most `max_unpacked` bytes. `zipfile` enforces the declared sizes."""
    try:
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > max_unpacked:
                raise InputError.at(
                    "file",
                    f"This archive unpacks to {unpacked / 2**20:,.0f} MiB, and the limit is "
                    f"{max_unpacked / 2**20:,.0f} MiB. Keep only the data that is needed, or give CSV.",
                )
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError, ValueError) as error:
        if is_no_room(error):
            raise
        raise InputError.at("file", "This archive is damaged or locked. Save it again, with no password.") from None


class Workbook:
    """An .xlsx or .xls workbook, whose sheets are read as text.

    `shows_percentages` says that some cell may be formatted as a percentage, and so hold a hundredth of what it shows.
    `hides_errors` says that a cell such as #N/A is read as empty, as it is in an .xls file.
    `day_numbers` is the origin of its dates, which cannot be seen in an .xls file.
    """

    def __init__(self, data: bytes, max_unpacked: int = MAX_UNPACKED_BYTES) -> None:
        is_xlsx = data.startswith(_ZIP)
        self.hides_errors = not is_xlsx
        # The formats of an .xls file cannot be seen.
        self.shows_percentages = True
        self.day_numbers: str | None = None
        if is_xlsx:
            with open_archive(io.BytesIO(data), max_unpacked) as archive:
                _require_safe(archive)
                self.shows_percentages = _has_percentage_format(archive)
                is_1904 = re.search(rb"""date1904\s*=\s*["'](1|true)""", archive.read("xl/workbook.xml"))
                self.day_numbers = "excel_1904" if is_1904 else "excel_1900"
                data = with_errors_as_text(archive) or data
        with _refusing_damage():
            self._reader = fastexcel.read_excel(data)
        self.sheet_names = self._reader.sheet_names
        self._margins: dict[str, int] = {}
        if not self.sheet_names:
            raise InputError.at("file", "This workbook has no sheets. Save it again.")

    def sheet_named(self, name: str) -> str:
        """Find a sheet's exact name, whatever the letter case and outer spaces of `name`."""
        for sheet in self.sheet_names:
            if sheet.strip().casefold() == name.strip().casefold():
                return sheet
        message = f"This workbook has no such sheet. Give one of {', '.join(self.sheet_names)}."
        raise ask("sheet", message, self.sheet_names, name)

    def margin(self, sheet: str) -> int:
        """Count the empty columns at the left of a sheet that has been read, which `cells` leaves out."""
        return self._margins[sheet]

    def cells(self, sheet: str, rows: int | None = None, decimal: str | None = None) -> pl.DataFrame:
        """Read a sheet from row 1 as text, with null for an empty cell. Numbers are written with the mark `decimal`."""

        def load_as(kind: Literal["string", "float", "boolean"]) -> pl.DataFrame:
            with _refusing_damage():
                sheet_cells = self._reader.load_sheet(sheet, header_row=None, skip_rows=0, n_rows=rows, dtypes=kind)
                self._margins[sheet] = min(
                    (column.absolute_index for column in sheet_cells.selected_columns), default=0
                )
                return sheet_cells.to_polars()

        columns = list(map(_with_all_digits, load_as("string"), load_as("float")))
        if decimal == ",":
            # A number can be read as true or false, and a text that looks like one cannot.
            columns = [
                text.zip_with(as_boolean.is_null(), text.str.replace(".", ",", literal=True))
                for text, as_boolean in zip(columns, load_as("boolean"), strict=True)
            ]
        return pl.DataFrame(columns)


def _with_all_digits(text: pl.Series, exact: pl.Series) -> pl.Series:
    """Restore the digits that fastexcel drops when it gives a number as text, which it cuts to nine decimals."""
    is_cut = (exact != text.cast(pl.Float64, strict=False)).fill_null(False)
    return text.zip_with(~is_cut, exact.cast(pl.String))


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A damaged file can make fastexcel panic, and a Rust panic is no `Exception`.
        if not isinstance(error, fastexcel.FastExcelError) and type(error).__name__ != "PanicException":
            raise
        raise InputError.at(
            "file", "This workbook is damaged or locked. Save it again as .xlsx, with no password."
        ) from None


def _require_safe(archive: zipfile.ZipFile) -> None:
    """Refuse an archive that is not a workbook, declares XML entities, or has a sheet too large to lay out."""
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError.at("file", "This archive is not an .xlsx workbook. Unpack it, or save it as .xlsx or CSV.")
    for member in archive.infolist():
        rows, columns = 1000, 1
        tail = b""
        with archive.open(member) as stream:
            while chunk := stream.read(1 << 22):
                block = tail + chunk
                tail = chunk[-64:]
                if b"<!ENTITY" in block:
                    raise InputError.at("file", "This workbook declares XML entities, which are refused.")
                rows = max([rows, *(int(row[:12]) for row in set(_ROW_PAST_999.findall(block)))])
                columns = max(
                    [columns, *(column_number(name[:8].decode()) for name in set(_COLUMN_LETTERS.findall(block)))]
                )
        if rows * columns > MAX_SHEET_CELLS:
            raise InputError.at(
                "file",
                f"A sheet reaches row {rows:,} and column {columns:,}, over the limit of {MAX_SHEET_CELLS:,} "
                "cells. Delete the rows and columns beyond the data, or give CSV.",
            )


def _has_percentage_format(archive: zipfile.ZipFile) -> bool:
    styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    return bool(
        re.search(
            rb'numFmtId="(?:9|10)"|formatCode="[^"]*%',
            styles.partition(b"<cellStyleXfs")[0] + styles.partition(b"<cellXfs")[2],
        )
    )
