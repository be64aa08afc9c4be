"""Runs, datasets and assumption sets as they are shown: over HTTP, and in an audit bundle."""

import json
from datetime import UTC, datetime
from typing import Annotated, Any, ClassVar, Self
from uuid import UUID

from pydantic import AfterValidator, TypeAdapter

from app.core.notices import Notice
from app.errors import Fault
from app.readers.kinds import DatasetKind
from app.schema import OutputModel
from app.store.runs import Run, Status

Moment = Annotated[datetime, AfterValidator(lambda moment: moment.astimezone(UTC))]
NOTICES = TypeAdapter(list[Notice])


class DatasetUsed(OutputModel):
    id: str
    kind: DatasetKind
    sha256: str
    """Of the file that was uploaded."""


class SetUsed(OutputModel):
    name: str
    version: int
    sha256: str


class Inputs(OutputModel):
    """Exactly what a run read from the store."""

    datasets: list[DatasetUsed] = []
    assumption_set: SetUsed | None = None


class Failure(OutputModel):
    code: str
    """`invalid_input`, `worker_lost`, `too_many_attempts`, `engine_changed` or `internal_error`. More may be added."""
    message: str
    errors: list[Fault] = []


class Difference(OutputModel):
    path: str
    before: Any
    """Null also where there was nothing."""
    after: Any


class Replay(OutputModel):
    """How a result compares with the one that it reproduces. Fields that the original lacks are ignored."""

    identical: bool
    """Whether every figure of `result` is the same to the last bit."""
    original_engine_version: str
    differing: int
    """How many values differ."""
    largest_absolute_difference: float
    largest_relative_difference: float
    differences: list[Difference]
    """The largest, up to 20."""


class Progress(OutputModel):
    done: int
    total: int
    """The chunks that the work is split in."""
    round: int
    """Some calculations go through their chunks more than once."""


class _Stored(OutputModel):
    """A document that mirrors a stored row, in which the fields `json_fields` are JSON text."""

    json_fields: ClassVar[tuple[str, ...]]

    @classmethod
    def of(cls, row: Any, **more: Any) -> Self:
        stored = more | {name: getattr(row, name) for name in cls.model_fields if name not in more}
        return cls(**stored | {name: json.loads(stored[name] or "null") for name in cls.json_fields})


class RunSummary(_Stored):
    json_fields = ("warnings", "error")

    id: UUID
    kind: str
    """Its route in the singular, with underscores: `valuation`, `portfolio_valuation` and so on."""
    status: Status
    reference: str | None
    caller: str
    """The name of the API key that asked for the run, or `local` if none was needed."""
    key_id: str | None
    idempotency_key: str | None
    assumption_set: str | None
    assumption_version: int | None
    replay_of: UUID | None
    engine_version: str
    created_at: Moment
    finished_at: Moment | None
    compute_microseconds: int | None
    """The time spent calculating."""
    progress: Progress
    warnings: list[Notice]
    error: Failure | None

    @classmethod
    def of(cls, row: Any, **more: Any) -> Self:
        return super().of(row, progress=Progress(done=row.chunks_done, total=row.chunks, round=max(row.round, 1)))


class RunDocument(RunSummary):
    request: dict[str, Any]
    """The fields that were sent, with any preset written out. Defaults are not filled in."""
    inputs: Inputs
    result: dict[str, Any] | None
    """Null unless the run has succeeded."""
    replay: Replay | None
    """For a run that replays another."""


def run_json(run: Run) -> str:
    """A `RunDocument`, with the stored texts passed on untouched: what is read is what was hashed."""
    texts = (f',"{name}":{getattr(run, name) or "null"}' for name in ("request", "inputs", "result", "replay"))
    return f"{RunSummary.of(run).model_dump_json()[:-1]}{''.join(texts)}}}"


class DatasetDocument(_Stored):
    json_fields = ("options", "summary", "warnings")

    id: str
    """A hash of the kind, the file, the options and the figures that were read."""
    kind: DatasetKind
    sha256: str
    """Of the file."""
    filename: str
    """As first uploaded."""
    size: int
    """Of the file, in bytes."""
    options: dict[str, Any]
    summary: dict[str, Any]
    """How the file was read: format, encoding, columns, units, ages, select period, and `notes`."""
    warnings: list[Notice]
    """Runs that use the dataset repeat these."""
    caller: str
    created_at: Moment


class SetDocument(_Stored):
    json_fields = ("assumptions",)

    name: str
    version: int
    sha256: str
    """A hash of all the other fields."""
    author: str
    note: str
    caller: str
    created_at: Moment
    assumptions: dict[str, Any]
