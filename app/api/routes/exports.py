"""A run as tables and as files."""

from itertools import islice
from typing import Annotated, Literal, Self
from uuid import UUID

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field, model_validator

from app.api.downloads import declared_file, download, spooled
from app.api.lanes import lane
from app.api.problems import declared
from app.api.requests import service_of
from app.calculations.sheets import Sheet
from app.core.timeline import MAX_YEARS
from app.fields import MAX_AGE
from app.runs.bundles import write_bundle
from app.runs.exports.contents import Contents, summary
from app.runs.exports.long_csv import as_long_csv
from app.runs.exports.policies import as_csv, stored_outputs, write_parquet
from app.runs.exports.workbook import write_workbook
from app.runs.exports.xtbml import Series, as_xtbml
from app.schema import InputModel, OutputModel
from app.store import runs

router = APIRouter(
    prefix="/v1/runs/{run_id}", tags=["exports"], responses=declared(404), dependencies=lane("downloads")
)
_PARQUET = "application/vnd.apache.parquet"
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_MAX_TABLES, _MAX_ROWS = 40, 500


class Export(InputModel):
    format: Literal["xlsx", "csv", "xtbml"] = "xlsx"
    """`xtbml` is for a loaded table."""
    series: Series | None = None
    """For `xtbml`: which rates. The default is `loaded`."""
    issue_age: Annotated[int, Field(ge=0, le=MAX_AGE)] | None = None
    """For `xtbml`: which life of a grid."""
    duration_months: Annotated[int, Field(ge=0, le=12 * MAX_YEARS)] | None = None
    """For `xtbml`: which duration of a grid."""

    @model_validator(mode="after")
    def _chooses_rates_for_xtbml_alone(self) -> Self:
        if self.format != "xtbml" and (self.series, self.issue_age, self.duration_months) != (None, None, None):
            raise ValueError("series, issue_age and duration_months are for format=xtbml. Leave them out.")
        return self


@router.get(
    "/export",
    summary="Download a run's inputs, results and provenance",
    response_class=StreamingResponse,
    responses=declared_file("The run, as a file.", _XLSX, "text/csv", "application/xml") | declared(409),
)
def export_run(request: Request, run_id: UUID, export: Annotated[Export, Query()]) -> Response:
    engine = service_of(request).engine
    run = runs.get(engine, run_id)
    name = f"{run.kind.replace('_', '-')}-{run_id}"
    if export.format == "xtbml":
        table = as_xtbml(run, export.series or "loaded", export.issue_age, export.duration_months)
        return download(iter([table]), f"{name}.xml", "application/xml")
    contents = Contents.of(engine, run)
    if export.format == "csv":
        return download(as_long_csv(contents), f"{name}.csv", "text/csv")
    return spooled(lambda file: write_workbook(contents, file), f"{name}.xlsx", _XLSX)


class PolicyExport(InputModel):
    format: Literal["csv", "parquet"] = "csv"


class SummaryTable(OutputModel):
    title: str
    """What the table shows."""
    headings: list[str]
    """For each column."""
    numeric: list[bool]
    """For each column."""
    rows: list[list[str]]
    """Formatted as text, for showing. The figures themselves are in the run's `result`."""

    @classmethod
    def of(cls, sheet: Sheet) -> Self:
        return cls(
            title=sheet.title,
            headings=[heading for heading, _, _ in sheet.columns],
            numeric=[bool(spec) for _, _, spec in sheet.columns],
            rows=list(islice(sheet.rows(), _MAX_ROWS)),
        )


class Summary(OutputModel):
    tables: list[SummaryTable]
    """None unless the run has succeeded."""
    shortened: bool
    """Whether tables past the 40th, or rows past the 500th, were left out."""


@router.get("/summary", summary="Get a run's main tables, formatted for people")
def get_summary(request: Request, run_id: UUID) -> Summary:
    """Their wording and layout may change between releases: programs should read the run's `result`."""
    sheets = list(islice(summary(runs.get(service_of(request).engine, run_id)), _MAX_TABLES + 1))
    long = any(len(sheet.columns[0][1]) > _MAX_ROWS for sheet in sheets)
    return Summary(tables=list(map(SummaryTable.of, sheets[:_MAX_TABLES])), shortened=long or len(sheets) > _MAX_TABLES)


@router.get(
    "/bundle",
    summary="Download a run's audit bundle",
    response_class=StreamingResponse,
    responses=declared_file("A zip that `fairmargin run` reproduces.", "application/zip") | declared(409),
)
def get_bundle(request: Request, run_id: UUID) -> Response:
    engine = service_of(request).engine
    run = runs.get(engine, run_id)
    return spooled(lambda file: write_bundle(engine, run, file), f"run-{run_id}.zip", "application/zip")


@router.get(
    "/policies",
    summary="Download a portfolio's results by policy",
    response_class=StreamingResponse,
    responses=declared_file("A row for each model point, in the order of its file.", "text/csv", _PARQUET)
    | declared(409),
)
def get_policies(request: Request, run_id: UUID, export: Annotated[PolicyExport, Query()]) -> Response:
    format, engine = export.format, service_of(request).engine
    parts, name = stored_outputs(engine, runs.get(engine, run_id)), f"policies-{run_id}.{format}"
    if format == "csv":
        return download(as_csv(parts), name, "text/csv")
    return spooled(lambda file: write_parquet(parts, file), name, _PARQUET)
