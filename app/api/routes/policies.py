"""Routes that give a portfolio run's policies: as a file, a page at a time, and each as a valuation of its own."""

import hashlib
from datetime import date
from typing import Annotated, Any, Literal
from uuid import UUID

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field, TypeAdapter
from pydantic_core import to_json

from app import __version__
from app.api.downloads import declared_file, download, spooled
from app.api.problems import declared
from app.api.requests import Page, Paging, RunId, service_of
from app.api.routes.runs import ORDER_HEADERS, QUEUED, created, order_of
from app.calculations.valuation import VALUATION
from app.calculations.valuation.result import ValuationResult
from app.errors import InputError
from app.fields import Label
from app.readers.cells.streams import ROW
from app.runs.documents import RunDocument
from app.runs.exports.policies import as_csv, stored_outputs, write_parquet
from app.runs.policies.opening import OpenedPolicy, PolicyAgreement
from app.runs.policies.paging import find_page
from app.runs.policies.selection import Selection
from app.runs.policies.table import PolicyTable
from app.schema import OutputModel, parse
from app.store import runs

router = APIRouter(prefix="/policies", responses=declared(409))
_PARQUET = "application/vnd.apache.parquet"
_LAST_ROW = 2**31 - 1
# A cursor has the last row of its page, and a hash of the query that it continues.
_CURSOR = TypeAdapter(tuple[Annotated[int, Field(ge=0, le=_LAST_ROW)], str])
_Row = Annotated[int, Path(ge=0, le=_LAST_ROW, description="The policy's `row`, as the results by policy give it.")]
_Policy = dict[str, int | float | str | date | None]


class PolicyQuery(Paging):
    """The format of the results by policy and, for JSON, the page that is wanted."""

    format: Literal["csv", "parquet", "json"] = "csv"
    """A file of all the results, or `json` for one page of them. The other parameters are for `json` alone."""
    sort: Label | None = None
    """The column to sort by, with a minus sign before it for the largest first, such as `-margin`. Blanks come last,
    and ties are in the order of the file, which is also the default."""
    filter: Annotated[list[Label], Field(max_length=50)] = []
    """Conditions that a policy must all meet, such as `margin>1000`, `product=T20` or `warnings~alpha`. The signs are
    `=`, `!=`, `<`, `<=`, `>`, `>=`, and `~` for text that contains the value in any letter case. No value stands for a
    blank. Several `=` on one column accept any of their values."""
    search: Label | None = None
    """Text to look for, in any letter case, within each policy's id, product and attributes."""


class PolicyPage(Page[_Policy]):
    """One page of a run's policies. Each has its id and attributes, what it was valued on, and its figures."""

    total: int = Field(description="The number of policies that meet the filters and the search, on all pages.")
    note: str | None = Field(
        default=None, description="A caution about the columns, if an earlier release made the run."
    )


class PolicyDetail(OutputModel):
    """One policy of a portfolio run."""

    policy: _Policy
    """Its row, as a page has it."""
    request: dict[str, Any]
    """The body for `POST /v1/valuations` that values it alone, on the run's assumptions."""


class PolicyValuationRun(RunDocument):
    """The run that values one policy of a portfolio."""

    result: ValuationResult | None  # type: ignore[assignment]
    """The valuation. It is null unless the run has succeeded."""
    agreement: PolicyAgreement
    """How the result compares with the policy's row. Only this answer has it, and it is not stored."""


def _table(request: Request, run_id: UUID) -> PolicyTable:
    engine = service_of(request).engine
    return PolicyTable(engine, runs.get(engine, run_id))


_FILES = declared_file("A file with a row for each model point, or one page of them.", "text/csv", _PARQUET)


@router.get(
    "",
    summary="Download or page through a portfolio's results by policy",
    response_class=StreamingResponse,
    responses={200: _FILES[200] | {"model": PolicyPage}},
)
def get_policies(request: Request, run_id: RunId, query: Annotated[PolicyQuery, Query()]) -> Response:
    """Gives the values of each model point of a portfolio valuation, unless `policy_results` was false.

    A file has every row, in the order of the model points. A page of JSON can be sorted, filtered and searched, and
    also has the age, duration, amounts and tables that each policy was valued on.
    """
    if query.format == "json":
        return Response(to_json(_page(_table(request, run_id), query)), media_type="application/json")
    for name in (name for name in request.query_params if name != "format"):
        raise InputError.at(name, "This is for format=json. A file always has every policy, in the order of its rows.")
    engine = service_of(request).engine
    parts = stored_outputs(engine, runs.get(engine, run_id))
    name = f"policies-{run_id}.{query.format}"
    if query.format == "csv":
        return download(as_csv(parts), name, "text/csv")
    return spooled(lambda file: write_parquet(parts, file), name, _PARQUET)


def _page(table: PolicyTable, query: PolicyQuery) -> dict[str, Any]:
    selection = Selection.of(table, query.sort, query.filter, query.search)
    asked = (table.run.id, selection.sort, selection.descending, sorted(query.filter), query.search)
    digest = hashlib.sha256(to_json(asked)).hexdigest()[:12]
    after_row, continues = query.after(_CURSOR) or (None, digest)
    if continues != digest:
        raise InputError.at("cursor", "This cursor is for another run, sort, filter or search. Repeat those with it.")
    found = find_page(table, selection, after_row, query.limit + 1)
    note = None
    if table.run.engine_version != __version__:
        note = (
            f"The figures are those that release {table.run.engine_version} stored. The inputs beside them are as "
            f"release {__version__} reads them, which differs only where a replay names a correction."
        )
    return query.page(found.rows.to_dicts(), lambda policy: (policy[ROW], digest)) | {
        "total": found.total,
        "note": note,
    }


@router.get("/{row}", summary="Get one policy, with the request that values it alone")
def get_policy(request: Request, run_id: RunId, row: _Row) -> PolicyDetail:
    """Gives a policy's row and its contract. Nothing is calculated or stored."""
    opened = OpenedPolicy.of(_table(request, run_id), row)
    return PolicyDetail(policy=opened.policy, request=opened.request)


@router.post(
    "/{row}/valuation",
    summary="Open one policy as a valuation of its own",
    status_code=201,
    response_model=PolicyValuationRun,
    response_description="The finished run, which has already been stored.",
    responses={202: QUEUED[202] | {"model": PolicyValuationRun}, **declared(429)},
    openapi_extra=ORDER_HEADERS,
)
def open_policy(request: Request, run_id: RunId, row: _Row) -> Response:
    """Values a policy as one contract on the portfolio run's inputs, and compares the result with its row.

    The new run is a valuation like any other, with its run-off, cash flows, rates and workbook of live formulas.
    """
    opened = OpenedPolicy.of(_table(request, run_id), row)
    run = service_of(request).submit(VALUATION, parse(VALUATION.request, opened.request), order_of(request))
    answer = created(run)
    if answer.status_code >= 400:
        return answer
    body = bytes(answer.body)[:-1] + b',"agreement":%b}' % to_json(opened.agreement(run))
    return Response(body, answer.status_code, {"Location": answer.headers["Location"]}, "application/json")
