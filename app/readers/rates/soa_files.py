"""The two forms in which the Society of Actuaries' table site gives a table: XTbML, and its CSV export."""

import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from app.errors import Choice, InputError
from app.readers.cells import text
from app.readers.cells.grids import Grid, SmallFile
from app.readers.cells.values import clean, heading_key, number
from app.readers.rates.blocks import Block
from app.readers.rates.finding import pointed_grid
from app.readers.rates.options import RateOptions, Units
from app.readers.rates.units import ask_units
from app.readers.reports import Report
from app.readers.wording import counted

MAX_ELEMENTS = 500_000
# A tag of XML takes about as long to read as this many cells.
_CELLS_TO_A_TAG = 4


@dataclass
class SoaTable:
    """One of the tables in a Society of Actuaries file."""

    description: str = ""
    axes: list[str] = field(default_factory=list)
    """The names of the axes that the table declares. Its figures may use fewer."""
    scaling: str = ""
    """The scaling factor as it is written, which is nearly always 0."""
    cells: list[tuple[int, int, float | None]] = field(default_factory=list)
    """The row key, column key and figure of each cell."""
    last_row: int | None = None
    """The last row key that the table declares. Its figures may end elsewhere."""

    def block(self) -> Block:
        return Block.of(self.cells, self.axes[0] if self.axes else "row")


@dataclass
class SoaFile:
    """A Society of Actuaries file. `identity` is its number on the Society's table site."""

    name: str
    identity: str
    content_type: str
    description: str
    tables: list[SoaTable]

    def table(self, position: int) -> SoaTable:
        """Return the table at a position counted from 1."""
        if position > len(self.tables):
            raise self.ask_table(f"This file has {counted(len(self.tables), 'table')}.", position)
        return self.tables[position - 1]

    def ask_table(self, reason: str, found: int | None = None) -> InputError:
        """Build the refusal that offers each of the tables."""
        choices = (
            Choice(_last_words(table.description) or str(position), {"table": position})
            for position, table in enumerate(self.tables, start=1)
        )
        return InputError.at("options.table", f"{reason} {self.listing()}", found, choices)

    def listing(self) -> str:
        """Write a sentence that lists the tables by position."""
        listed = (f"{position}: {_last_words(table.description)}" for position, table in enumerate(self.tables[:12], 1))
        return f"It holds {'; '.join(listed)}{'; …' if len(self.tables) > 12 else ''}"


def _last_words(description: str) -> str:
    """Shorten a description from the front, since the tables of one file mostly differ in their last words."""
    return description if len(description) <= 120 else "… " + description[-120:].split(" ", 1)[-1]


def open_table_file(file: SmallFile, options: RateOptions, report: Report) -> SoaFile | Grid:
    """Read a Society of Actuaries file in either form, or else give the cells of a plain table."""
    if file.is_text and re.match(rb"[\s\0\xef\xbb\xbf\xfe\xff]*(`[`\w\s\0]*)?<", file.data[:10_000]):
        options.refuse("sheet", because="This file is not a workbook.")
        declaration = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](iso-8859-\d+|windows-125\d)[\"']", file.data[:200], re.I)
        content = text.decode(file.data, options.encoding or _known_encoding(declaration), report)
        file.cells_given += content.count("<") * _CELLS_TO_A_TAG
        report.facts["format"] = "xtbml"
        return _reported(_from_xml(re.sub(r"\A\s*```\w*|```\s*\Z", "", content).strip()), options, report)
    grid = file.grid(options, report)
    if any(heading_key(row[0]) == "row column" for row in grid.rows[:200]):
        report.facts["format"] = "soa_csv"
        return _reported(_from_export(grid), options, report)
    return pointed_grid(grid, options)


def _known_encoding(declaration: re.Match[bytes] | None) -> str | None:
    """Return the encoding that an XML declaration names, if Python knows it."""
    name = declaration[1].decode() if declaration else None
    try:
        return name if name and "a".encode(name) else None
    except LookupError:
        return None


def _reported(file: SoaFile, options: RateOptions, report: Report) -> SoaFile:
    pointers = [name for name in type(options).model_fields if name.endswith("_column") and name != "last_column"]
    options.refuse("range", "heading_rows", "across", *pointers, because="This file labels its own tables.")
    if not file.tables:
        raise InputError.at("file", "This file has the Society of Actuaries' form, but holds no table.")
    report.facts |= {"name": file.name, "table_identity": file.identity, "content_type": file.content_type}
    return file


def soa_units(tables: list[SoaTable], options: RateOptions) -> Units | None:
    """Return the units in the options. A file with a scaling factor needs them, since the factor is not applied."""
    factors = [table.scaling for table in tables if table.scaling.strip("0.,")]
    if factors and options.units is None:
        reason = f"This file has a scaling factor of {factors[0][:20]}."
        raise ask_units(reason, [Units.DECIMAL, Units.PER_THOUSAND, Units.PERCENT])
    return options.units


def _key(cell: str | None, place: str) -> int:
    # Every figure has a key or two, and nearly all are plain digits.
    if cell and len(cell) <= 4 and cell.isascii() and cell.isdecimal():
        return int(cell)
    value = number(clean(cell or ""))
    if value is None or not value.is_integer() or abs(value) > 9999:
        raise InputError.at("file", f"{place}: the key {(cell or '')[:40]!r} is not a whole number.")
    return int(value)


def _figure(cell: str | None, place: str) -> float | None:
    cell = clean(cell or "")
    value = number(cell)
    if cell and value is None:
        raise InputError.at("file", f"{place}: {cell[:40]!r} is not a number. Correct it, or leave it empty.")
    return value


def _from_xml(markup: str) -> SoaFile:
    if markup.count("<") > 2 * MAX_ELEMENTS or markup.count("=") > 2 * MAX_ELEMENTS:
        raise InputError.at("file", f"This file has over {MAX_ELEMENTS:,} XML elements. Give one table to a file.")
    try:
        root = fromstring(re.sub(r"\A<\?xml[^>]*>", "", markup))
    except DefusedXmlException:
        raise InputError.at("file", "This file declares XML entities, which are refused. Remove them.") from None
    except ParseError as error:
        raise InputError.at("file", f"This file is not well-formed XML: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "XTbML":
        raise InputError.at("file", f"This file is <{root.tag[:40]}> markup, not XTbML. Give XTbML, CSV or Excel.")

    def text_of(parent: Element, path: str) -> str:
        return " ".join((parent.findtext(path) or "").split())

    tables = []
    for position, element in enumerate(root.findall("Table"), start=1):
        place = f"Table {position}"
        table = SoaTable(
            text_of(element, "MetaData/TableDescription"),
            [heading_key(text_of(axis, "AxisName") or axis.get("id", "")) for axis in element.iter("AxisDef")],
            text_of(element, "MetaData/ScalingFactor"),
        )
        for axis in element.findall("Values/Axis"):
            if axis.find("Axis/Axis") is not None:
                raise InputError.at("file", f"{place} has three axes. Only tables with one or two are read.")
            for cell in axis.findall("Y"):
                row = _key(cell.get("t"), place)
                table.cells.append((row, 0, _figure(cell.text, f"{place}, at {row}")))
            for cell in axis.findall("Axis/Y"):
                row, column = _key(axis.get("t"), place), _key(cell.get("t"), place)
                table.cells.append((row, column, _figure(cell.text, f"{place}, at {row} and {column}")))
        last_row = number(text_of(element, "MetaData/AxisDef/MaxScaleValue"))
        table.last_row = None if last_row is None else int(last_row)
        tables.append(table)
    tags = ("TableName", "TableIdentity", "ContentType", "TableDescription")
    name, identity, content_type, description = (text_of(root, f"ContentClassification/{tag}") for tag in tags)
    return SoaFile(name, identity, content_type, description, tables)


def _from_export(grid: Grid) -> SoaFile:
    """Read the CSV export: labelled lines about the file, and then for each table its labelled lines and figures."""
    properties: dict[str, str] = {}
    tables: list[SoaTable] = []
    columns: list[int] | None = None
    for row in grid.rows:
        label = heading_key(row[0])
        place = f"Row {row.line}"
        values = list(row.cells[1:])
        while values and not values[-1]:
            values.pop()
        if label == "table":
            tables.append(SoaTable())
            columns = None
        elif not tables:
            properties[label] = row[1]
        elif columns is not None:
            if len(values) > len(columns):
                raise InputError.at("file", f"{place} has more figures than there are headings.")
            key = _key(row[0], place)
            tables[-1].cells += [
                (key, column, _figure(cell, place)) for column, cell in zip(columns, values, strict=False)
            ]
        elif label == "row column":
            columns = [_key(cell, place) for cell in values]
        elif label == "table description":
            tables[-1].description = row[1]
        elif label == "scaling factor":
            tables[-1].scaling = row[1]
        elif label.endswith("axisname"):
            tables[-1].axes = [heading_key(cell) for cell in values]
        elif label.endswith("maxscalevalue") and (last_row := number(row[1])) is not None:
            tables[-1].last_row = int(last_row)
    labels = ("table name", "table identity", "content type", "table description")
    name, identity, content_type, description = (properties.get(label, "") for label in labels)
    return SoaFile(name, identity, content_type, description, tables)
