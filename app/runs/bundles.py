"""The audit bundle: one zip from which a run can be checked and reproduced with no server."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from uuid import UUID

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import Engine

from app.errors import ConflictError, InputError
from app.readers.cells.workbooks import open_archive
from app.runs.audit import GENESIS, link_hash
from app.runs.audit.key_files import PublicKeys
from app.runs.audit.proofs import Proof, proofs_of, signing_checkpoint
from app.runs.documents import Inputs
from app.runs.inputs.bundle_files import BundleReader, BundleWriter, require_intact
from app.runs.inputs.registry import recorded_inputs
from app.runs.inputs.runs import RUN_LAYOUT
from app.runs.library import LocalLibrary
from app.runs.sign_off.review import Review
from app.store import runs, sign_offs
from app.store.audit.checkpoints import Checkpoint
from app.store.runs import Run, Status
from app.store.sign_offs import SignOff, Subject

FORMAT = 1
MAX_UNPACKED_BYTES = 16 << 30
_SIGN_OFFS_FILE = "sign-offs.json"
_PROOFS_FILE = "checkpoints.json"
_PROOFS = TypeAdapter(list[Proof])


@dataclass(frozen=True)
class LinkedSignOff:
    """A sign-off in a bundle, with its link on the audit chain and the link before."""

    sign_off: SignOff
    position: int
    previous_hash: str
    hash: str


_SIGN_OFFS = TypeAdapter(list[LinkedSignOff])


def write_bundle(engine: Engine, run: Run, target: IO[bytes]) -> None:
    """Write a run that has succeeded, with its link on the chain, its sign-offs and the stored inputs it used."""
    if run.status != Status.SUCCEEDED or run.finished_at is None:
        raise ConflictError(f"Run {run.id} is {run.status}. Only a run that has succeeded has a bundle.")
    manifest = {"format": FORMAT, **_link_of(engine, run.id, f"Run {run.id}")}
    with engine.connect() as connection:
        signed = [sign_off for subject in _subjects(run) for sign_off in sign_offs.history(connection, subject)]
    linked = [LinkedSignOff(one, **_link_of(engine, one.id, f"A sign-off of {one.subject}")) for one in signed]
    with zipfile.ZipFile(target, "w") as archive:
        writer = BundleWriter(archive, run.finished_at)
        writer.add_file("manifest.json", [json.dumps(manifest, indent=2).encode()])
        writer.add_record("", RUN_LAYOUT, run)
        for sort, record in recorded_inputs(Inputs.model_validate_json(run.inputs)):
            sort.write_to_bundle(engine, record, writer)
        if linked:
            writer.add_file(_SIGN_OFFS_FILE, [_SIGN_OFFS.dump_json(linked, indent=2)])
        if proofs := proofs_of(engine, [manifest["position"], *(entry.position for entry in linked)]):
            writer.add_file(_PROOFS_FILE, [_PROOFS.dump_json(proofs, indent=2)])


def _link_of(engine: Engine, record_id: UUID, name: str) -> dict[str, Any]:
    """The position and the hash of a record's link, and the hash of the link before."""
    links = runs.links_up_to(engine, record_id)
    if not links:
        raise ConflictError(f"{name} is not on the audit chain. Run `fairmargin audit verify` to find out why.")
    previous_hash = links[1].hash if len(links) > 1 else GENESIS
    return {"position": links[0].position, "previous_hash": previous_hash, "hash": links[0].hash}


def _subjects(run: Run) -> dict[Subject, str]:
    """The run and any version of a set that it used, whose sign-offs its bundle holds, each with its hash."""
    subjects = {Subject(run.id): run.digest()}
    if used := Inputs.model_validate_json(run.inputs).assumption_set:
        subjects[Subject(None, used.name, used.version)] = used.sha256
    return subjects


@dataclass(frozen=True)
class Bundle:
    """A bundle whose run and inputs match the hashes that lead to `hash`, the run's link on its chain."""

    run: Run
    library: LocalLibrary
    hash: str
    sign_offs: list[LinkedSignOff]
    proofs: list[Proof]

    def signed_by(self, keys: PublicKeys) -> Checkpoint:
        """The checkpoint of the run. Unless the keys vouch for it and for each sign-off, `InputError` is raised."""
        for entry in self.sign_offs:
            name = f"sign-off {entry.sign_off.step} of {entry.sign_off.subject}"
            signing_checkpoint(self.proofs, keys, entry.hash, name)
        return signing_checkpoint(self.proofs, keys, self.hash, "the run")


def read_bundle(path: Path) -> Bundle:
    """Read a bundle. One that is incomplete, or does not match its hashes, raises an `InputError`."""
    with path.open("rb") as file, open_archive(file, MAX_UNPACKED_BYTES) as archive:
        try:
            return _read(BundleReader(archive))
        except (KeyError, TypeError, ValidationError, json.JSONDecodeError, UnicodeDecodeError) as error:
            cause = error.args[0] if isinstance(error, KeyError) else "One of its records cannot be read"
            raise InputError.at("file", f"This is not a whole audit bundle. {cause}.") from None


def _read(reader: BundleReader) -> Bundle:
    manifest = json.loads(reader.archive.read("manifest.json"))
    if manifest["format"] != FORMAT:
        message = f"This bundle has format {manifest['format']}, and this release reads {FORMAT}. Upgrade fairmargin."
        raise InputError.at("file", message)
    run = reader.record("", RUN_LAYOUT)
    require_intact(link_hash(manifest["previous_hash"], run.digest()) == manifest["hash"], "the run")
    library = LocalLibrary()
    for sort, record in recorded_inputs(Inputs.model_validate_json(run.inputs)):
        library.add(sort, sort.read_from_bundle(record, reader))
    archive = reader.archive
    proofs = _PROOFS.validate_json(archive.read(_PROOFS_FILE)) if _PROOFS_FILE in archive.namelist() else []
    return Bundle(run, library, manifest["hash"], _read_sign_offs(archive, run), proofs)


def _read_sign_offs(archive: zipfile.ZipFile, run: Run) -> list[LinkedSignOff]:
    if _SIGN_OFFS_FILE not in archive.namelist():
        return []
    linked = _SIGN_OFFS.validate_json(archive.read(_SIGN_OFFS_FILE))
    subjects = _subjects(run)
    review = Review()
    for entry in linked:
        require_intact(link_hash(entry.previous_hash, entry.sign_off.digest()) == entry.hash, "a sign-off")
        for problem in review.problems(entry.sign_off, subjects.get(entry.sign_off.subject)):
            raise InputError.at("file", f"This bundle has been changed. {problem}")
    return linked
