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

router = APIRouter(tags=["calculations"], route_class=JsonRoute)


def _add_route(calculation: Calculation[Any, Any]) -> None:
    def calculate(request: Request, body: Any) -> Response:
        return created(service_of(request).submit(calculation, body, order_of(request)))

    calculate.__annotations__["body"] = Annotated[calculation.request, explained(calculation.request)]
    result: Any = calculation.result | None
    run = create_model(
        calculation.result.__name__.removesuffix("Result") + "Run",
        __base__=RunDocument,
        result=(result, RunDocument.model_fields["result"]),
    )
    shortest = min(
        (own.request for own in examples().values() if own.route == calculation.route), key=lambda r: len(str(r))
    )
    router.add_api_route(
        calculation.route,
        calculate,
        methods=["POST"],
        name=f"create_{calculation.kind}",
        summary=calculation.summary,
        status_code=201,
        response_model=run,
        response_description="The finished run, already committed.",
        responses=QUEUED | declared(413, 415, 429),
        dependencies=lane("calculations"),
        openapi_extra=ORDER_HEADERS | {"requestBody": {"content": {"application/json": {"example": shortest}}}},
    )


for _calculation in CALCULATIONS:
    _add_route(_calculation)
