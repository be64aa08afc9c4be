"""Reading the whole audit chain, in memory that does not grow with the number or the size of its runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, Engine, Text, case, cast, exists, func, select, text

from app.store.records import LongText
from app.store.runs import HASHED_FIELDS, Link, Run
from app.store.sign_offs import SignOff
from app.store.tables import audit_chain, runs, sign_offs

# A request or a result of more bytes than this is read in parts of this size.
PART_BYTES = 256 << 10
_RUNS_AT_ONCE = 50
# A result is stored uncompressed, so its size is known without reading it.
_SIZES = {"request": func.octet_length(cast(runs.c.request, Text)), "result": func.pg_column_size(runs.c.result)}
_RUN_COLUMNS = [
    case((_SIZES[name] > PART_BYTES, ""), else_=cast(runs.c[name], Text)) if name in _SIZES else runs.c[name]
    for name in HASHED_FIELDS
]
_LINK_FIELDS = len(fields(Link))


@dataclass(frozen=True)
class Entry:
    """A link, with the record that it stands for and that record's hash. Both are None if the record is missing.

    A long request or result is hashed, but is left empty in the run.
    """

    link: Link
    record: Run | SignOff | None
    digest: str | None


def entries(snapshot: Connection) -> Iterator[Entry]:
    """Yield every link in order. `snapshot` must be in a transaction."""
    query = (
        select(audit_chain, *_RUN_COLUMNS)
        .select_from(audit_chain.outerjoin(runs, runs.c.id == audit_chain.c.run_id))
        .order_by(audit_chain.c.position)
    )
    for row in snapshot.execute(query, execution_options={"yield_per": _RUNS_AT_ONCE}):
        link = Link(*row[:_LINK_FIELDS])
        if row.id is not None:
            yield Entry(link, *_run_and_digest(snapshot, row[_LINK_FIELDS:]))
        elif found := snapshot.execute(select(sign_offs).where(sign_offs.c.id == link.sign_off_id)).first():
            sign_off = SignOff(**found._asdict())
            yield Entry(link, sign_off, sign_off.digest())
        else:
            yield Entry(link, None, None)


def digest_of_run(snapshot: Connection, run_id: UUID) -> str | None:
    """The hash that a run has today, or None if it is missing."""
    row = snapshot.execute(select(*_RUN_COLUMNS).where(runs.c.id == run_id)).first()
    return None if row is None else _run_and_digest(snapshot, row)[1]


def _run_and_digest(snapshot: Connection, values: Sequence[Any]) -> tuple[Run, str]:
    run = Run(**dict(zip(HASHED_FIELDS, values, strict=True)))
    return run, run.digest({name: _long_text(snapshot, run.id, name) for name in _SIZES if getattr(run, name) == ""})


def _long_text(snapshot: Connection, run_id: UUID, name: str) -> LongText:
    """One of a run's documents, in parts. The server reads it once, and hands over a part at a time."""
    size = snapshot.scalar(select(func.octet_length(cast(runs.c[name], Text))).where(runs.c.id == run_id))
    query = text(f"""
        SELECT substring(document FROM generate_series(1, octet_length(document), :part) FOR :part)
        FROM (SELECT convert_to({name}::text, 'UTF8') AS document FROM runs WHERE id = :id OFFSET 0) AS whole
    """)
    parts = snapshot.scalars(query, {"id": run_id, "part": PART_BYTES}, execution_options={"yield_per": 8})
    return LongText(size or 0, parts)


def unlinked_runs(snapshot: Connection, limit: int) -> Sequence[UUID]:
    """The ids of finished runs that have no link."""
    linked = exists().where(audit_chain.c.run_id == runs.c.id)
    return snapshot.scalars(select(runs.c.id).where(runs.c.finished_at.is_not(None), ~linked).limit(limit)).all()


def unlinked_sign_offs(snapshot: Connection, limit: int) -> list[SignOff]:
    linked = exists().where(audit_chain.c.sign_off_id == sign_offs.c.id)
    return [SignOff(**row._asdict()) for row in snapshot.execute(select(sign_offs).where(~linked).limit(limit))]


def sign_offs_up_to(engine: Engine, position: int) -> int:
    """The number of links, up to this position, that stand for sign-offs."""
    query = select(func.count()).where(audit_chain.c.sign_off_id.is_not(None), audit_chain.c.position <= position)
    with engine.connect() as connection:
        return connection.scalar(query) or 0
