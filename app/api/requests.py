"""What routes take from a request: its JSON body, its caller, and its place in a list."""

import base64
from collections.abc import Callable, Coroutine, Sequence
from typing import Annotated, Any, Generic, TypeVar
from uuid import UUID

from fastapi import Path, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel, Field, TypeAdapter, WrapValidator
from pydantic_core import to_json
from starlette.exceptions import HTTPException

from app.errors import InputError
from app.runs.service import Caller, RunService
from app.schema import GENERATED, InputModel, OutputModel, decode_json, parse

RunId = Annotated[UUID, Path(description="The id of the run.")]


class JsonRoute(APIRoute):
    """A route whose body, if it has one, is JSON with no repeated key."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()
        if self.body_field is None:
            return handler

        async def handle(request: Request) -> Response:
            if not request.headers.get("content-type", "").partition(";")[0].strip().lower().endswith("json"):
                raise HTTPException(415, "Send JSON, with the header Content-Type: application/json.")
            # Starlette keeps a decoded body in this attribute, so FastAPI does not decode it again.
            request._json = decode_json(await request.body())
            return await handler(request)

        return handle


def explained(model: type[BaseModel], context: object = None) -> WrapValidator:
    """An annotation that has a body checked by `parse`, whose messages suggest the field that may have been meant."""
    return WrapValidator(lambda data, _: parse(model, data, context))


def service_of(request: Request) -> RunService:
    """The application's `RunService`."""
    service: RunService = request.app.state.service
    return service


def caller_of(request: Request) -> Caller:
    """The caller whom the `Access` middleware identified."""
    caller: Caller = request.state.caller
    return caller


def sign_chain(request: Request) -> None:
    """Sign the audit chain up to its head now, if the service has a signing key."""
    request.app.state.signer.sign_or_log(service_of(request).engine)


Item = TypeVar("Item")


class Page(OutputModel, Generic[Item]):
    """One page of a list."""

    model_config = GENERATED

    items: list[Item] = Field(description="The items on this page.")
    next_cursor: str | None = Field(
        default=None, description="The value to pass as `cursor` for the next page. It is null on the last page."
    )


class Paging(InputModel):
    """The query parameters that choose a page of a list."""

    limit: Annotated[int, Field(ge=1, le=500)] = 50
    """The largest number of items to put on the page."""
    cursor: Annotated[str, Field(max_length=500)] | None = None
    """The `next_cursor` of the previous page. Leave it out for the first page."""

    def after(self, key_type: TypeAdapter[Item]) -> Item | None:
        """The sort key of the previous page's last item, decoded from the cursor, or None for the first page."""
        if self.cursor is None:
            return None
        try:
            return key_type.validate_json(base64.urlsafe_b64decode(self.cursor + "=="))
        except ValueError:
            raise InputError.at(
                "cursor", "This is not a valid cursor. Give the next_cursor of the previous page.", self.cursor[:80]
            ) from None

    def page(self, items: Sequence[Item], sort_key: Callable[[Item], Any]) -> dict[str, Any]:
        """A `Page` made from up to `limit` + 1 items. The extra item only shows that there is another page."""
        has_more = len(items) > self.limit
        cursor = base64.urlsafe_b64encode(to_json(sort_key(items[self.limit - 1]))).rstrip(b"=") if has_more else None
        return {"items": items[: self.limit], "next_cursor": cursor and cursor.decode()}
