"""Errors as RFC 9457 problem documents."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.errors import BusyError, ConflictError, Fault, InputError, NotFoundError
from app.schema import OutputModel, explain
from app.store.database import STORE_FAILURES, failure_name

logger = logging.getLogger(__name__)
MEDIA_TYPE = "application/problem+json"


class Problem(OutputModel):
    """An RFC 9457 problem document."""

    type: str = "about:blank"
    """Always `about:blank`: `status` says what kind of problem it is."""
    title: str
    """The name of the status."""
    status: int
    """The HTTP status."""
    detail: str
    """What is wrong, and how to mend it."""
    errors: list[Fault] = []
    """For bad input: each fault by field."""


def problem(
    status: int, detail: str, errors: Sequence[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    title = "Unprocessable Content" if status == 422 else HTTPStatus(status).phrase
    document = Problem(title=title, status=status, detail=detail, errors=list(errors))
    return Response(document.model_dump_json(), status, headers, MEDIA_TYPE)


def declared(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The problems that a route can answer with, for the OpenAPI document."""
    meanings = {
        400: "The body cannot be read.",
        401: "A valid API key is needed.",
        403: "The key's role, or the request's Host or Origin, is not allowed.",
        404: "There is no such thing.",
        409: "The request conflicts with what is stored.",
        413: "The body is too large.",
        415: "The body is not JSON.",
        422: "Bad input, with each fault by field.",
        429: "The queue is full. Try again after `Retry-After` seconds.",
        500: "A fault in the service. Its log has the cause, under the `X-Request-Id`.",
        503: "The database cannot be reached. Try again after `Retry-After` seconds.",
    }
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    retry = {"headers": {"Retry-After": {"description": "In seconds.", "schema": {"type": "integer"}}}}
    return {
        own: {"description": meanings[own], "content": content} | (retry if own in (429, 503) else {})
        for own in statuses
    }


def store_unavailable(error: Exception) -> Response:
    logger.warning("The database cannot be reached: %s", failure_name(error))
    return problem(503, "The database cannot be reached. Try again shortly.", headers={"Retry-After": "2"})


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case InputError():
            return problem(422, str(error), error.faults)
        case RequestValidationError():
            # A location starts with where the value came from: body, query, path or header.
            located: Any = [details | {"loc": details["loc"][1:] or details["loc"]} for details in error.errors()]
            return await _answer(request, explain(located))
        case NotFoundError():
            return problem(404, str(error))
        case ConflictError():
            return problem(409, str(error))
        case BusyError():
            return problem(429, str(error), headers={"Retry-After": "30"})
        case ClientDisconnect():
            return problem(400, "The connection closed before the whole body had come.")
        case HTTPException():
            return problem(error.status_code, str(error.detail), headers=error.headers)
    return store_unavailable(error)


def answer_with_problems(app: FastAPI) -> None:
    """Anything else is a fault in the service, which `Observation` logs and answers."""
    known = (
        InputError,
        RequestValidationError,
        NotFoundError,
        ConflictError,
        BusyError,
        ClientDisconnect,
        HTTPException,
    )
    for kind in (*known, *STORE_FAILURES):
        app.add_exception_handler(kind, _answer)
