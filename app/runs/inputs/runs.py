"""Earlier runs as a sort of stored input. Each brings its own inputs with it."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from pydantic import TypeAdapter
from sqlalchemy import Connection, Engine

from app.calculations.calculation import CalculationRequest, EarlierRun
from app.calculations.inputs.references import Reference
from app.calculations.inputs.runs import RunReference
from app.calculations.registry import BY_KIND
from app.errors import InputError, NotFoundError
from app.runs.documents import NOTICES, Inputs, RunSummary, RunUsed
from app.runs.inputs.bundle_files import BundleReader, BundleWriter, RecordLayout, require_intact
from app.runs.inputs.sort import (
    AnySort,
    AuditFindings,
    Description,
    FileDigest,
    InputSort,
    Library,
    LoadedInput,
    ResolvedRequest,
)
from app.runs.library import LocalLibrary
from app.schema import parse
from app.store import runs
from app.store.audit import named_runs
from app.store.runs import DERIVED_FIELDS, Run, Status

RUN_LAYOUT = RecordLayout(
    "run", TypeAdapter(Run), ("request", "inputs", "result", "warnings", "replay"), DERIVED_FIELDS
)


@dataclass(frozen=True)
class FoundRun:
    """A stored run. One from a bundle has the `library` of its inputs; any other's are where it was found itself."""

    run: Run
    library: Library | None = None


class EarlierRuns(InputSort[UUID, FoundRun, RunUsed]):
    """A run's inputs are of every sort, this one included, so it is given the registry's two loops over them."""

    named_by = RunReference
    record_field = "runs"
    cached = False

    def __init__(
        self,
        resolve: Callable[[CalculationRequest, Library, int | None], ResolvedRequest[CalculationRequest]],
        recorded: Callable[[Inputs], Iterator[tuple[AnySort, Any]]],
    ) -> None:
        self._resolve = resolve
        self._recorded = recorded

    def fetch(self, engine: Engine, key: UUID) -> FoundRun:
        return FoundRun(runs.get(engine, key))

    def absent_locally(self, key: UUID) -> str:
        return f"There is no run {key} without a server. Send this request to the service, or run a bundle of it."

    def load(
        self, reference: Reference[RunReference], library: Library, set_version: int | None
    ) -> LoadedInput[RunUsed]:
        key, wanted = reference.part.run, reference.part.run_kind
        try:
            found = library.find(self, key)
        except NotFoundError as error:
            raise InputError.at(reference.field("run"), str(error), str(key)) from None
        run = found.run
        if run.kind != wanted:
            message = f"This run's kind is {run.kind}. Give one of kind {wanted}."
            raise InputError.at(reference.field("run"), message, str(key))
        if run.status != Status.SUCCEEDED or run.result is None:
            message = f"This run is {run.status}. Give one that has succeeded."
            raise InputError.at(reference.field("run"), message, str(key))
        request = parse(BY_KIND[run.kind].request, json.loads(run.request))
        resolved = self._resolve(request, found.library or library, run.assumption_version)
        warnings = NOTICES.validate_json(run.warnings)
        earlier = EarlierRun(run.id, run.engine_version, resolved.request, run.result, warnings)
        return LoadedInput(
            key,
            RunUsed(id=run.id, kind=run.kind, sha256=run.digest()),
            datasets=dict(resolved.context.datasets),
            runs={**resolved.context.runs, key: earlier},
            warnings=resolved.warnings,
        )

    def write_to_bundle(self, engine: Engine, record: RunUsed, bundle: BundleWriter) -> None:
        run, nested = runs.get(engine, record.id), bundle.of_run(_folder(record))
        nested.add_record(nested.run_folder, RUN_LAYOUT, run)
        for sort, used in self._recorded(Inputs.model_validate_json(run.inputs)):
            sort.write_to_bundle(engine, used, nested)

    def read_from_bundle(self, record: RunUsed, bundle: BundleReader) -> dict[UUID, FoundRun]:
        nested, library = bundle.of_run(_folder(record)), LocalLibrary()
        run = nested.record(nested.run_folder, RUN_LAYOUT)
        require_intact(run.digest() == record.sha256, f"run {record.id}")
        for sort, used in self._recorded(Inputs.model_validate_json(run.inputs)):
            library.add(sort, sort.read_from_bundle(used, nested))
        return {record.id: FoundRun(run, library)}

    def audit(self, snapshot: Connection, digest_of_file: FileDigest) -> AuditFindings:
        return AuditFindings({run.id: run.digest() for run in named_runs.every(snapshot)})

    def audit_use(self, record: RunUsed, run_id: UUID, findings: AuditFindings) -> str | None:
        if findings.hashes.get(record.id) == record.sha256:
            return None
        return f"Run {record.id} is missing, or is not the one that run {run_id} used."

    def describe(self, engine: Engine, record: RunUsed) -> Description:
        shown = {"id", "kind", "reference", "assumption_set", "assumption_version", "engine_version", "finished_at"}
        summary = RunSummary.of(runs.get(engine, record.id)).model_dump(mode="json", include=shown, exclude_none=True)
        return Description(summary | {"sha256": record.sha256})


def _folder(record: RunUsed) -> str:
    return f"runs/{record.id}/"
