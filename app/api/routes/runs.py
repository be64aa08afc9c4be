"""The history of runs: search, cancel and replay."""

import json
import re
from datetime import UTC, datetime
from typing import Annotated, Any
from uuid import UUID

from fastapi import APIRouter, Query, Request, Response
from pydantic import AfterValidator, AwareDatetime, Field, TypeAdapter

from app.api.lanes import lane
from app.api.problems import declared, problem
from app.api.requests import Page, Paging, caller_of, service_of
from app.calculations.registry import BY_KIND
from app.errors import InputError
from app.fields import Label, SetName
from app.logs import add_log_fields
from app.runs.documents import RunDocument, RunSummary, run_json
from app.runs.execution import INTERNAL_ERROR
from app.runs.service import Order
from app.store import runs
from app.store.runs import Run, Status

router = APIRouter(prefix="/v1/runs", tags=["runs"])
_PLACE = TypeAdapter(tuple[AwareDatetime, UUID])
_KEY = r"^[ -~]{1,200}$"
# Declared by hand and read in `order_of`, so that every route that makes a run shares them.
ORDER_HEADERS: dict[str, Any] = {
    "parameters": [
        {
            "name": "Idempotency-Key",
            "in": "header",
            "required": False,
            "description": "A repeat by the same caller gets the same run. With another body it is refused.",
            "schema": {"type": "string", "pattern": _KEY},
        },
        {
            "name": "Prefer",
            "in": "header",
            "required": False,
            "description": "`respond-async` queues the run, however small it is.",
            "schema": {"type": "string"},
        },
    ]
}
QUEUED: dict[int | str, dict[str, Any]] = {
    202: {"model": RunDocument, "description": "The queued run, already committed. Follow it at its `Location`."}
}


def order_of(request: Request) -> Order:
    key = request.headers.get("idempotency-key")
    if key is not None and not re.fullmatch(_KEY, key):
        raise InputError.at("Idempotency-Key", "Give 1 to 200 printable ASCII characters, such as a UUID.")
    preferences = re.split(r"\s*[,;]\s*", ",".join(request.headers.getlist("prefer")).lower())
    return Order(caller_of(request), key, queued="respond-async" in preferences)


def created(run: Run) -> Response:
    add_log_fields(run_id=run.id)
    headers = {"Location": f"/v1/runs/{run.id}"}
    if run.error is not None and json.loads(run.error)["code"] == INTERNAL_ERROR:
        return problem(500, f"Run {run.id} failed through a fault in the service, and is stored.", headers=headers)
    return Response(run_json(run), 202 if run.finished_at is None else 201, headers, "application/json")


def _known_kind(kind: str) -> str:
    if kind not in BY_KIND:
        raise ValueError(f"Give one of {', '.join(BY_KIND)}.")
    return kind


_Moment = Annotated[datetime, AfterValidator(lambda given: given if given.tzinfo else given.replace(tzinfo=UTC))]


class RunSearch(Paging):
    kind: Annotated[str, AfterValidator(_known_kind)] | None = None
    """Such as `valuation`."""
    status: Status | None = None
    caller: Label | None = None
    reference: Label | None = None
    """The caller's own reference, exactly."""
    assumption_set: SetName | None = None
    assumption_version: Annotated[int, Field(ge=1, lt=2**31)] | None = None
    created_from: _Moment | None = None
    """Inclusive. A date, or a time without a zone, is in UTC."""
    created_before: _Moment | None = None
    """Exclusive."""


@router.get("", summary="Search runs, newest first", response_model=Page[RunSummary])
def list_runs(request: Request, search: Annotated[RunSearch, Query()]) -> Any:
    equal = search.model_dump(exclude={"limit", "cursor", "created_from", "created_before"})
    rows = runs.search(
        service_of(request).engine,
        equal,
        search.created_from,
        search.created_before,
        search.after(_PLACE),
        search.limit + 1,
    )
    return search.page([RunSummary.of(row) for row in rows], lambda run: (run.created_at, run.id))


@router.get("/{run_id}", summary="Get a run", response_model=RunDocument, responses=declared(404))
def get_run(request: Request, run_id: UUID) -> Response:
    return Response(run_json(runs.get(service_of(request).engine, run_id)), media_type="application/json")


@router.post(
    "/{run_id}/replay",
    summary="Run the stored inputs again",
    status_code=201,
    response_model=RunDocument,
    response_description="A new run, whose `replay` says how its result compares with the original's.",
    responses=QUEUED | declared(404, 409, 429),
    dependencies=lane("calculations"),
    openapi_extra=ORDER_HEADERS,
)
def replay_run(request: Request, run_id: UUID) -> Response:
    return created(service_of(request).replay(run_id, order_of(request)))


@router.post(
    "/{run_id}/cancel",
    summary="Cancel a queued or running run",
    response_model=RunDocument,
    responses=declared(404, 409),
)
def cancel_run(request: Request, run_id: UUID) -> Response:
    return Response(run_json(service_of(request).cancel(run_id)), media_type="application/json")
