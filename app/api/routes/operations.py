"""Examples, regimes and the audit chain."""

from typing import Annotated

from fastapi import APIRouter, Query, Request

from app.api.lanes import lane
from app.api.problems import declared
from app.api.requests import Page, service_of
from app.calculations.regimes import REGIMES, Regime
from app.examples import Example, example, examples
from app.fields import Hash
from app.runs.audit import GENESIS, Verification, verify
from app.schema import InputModel, OutputModel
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


class ChainCheck(InputModel):
    head: Hash | None = None
    """A head noted earlier, which must still be on the chain."""


class ChainHead(OutputModel):
    runs: int
    """The number of links."""
    head: str
    """The hash of the last."""


@router.get("/v1/audit/head", summary="Get the audit chain's head, without verifying it", tags=["audit"])
def get_audit_head(request: Request) -> ChainHead:
    links = runs.links_up_to(service_of(request).engine)
    return ChainHead(runs=links[0].position, head=links[0].hash) if links else ChainHead(runs=0, head=GENESIS)


@router.get(
    "/v1/audit/verify",
    summary="Verify the audit chain, and get its head",
    tags=["audit"],
    dependencies=lane("downloads"),
)
def verify_audit_chain(request: Request, check: Annotated[ChainCheck, Query()]) -> Verification:
    """Recomputes the hash of every finished run, dataset and version, so it takes longer as they grow."""
    return verify(service_of(request).engine, check.head)
