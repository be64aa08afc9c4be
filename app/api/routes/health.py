"""What a load balancer and a monitor ask. None of it needs a key."""

from typing import Literal

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from app import __version__
from app.api.problems import declared
from app.api.requests import service_of
from app.schema import OutputModel
from app.store.database import is_writable

router = APIRouter(tags=["health"])


class Health(OutputModel):
    status: Literal["ok"] = "ok"
    """Anything else is answered as a problem, with 503."""
    version: str
    """Of the service."""


@router.get("/health/live", summary="Whether the process answers")
async def live() -> Health:
    return Health(version=__version__)


@router.get(
    "/health/ready", summary="Whether the kernels are compiled and the database answers", responses=declared(503)
)
async def ready(request: Request) -> Health:
    if not request.app.state.is_warm():
        raise HTTPException(503, "The kernels are still being compiled.", {"Retry-After": "5"})
    if not await request.app.state.probe.ask(lambda: is_writable(service_of(request).engine)):
        raise HTTPException(503, "The database cannot be reached, or takes no writes.", {"Retry-After": "2"})
    return Health(version=__version__)


@router.get("/metrics", summary="Get metrics for Prometheus", response_class=PlainTextResponse)
async def get_metrics(request: Request) -> Response:
    return Response(await request.app.state.metrics.text(), media_type=CONTENT_TYPE_LATEST)
