"""Routes for the examples, the regulatory regimes and the audit chain."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request

from app.api.lanes import lane
from app.api.problems import declared
from app.api.requests import Page, service_of
from app.calculations.regimes import REGIMES, Regime
from app.examples import Example, example, examples
from app.fields import Hash
from app.runs.audit import GENESIS, Verification, verify
from app.schema import InputModel, OutputModel
from app.store import runs
from app.store.audit import chain

router = APIRouter()


@router.get("/v1/examples", summary="List the examples", tags=["examples"])
async def list_examples() -> Page[Example]:
    """Gives every example. Each is a request that can be posted to its `route` as it stands."""
    return Page(items=list(examples().values()))


@router.get("/v1/examples/{name}", summary="Get an example", tags=["examples"], responses=declared(404))
async def get_example(name: Annotated[str, Path(description="The example's name, such as `term-life`.")]) -> Example:
    """Gives one example, as a `request` and the `route` to post it to."""
    return example(name)


@router.get("/v1/regimes", summary="List the regulatory regimes, with their sources and gaps", tags=["calculations"])
async def list_regimes() -> Page[Regime]:
    """Gives each regime's parameters, where they come from, and what the service does not cover."""
    return Page(items=list(REGIMES.values()))


class ChainCheck(InputModel):
    """The query of a verification of the audit chain."""

    head: Hash | None = None
    """A head that you noted earlier. Verification fails unless it is still on the chain."""


class ChainHead(OutputModel):
    """The end of the audit chain, as the database holds it."""

    runs: int
    """The number of runs on the chain. Each run that has ended has a link."""
    sign_offs: int = 0
    """The number of sign-offs on the chain. Each has a link."""
    head: str
    """The hash of the last link, or 64 zeros if there is none."""


@router.get("/v1/audit/head", summary="Get the audit chain's head, without verifying it", tags=["audit"])
def get_audit_head(request: Request) -> ChainHead:
    """Gives the chain's last link. Keep it outside the database, to verify the chain against later."""
    engine = service_of(request).engine
    for head in runs.links_up_to(engine)[:1]:
        sign_offs = chain.sign_offs_up_to(engine, head.position)
        return ChainHead(runs=head.position - sign_offs, sign_offs=sign_offs, head=head.hash)
    return ChainHead(runs=0, head=GENESIS)


@router.get(
    "/v1/audit/verify",
    summary="Verify the audit chain, and get its head",
    tags=["audit"],
    dependencies=lane("downloads"),
)
def verify_audit_chain(request: Request, check: Annotated[ChainCheck, Query()]) -> Verification:
    """Recomputes the hash of every finished run, sign-off, dataset and version, so it takes longer as they grow.

    If the service has a signing key or public keys, it also checks the signed checkpoints.
    """
    return verify(service_of(request).engine, check.head, request.app.state.signer.trust)
