"""What a user can say about a file, where the file does not say it."""

import codecs
from enum import StrEnum
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictBool

from app.core.bootstrap import Compounding
from app.core.ess.variables import VARIABLES
from app.errors import InputError
from app.fields import Day, Label, ScenarioSteps, whole
from app.schema import InputModel


class Units(StrEnum):
    DECIMAL = "decimal"
    PERCENT = "percent"
    PER_THOUSAND = "per_thousand"
    PER_100000 = "per_100000"
    BASIS_POINTS = "basis_points"
    SURVIVORS = "survivors"

    @property
    def places(self) -> int:
        """How far the decimal point stands from where a plain decimal has it."""
        return {"percent": 2, "per_thousand": 3, "basis_points": 4, "per_100000": 5}.get(self.value, 0)


class RateType(StrEnum):
    SPOT = "spot"
    FORWARD = "forward"
    DISCOUNT_FACTOR = "discount_factor"
    PAR = "par"


def _text_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError("This is not a text encoding. Give one such as utf-8, cp1252 or utf-16.") from None
    return codecs.lookup(name).name


class FileOptions(InputModel):
    """Options for any CSV file or workbook."""

    sheet: Label | None = None
    """The name of a workbook's sheet."""
    encoding: Annotated[Label, AfterValidator(_text_encoding)] | None = None
    """Of a text file, such as `utf-8` or `cp1252`. The default is to detect it."""
    separator: Literal[",", ";", "\t", "|"] | None = None
    """Between the cells of a text file. The default is to detect it."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for numbers such as 1.234 that could be read two ways."""
    date_order: Literal["day_first", "month_first"] | None = None
    """For dates such as 01/02/2024."""

    def refuse(self, *names: str, because: str) -> None:
        """An option that picks among a file's contents must never be ignored."""
        for name in names:
            if getattr(self, name) is not None:
                raise InputError.at(f"options.{name}", f"{because} Leave this option out.")


class RateOptions(FileOptions):
    column: Label | Annotated[int, *whole(0, 9999)] | None = None
    """The heading of the column to read."""
    where: Annotated[dict[Label, Label], Field(min_length=1, max_length=20)] | None = None
    """Keep only the rows with these values, such as `{"sex": "F"}`."""
    units: Units | None = None
    """Of the figures. The default is to read them from the file's signs and headings."""


class TableOptions(RateOptions):
    table: Annotated[int, *whole(1, 9999)] | None = None
    """Which of a Society of Actuaries file's tables to read, counted from 1."""
    by: Literal["age", "duration"] | None = None
    """What the rows of a one-way table are."""
    select_rows: Literal["issue_age", "attained_age"] | None = None
    """What the rows of select rates are. By attained age x, the column for duration t holds q[x−t]+t."""
    ultimate_rows: Literal["issue_age", "attained_age"] | None = None
    """What the rows of a separate table of ultimate rates are."""
    last_column: Literal["select", "ultimate"] | None = None
    """Whether the last duration of select rates goes on as the ultimate rates."""
    stepped_rates: Literal["annual", "interval"] | None = None
    """For ages in steps: one-year rates at those ages, or the chance of leaving before the next age."""


class ScaleOptions(RateOptions):
    table: Annotated[int, *whole(1, 9999)] | None = None
    """Which of a Society of Actuaries file's tables to read, counted from 1."""
    improvement_sign: Literal["positive", "negative"] | None = None
    """The sign that the file gives to a fall in mortality."""


class CurveOptions(RateOptions):
    date: Day | None = None
    """Which day's curve to read."""
    rate_type: RateType | None = None
    """What the figures are."""
    compounding: Compounding | None = None
    term_units: Literal["years", "quarters", "months", "weeks", "days"] | None = None
    """What the terms are counted in. A year has 365 days."""
    first_term: Annotated[int, *whole(0, 1)] | None = None
    """The term of the first row, where rows are numbered from 0."""


OnBadRows = Literal["refuse", "drop"]


class ModelPointOptions(FileOptions):
    columns: Annotated[dict[Label, Label], Field(max_length=50)] | None = None
    """The heading of each field that is not recognised, such as `{"issue_age": "AGE_X"}`."""
    on_bad_rows: OnBadRows | None = None
    """The default is to refuse the file. Rows that are dropped are counted, here and in every run."""
    duplicate_ids: Literal["refuse", "keep"] | None = None
    """By default, a row that repeats an id is a bad row."""


class ScenarioOptions(FileOptions):
    layout: Literal["academy"] | None = None
    """The American Academy of Actuaries': a row for each scenario, and bond-equivalent yields by month from 0."""
    columns: Annotated[dict[Label, Label], Field(max_length=50)] | None = None
    """The heading of each column that is not recognised, such as `{"interest": "R_1M"}`."""
    variable: Literal[tuple(VARIABLES)] | None = None  # type: ignore[valid-type]
    """What columns that are only numbered by step hold. The default is `interest`."""
    steps_per_year: ScenarioSteps | None = None
    """The default is that of a heading `month`, `quarter` or `year`; or else it is left to each request."""
    interest_basis: Literal["per_step", "annual", "bond_equivalent", "continuous"] | None = None
    """Of `interest` and `credited_rate`. The default is `per_step`, as every other rate is."""
    percent: StrictBool | None = None
    """Those two are percentages, with no sign."""


class ResultOptions(FileOptions):
    ignore: Annotated[list[Label], Field(max_length=200)] | None = None
    """The headings of columns that hold no figures, such as notes."""
