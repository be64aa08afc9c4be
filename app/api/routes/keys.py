"""API keys, for admins."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from app.api.problems import declared
from app.api.requests import JsonRoute, Page, explained, service_of
from app.fields import Label
from app.runs.documents import Moment
from app.schema import InputModel, OutputModel
from app.store import keys
from app.store.keys import Role

router = APIRouter(prefix="/v1/keys", tags=["keys"], route_class=JsonRoute)


class NewKey(InputModel):
    name: Label
    """The caller that the key's runs will name. A key that replaces another may share its name."""
    role: Role


class KeyDocument(OutputModel):
    id: str
    """For revoking it. Runs record it as `key_id`."""
    name: str
    """The caller that its runs name."""
    role: Role
    created_at: Moment
    """In UTC."""
    revoked_at: Moment | None
    """In UTC. Null while it works."""


class KeyWithSecret(KeyDocument):
    secret: str
    """Send it as `Authorization: Bearer …`. It is shown only this once."""


@router.post("", summary="Make a key", status_code=201, responses=declared(413, 415))
def create_key(request: Request, response: Response, body: Annotated[NewKey, explained(NewKey)]) -> KeyWithSecret:
    """Once any key has been made, every request needs one."""
    key, secret = keys.create(service_of(request).engine, body.name, body.role)
    response.headers["Cache-Control"] = "no-store"
    return KeyWithSecret(**vars(key), secret=secret)


@router.get("", summary="List keys, without their secrets")
def list_keys(request: Request) -> Page[KeyDocument]:
    return Page(items=[KeyDocument(**vars(key)) for key in keys.every(service_of(request).engine)])


@router.post("/{key_id}/revoke", summary="Revoke a key, at once", responses=declared(404))
def revoke_key(request: Request, key_id: Annotated[str, Path(pattern=r"^[0-9a-f]{1,64}$")]) -> KeyDocument:
    return KeyDocument(**vars(keys.revoke(service_of(request).engine, key_id)))
