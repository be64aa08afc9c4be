"""Stored checkpoints: signatures on consecutive stretches of the audit chain."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, Engine, func, insert, select

from app.store.database import transaction
from app.store.records import digest
from app.store.tables import audit_chain, checkpoints, runs, sign_offs

# A bundle lists every link of its run's checkpoint, so a checkpoint covers only so many.
MAX_LINKS = 1000
_LOCK = 7306004


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    """A row of `checkpoints`. It covers the links from `first_position` to `position`, of which `head` is the last."""

    first_position: int
    position: int
    head: str
    links_sha256: str
    signed_at: datetime
    key_id: str
    signature: str = ""

    def message(self) -> bytes:
        """The text that is signed. Stored signatures depend on these fields and their order."""
        signed = (self.first_position, self.position, self.head, self.links_sha256, self.signed_at, self.key_id)
        return digest(("fairmargin checkpoint", *signed)).encode()

    def covers(self, links: Sequence[str]) -> bool:
        """Whether these are the hashes of its links."""
        is_whole = len(links) == self.position - self.first_position + 1
        return is_whole and links_digest(links) == self.links_sha256


def links_digest(links: Sequence[str]) -> str:
    return digest(links)


@contextmanager
def adding(engine: Engine) -> Iterator[Connection]:
    """A transaction in which no other process adds a checkpoint."""
    with transaction(engine) as connection:
        connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
        yield connection


def add(connection: Connection, checkpoint: Checkpoint) -> None:
    connection.execute(insert(checkpoints), vars(checkpoint))


def latest(connection: Connection) -> Checkpoint | None:
    row = connection.execute(select(checkpoints).order_by(checkpoints.c.position.desc()).limit(1)).first()
    return None if row is None else Checkpoint(**row._asdict())


def covering(connection: Connection, position: int) -> Checkpoint | None:
    """The checkpoint that covers the link at this position, if it has one yet."""
    query = select(checkpoints).where(checkpoints.c.position >= position).order_by(checkpoints.c.position).limit(1)
    row = connection.execute(query).first()
    return None if row is None or row.first_position > position else Checkpoint(**row._asdict())


def every(snapshot: Connection) -> Iterator[Checkpoint]:
    query = select(checkpoints).order_by(checkpoints.c.position)
    for row in snapshot.execute(query, execution_options={"yield_per": 1000}):
        yield Checkpoint(**row._asdict())


def links(connection: Connection, first: int, last: int) -> list[str]:
    """The hashes of the chain's links from one position to another, with both ends, and no more than a checkpoint's."""
    query = select(audit_chain.c.hash).where(audit_chain.c.position.between(first, last))
    return list(connection.scalars(query.order_by(audit_chain.c.position).limit(MAX_LINKS)))


def records_after(connection: Connection, position: int) -> tuple[int, list[datetime]]:
    """The number of links after a position, and the earliest and the latest time that their records give."""
    moment = func.coalesce(runs.c.finished_at, sign_offs.c.created_at)
    records = audit_chain.outerjoin(runs, runs.c.id == audit_chain.c.run_id).outerjoin(
        sign_offs, sign_offs.c.id == audit_chain.c.sign_off_id
    )
    query = select(func.count(), func.min(moment), func.max(moment)).select_from(records)
    count, *moments = connection.execute(query.where(audit_chain.c.position > position)).one()
    return count, [moment for moment in moments if moment is not None]
