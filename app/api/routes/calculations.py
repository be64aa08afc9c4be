"""A route for each registered calculation."""

from typing import Annotated, Any

from fastapi import APIRouter, Request, Response
from pydantic import create_model

from app.api.lanes import lane
from app.api.problems import declared
from app.api.requests import JsonRoute, explained, service_of
from app.api.routes.runs import ORDER_HEADERS, QUEUED, created, order_of
from app.calculations.calculation import Calculation
from app.calculations.registry import CALCULATIONS
from app.examples import examples
from app.runs.documents import RunDocument
from app.schema import GENERATED

router = APIRouter(tags=["calculations"], route_class=JsonRoute)
_DESCRIPTION = (
    "Calculates the request and stores it as a run. The answer is 201 with the finished run, or 202 with a queued run "
    "if the work is too large to wait for. Bad input gets 422 and makes no run. A `strict` run with an `unfit` warning "
    "is answered like any other, and its `status` is `failed`."
)


def _add_route(calculation: Calculation[Any, Any]) -> None:
    """Add a calculation's route, with a response model that types its result, and its shortest example."""

    def calculate(request: Request, body: Any) -> Response:
        return created(service_of(request).submit(calculation, body, order_of(request)))

    calculate.__annotations__["body"] = Annotated[calculation.request, explained(calculation.request)]
    result_type: Any = calculation.result | None
    run_model = create_model(
        calculation.result.__name__.removesuffix("Result") + "Run",
        __base__=RunDocument,
        __cls_kwargs__=dict(GENERATED),
        result=(result_type, RunDocument.model_fields["result"]),
    )
    # A calculation that starts from stored runs has no example that could run as it stands.
    requests = [example.request for example in examples().values() if example.route == calculation.route]
    shown = {"example": min(requests, key=lambda request: len(str(request)))} if requests else {}
    router.add_api_route(
        calculation.route,
        calculate,
        methods=["POST"],
        name=f"create_{calculation.kind}",
        summary=calculation.summary,
        description=_DESCRIPTION,
        status_code=201,
        response_model=run_model,
        response_description="The finished run, which has already been stored.",
        responses=QUEUED | declared(413, 415, 429),
        dependencies=lane("calculations"),
        openapi_extra=ORDER_HEADERS | {"requestBody": {"content": {"application/json": shown}}},
    )


for _calculation in CALCULATIONS:
    _add_route(_calculation)
