"""The runs that later runs took as inputs."""

import json
from collections.abc import Iterator
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection, Text, cast, select

from app.store.audit.chain import digest_of_run
from app.store.tables import runs


class NamedRun(NamedTuple):
    """All that an audit needs of a run, whose result may be too large to hold."""

    id: UUID
    sha256: str

    def digest(self) -> str:
        return self.sha256


def every(connection: Connection) -> Iterator[NamedRun]:
    """Yield each stored run that some run's record of its inputs names, one at a time."""
    names_a_run = cast(runs.c.inputs, Text).contains('"runs":[{')
    records = connection.scalars(select(runs.c.inputs).where(names_a_run)).all()
    for run_id in sorted({run_id for record in records for run_id in _named_in(record)}):
        if sha256 := digest_of_run(connection, run_id):
            yield NamedRun(run_id, sha256)


def _named_in(record: str) -> list[UUID]:
    try:
        return [UUID(entry["id"]) for entry in json.loads(record)["runs"]]
    except (ValueError, KeyError, TypeError, AttributeError):
        # An audit reports a record that cannot be read when it comes to that record's run.
        return []
