"""Examples, regimes and the audit chain."""

from typing import Annotated

from fastapi import APIRouter, Query, Request

from app.api.lanes import lane
from app.api.problems import declared
from app.api.requests import Page, service_of
from app.calculations.regimes import REGIMES, Regime
from app.examples import Example, example, examples
from app.runs.audit import GENESIS, Verification, verify
from app.schema import OutputModel
from app.store import runs

router = APIRouter()


@router.get("/v1/examples", summary="List the examples", tags=["examples"])
async def list_examples() -> Page[Example]:
    return Page(items=list(examples().values()))


@router.get("/v1/examples/{name}", summary="Get an example", tags=["examples"], responses=declared(404))
async def get_example(name: str) -> Example:
    return example(name)


@router.get("/v1/regimes", summary="List the regulatory regimes, with their sources and gaps", tags=["calculations"])
async def list_regimes() -> Page[Regime]:
    return Page(items=list(REGIMES.values()))


class Head(OutputModel):
    position: int
    """The number of links."""
    hash: str


@router.get("/v1/audit/head", summary="Get the audit chain's head, without verifying it", tags=["audit"])
def get_audit_head(request: Request) -> Head:
    links = runs.links_up_to(service_of(request).engine)
    return Head(position=links[0].position, hash=links[0].hash) if links else Head(position=0, hash=GENESIS)


@router.get(
    "/v1/audit/verify",
    summary="Verify the audit chain, and get its head",
    tags=["audit"],
    dependencies=lane("downloads"),
)
def verify_audit_chain(
    request: Request,
    head: Annotated[
        str | None,
        Query(pattern="^[0-9a-f]{64}$", description="A head noted earlier, which must still be on the chain."),
    ] = None,
) -> Verification:
    """Recomputes the hash of every finished run, dataset and version, so it takes longer as they grow."""
    return verify(service_of(request).engine, head)
