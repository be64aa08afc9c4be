"""What routes take from a request: its JSON body, its caller, and its place in a list."""

import base64
from collections.abc import Callable, Coroutine, Sequence
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel, Field, TypeAdapter, WrapValidator
from pydantic_core import to_json
from starlette.exceptions import HTTPException

from app.errors import InputError
from app.runs.service import Caller, RunService
from app.schema import InputModel, OutputModel, decode_json, parse


class JsonRoute(APIRoute):
    """A route whose body, if it has one, is JSON with no repeated key."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()
        if self.body_field is None:
            return handler

        async def handle(request: Request) -> Response:
            if not request.headers.get("content-type", "").partition(";")[0].strip().lower().endswith("json"):
                raise HTTPException(415, "Send JSON, with the header Content-Type: application/json.")
            # Where Starlette keeps a decoded body, so that FastAPI does not decode it again.
            request._json = decode_json(await request.body())
            return await handler(request)

        return handle


def explained(model: type[BaseModel], context: object = None) -> WrapValidator:
    """Marks a body as checked by `parse`, whose messages know the fields that could have been meant."""
    return WrapValidator(lambda data, _: parse(model, data, context))


def service_of(request: Request) -> RunService:
    service: RunService = request.app.state.service
    return service


def caller_of(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


Item = TypeVar("Item")


class Page(OutputModel, Generic[Item]):
    items: list[Item]
    """Those on this page."""
    next_cursor: str | None = None
    """Pass it as `cursor` for the next page. Null on the last."""


class Paging(InputModel):
    limit: Annotated[int, Field(ge=1, le=500)] = 50
    """The most items to give."""
    cursor: Annotated[str, Field(max_length=500)] | None = None
    """The `next_cursor` of the page before."""

    def after(self, place: TypeAdapter[Item]) -> Item | None:
        if self.cursor is None:
            return None
        try:
            return place.validate_json(base64.urlsafe_b64decode(self.cursor + "=="))
        except ValueError:
            raise InputError.at("cursor", "Give the next_cursor of the page before.", self.cursor[:80]) from None

    def page(self, items: Sequence[Item], place: Callable[[Item], Any]) -> dict[str, Any]:
        """From up to `limit` + 1 items: the spare one shows that there is another page."""
        more = len(items) > self.limit
        cursor = base64.urlsafe_b64encode(to_json(place(items[self.limit - 1]))).rstrip(b"=") if more else None
        return {"items": items[: self.limit], "next_cursor": cursor and cursor.decode()}
