"""Checking that nothing in the audit record has been changed."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from uuid import UUID

from pydantic import ValidationError
from sqlalchemy import Engine

from app.runs.audit.signatures import Signatures, Trust, check_signatures
from app.runs.documents import Inputs
from app.runs.inputs.assumption_sets import ASSUMPTION_SETS, SetKey
from app.runs.inputs.datasets import DATASETS
from app.runs.inputs.registry import SORTS, recorded_inputs
from app.runs.inputs.sort import AnySort, AuditFindings
from app.runs.sign_off.review import Review
from app.schema import OutputModel
from app.store import datasets, queue, sign_offs
from app.store.audit import chain
from app.store.database import long_transaction
from app.store.records import file_digest
from app.store.runs import Run
from app.store.sessions import HEAVY
from app.store.sign_offs import SignOff

# The hash that stands before the first link.
GENESIS = "0" * 64
MAX_PROBLEMS = 100


class Verification(OutputModel):
    """The outcome of recomputing every hash in the audit record."""

    valid: bool
    """Whether the audit record is intact. It is when there are no `problems`."""
    head: str
    """The hash of the chain's last link. Keep it outside the database: it vouches for every link up to it."""
    runs: int
    """The number of runs on the chain. Each run that has ended has a link."""
    sign_offs: int = 0
    """The number of sign-offs on the chain. Each has a link."""
    datasets: int
    """The number of datasets whose hashes were checked."""
    assumption_versions: int
    """The number of versions of assumption sets whose hashes were checked."""
    signatures: Signatures | None = None
    """The outcome of checking the signed checkpoints. It is null if there was no key to check them with."""
    problems: list[str]
    """A sentence for each record that is missing or has been changed, up to 100."""


def link_hash(previous: str, digest: str) -> str:
    """The link that a record with this digest adds to the chain after the link `previous`."""
    return hashlib.sha256((previous + digest).encode()).hexdigest()


def verify(engine: Engine, known_head: str | None = None, trust: Trust | None = None) -> Verification:
    """Recompute every hash in this process, from one snapshot, trusting none of the database's own functions.

    With `known_head`, also check that a head noted earlier is still on the chain. If `trust` has keys, also
    check the chain against its signed checkpoints.
    """

    def digest_of_file(sha256: str) -> str:
        return file_digest(datasets.file(engine, sha256))

    head = GENESIS
    position = 0
    counts = Counter[str]()
    review = Review()
    known_head_seen = known_head in (None, GENESIS)
    with long_transaction(engine, "REPEATABLE READ", HEAVY) as snapshot:
        findings = {sort: sort.audit(snapshot, digest_of_file) for sort in SORTS}
        problems = [problem for sort in SORTS for problem in findings[sort].problems]
        signed_runs = dict.fromkeys(sign_offs.signed_runs(snapshot), "")
        for entry in chain.entries(snapshot):
            link = entry.link
            noun = "Run" if link.run_id else "Sign-off"
            name = f"{noun} {link.run_id or link.sign_off_id}, link {link.position},"
            matches_link = entry.digest is not None and link_hash(head, entry.digest) == link.hash
            if link.position != position + 1:
                problems.append(f"The links from {position + 1} to {link.position - 1} are missing.")
            elif entry.record is not None and not matches_link:
                problems.append(f"{name} does not match its hash.")
            match entry.record:
                case None:
                    problems.append(f"{name} is missing.")
                case Run() as run:
                    problems += _missing_inputs(run, findings)
                    if matches_link and not _outputs_intact(engine, run):
                        problems.append(f"The results by policy of run {run.id} do not match their hashes.")
                    if run.id in signed_runs:
                        signed_runs[run.id] = entry.digest or ""
                case SignOff() as sign_off:
                    problems += review.problems(sign_off, _subject_hash(sign_off, signed_runs, findings))
            head = link.hash
            position = link.position
            counts[noun] += 1
            known_head_seen = known_head_seen or head == known_head
            del problems[MAX_PROBLEMS:]
        problems += (f"Run {run_id} is finished but has no link." for run_id in chain.unlinked_runs(snapshot, 20))
        problems += (
            f"Sign-off {one.step} of {one.subject} has no link." for one in chain.unlinked_sign_offs(snapshot, 20)
        )
        signatures = None
        if trust and trust.keys:
            signatures, doubts = check_signatures(snapshot, trust, MAX_PROBLEMS)
            problems[:0] = doubts
    if not known_head_seen:
        cause = "Unless it is mistyped or from another store, the chain has been cut short or rewritten."
        problems.insert(0, f"The head {known_head} is not on the chain. {cause}")
    return Verification(
        valid=not problems,
        head=head,
        runs=counts["Run"],
        sign_offs=counts["Sign-off"],
        datasets=len(findings[DATASETS].hashes),
        assumption_versions=len(findings[ASSUMPTION_SETS].hashes),
        signatures=signatures,
        problems=problems[:MAX_PROBLEMS],
    )


def _subject_hash(sign_off: SignOff, run_hashes: dict[UUID, str], findings: dict[AnySort, AuditFindings]) -> str | None:
    """The hash that the run or the version that was signed off has today, or None if it is missing."""
    if sign_off.run_id is not None:
        return run_hashes.get(sign_off.run_id)
    return findings[ASSUMPTION_SETS].hashes.get(SetKey(sign_off.assumption_set or "", sign_off.assumption_version))


def _outputs_intact(engine: Engine, run: Run) -> bool:
    hashes = json.loads(run.outputs or "[]")
    return all(file_digest([queue.output(engine, run.id, sha256) or b""]) == sha256 for sha256 in hashes)


def _missing_inputs(run: Run, findings: dict[AnySort, AuditFindings]) -> Iterator[str]:
    try:
        inputs = Inputs.model_validate_json(run.inputs)
    except ValidationError:
        yield f"The record of run {run.id}'s inputs cannot be read."
        return
    for sort, record in recorded_inputs(inputs):
        if problem := sort.audit_use(record, run.id, findings[sort]):
            yield problem
