"""Who may do what. It is decided before a body is read, and a new route is closed until it is listed here."""

from urllib.parse import urlsplit

from fastapi import Response
from sqlalchemy import Engine
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.problems import problem, store_unavailable
from app.runs.service import Caller
from app.settings import is_loopback
from app.store import keys
from app.store.database import STORE_FAILURES
from app.store.keys import Role

_PUBLIC_PATHS = frozenset({"/", "/docs", "/openapi.json", "/health/live", "/health/ready", "/metrics"})
_PUBLIC_FOLDERS = ("/static-offline-docs/", "/web/")


def role_needed(method: str, path: str) -> Role | None:
    """None for what holds no data: health, metrics, the front end's files and the API's documentation."""
    reads = method in ("GET", "HEAD")
    if reads and (path in _PUBLIC_PATHS or path.startswith(_PUBLIC_FOLDERS)):
        return None
    if path.startswith("/v1/keys"):
        return Role.ADMIN
    return Role.AUDITOR if reads else Role.VALUER


class Access:
    """Middleware that puts the `Caller` in the request's state, or refuses the request."""

    def __init__(self, app: ASGIApp, engine: Engine, may_be_open: bool) -> None:
        self._app, self._engine, self._may_be_open = app, engine, may_be_open

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            headers, needed = Headers(scope=scope), role_needed(scope["method"], scope["path"])
            foreign = self._may_be_open and _is_foreign(headers)
            if needed is not None or foreign:
                try:
                    verdict = await run_in_threadpool(self._judge, headers, needed, foreign)
                except STORE_FAILURES as error:
                    verdict = store_unavailable(error)
                if isinstance(verdict, Response):
                    return await verdict(scope, receive, send)
                scope.setdefault("state", {})["caller"] = verdict
        return await self._app(scope, receive, send)

    def _judge(self, headers: Headers, needed: Role | None, foreign: bool) -> Caller | Response | None:
        scheme, _, secret = headers.get("authorization", "").partition(" ")
        if self._may_be_open and keys.any_made(self._engine):
            # Keys are never deleted, so the service stays closed from here on.
            self._may_be_open = False
        if self._may_be_open and foreign:
            # A web page can reach a loopback service through the user's browser, but not hide where from.
            return problem(403, "Without API keys, the service answers only to a loopback Host and to its own Origin.")
        if needed is None:
            return None
        if self._may_be_open and not scheme:
            return Caller()
        key = keys.live(self._engine, secret.strip()) if scheme.lower() == "bearer" else None
        if key is None:
            detail = (
                "This API key is unknown or revoked." if secret else "Send an API key as Authorization: Bearer KEY."
            )
            return problem(401, f"{detail} `fairmargin keys create` makes one.", headers={"WWW-Authenticate": "Bearer"})
        if not Role(key.role).covers(needed):
            return problem(403, f"This needs the role {needed}, and the key's role is {key.role}.")
        return Caller(key.name, key.id)


def _is_foreign(headers: Headers) -> bool:
    host = headers.get("host", "")
    try:
        local = "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return True
    return not local or headers.get("origin", f"http://{host}").lower() != f"http://{host}".lower()
