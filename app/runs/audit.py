"""Checking that nothing in the audit record has been changed."""

import hashlib
import json
from collections.abc import Iterator

from pydantic import ValidationError
from sqlalchemy import Connection, Engine

from app.readers.datasets import attachments, dataset_id
from app.runs.documents import Inputs
from app.runs.execution import sha256_of
from app.schema import OutputModel
from app.store import assumption_sets, datasets, queue, runs
from app.store.database import long_transaction
from app.store.runs import Run

GENESIS = "0" * 64
MAX_PROBLEMS = 100


class Verification(OutputModel):
    valid: bool
    """Whether there are no `problems`."""
    head: str
    """The hash of the last link. Keep it outside the database: it vouches for every run up to it."""
    runs: int
    """The number of links."""
    datasets: int
    """The number whose hashes were checked."""
    assumption_versions: int
    """The number whose hashes were checked."""
    problems: list[str]
    """The first 100."""


def link_hash(previous: str, run: Run) -> str:
    return hashlib.sha256((previous + run.digest()).encode()).hexdigest()


def verify(engine: Engine, known_head: str | None = None) -> Verification:
    """Recompute every hash here, from one snapshot, trusting none of the database's own functions.

    With `known_head`, also check that a head noted earlier is still on the chain.
    """
    problems: list[str] = []
    with long_transaction(engine, "REPEATABLE READ") as connection:
        held_datasets = _datasets(engine, connection, problems)
        held_versions = _versions(connection, problems)
        head, links, head_seen = GENESIS, 0, known_head in (None, GENESIS)
        position = 0
        for link, run in runs.chain(connection):
            sound = run is not None and link_hash(head, run) == link.hash
            if link.position != position + 1:
                problems.append(f"The links from {position + 1} to {link.position - 1} are missing.")
            elif run is not None and not sound:
                problems.append(f"Run {link.run_id}, link {link.position}, does not match its hash.")
            if run is None:
                problems.append(f"Run {link.run_id}, link {link.position}, is missing.")
            else:
                problems += _missing_inputs(run, held_datasets, held_versions)
                if sound and not _outputs_intact(engine, run):
                    problems.append(f"The results by policy of run {run.id} do not match their hashes.")
            head, position, links = link.hash, link.position, links + 1
            head_seen = head_seen or head == known_head
            del problems[MAX_PROBLEMS:]
        problems += (f"Run {run_id} is finished but has no link." for run_id in runs.unchained(connection, 20))
    if not head_seen:
        cause = "Unless it is mistyped or from another store, the chain has been cut short or rewritten."
        problems.insert(0, f"The head {known_head} is not on the chain. {cause}")
    return Verification(
        valid=not problems,
        head=head,
        runs=links,
        datasets=len(held_datasets),
        assumption_versions=len(held_versions),
        problems=problems[:MAX_PROBLEMS],
    )


def file_digest(parts: Iterator[bytes]) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        hasher.update(part)
    return hasher.hexdigest()


def _outputs_intact(engine: Engine, run: Run) -> bool:
    return all(sha256_of(queue.output(engine, run.id, own) or b"") == own for own in json.loads(run.outputs or "[]"))


def _datasets(engine: Engine, connection: Connection, problems: list[str]) -> set[str]:
    held = set()
    for dataset in datasets.every(connection):
        held.add(dataset.id)
        if dataset_id(dataset.kind, dataset.sha256, dataset.options, dataset.content) != dataset.id:
            problems.append(f"Dataset {dataset.id} does not match its id.")
            continue
        if any(
            file_digest(datasets.file(engine, own)) != own for own in (dataset.sha256, *attachments(dataset.content))
        ):
            problems.append(f"The file of dataset {dataset.id} does not match its hash.")
    return held


def _versions(connection: Connection, problems: list[str]) -> dict[tuple[str, int], str]:
    held: dict[tuple[str, int], str] = {}
    for version in assumption_sets.every(connection):
        held[version.name, version.version] = version.sha256
        if version.digest() != version.sha256:
            problems.append(f"Version {version.version} of assumption set {version.name} does not match its hash.")
        if version.version > 1 and (version.name, version.version - 1) not in held:
            problems.append(f"Version {version.version - 1} of assumption set {version.name} is missing.")
    return held


def _missing_inputs(run: Run, held_datasets: set[str], held_versions: dict[tuple[str, int], str]) -> Iterator[str]:
    try:
        inputs = Inputs.model_validate_json(run.inputs)
    except ValidationError:
        yield f"The record of run {run.id}'s inputs cannot be read."
        return
    for dataset in inputs.datasets:
        if dataset.id not in held_datasets:
            yield f"Dataset {dataset.id}, which run {run.id} used, is missing."
    if (used := inputs.assumption_set) and held_versions.get((used.name, used.version)) != used.sha256:
        yield f"Version {used.version} of assumption set {used.name} is not the one that run {run.id} used."
