"""The signed checkpoints in a bundle, which tie its records to a public key with no store at hand."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sqlalchemy import Engine

from app.errors import InputError
from app.runs.audit.key_files import PublicKeys
from app.store.audit import checkpoints
from app.store.audit.checkpoints import Checkpoint


@dataclass(frozen=True)
class Proof:
    """A checkpoint, with the hash of each link that it covers."""

    checkpoint: Checkpoint
    links: list[str]


def proofs_of(engine: Engine, positions: Iterable[int]) -> list[Proof]:
    """A proof for each checkpoint that covers any of the links at these positions."""
    with engine.connect() as connection:
        found = filter(None, dict.fromkeys(checkpoints.covering(connection, at) for at in sorted(positions)))
        return [Proof(one, checkpoints.links(connection, one.first_position, one.position)) for one in found]


def signing_checkpoint(proofs: Sequence[Proof], keys: PublicKeys, link: str, subject: str) -> Checkpoint:
    """The checkpoint by which one of the keys vouches for a link. If there is none, `subject` is named in the error."""
    for proof in proofs:
        if link in proof.links and proof.checkpoint.covers(proof.links):
            if doubt := keys.doubt(proof.checkpoint):
                raise InputError.at("file", doubt)
            return proof.checkpoint
    message = f"No checkpoint in this bundle covers {subject}. It has been changed, or its service had not signed it."
    raise InputError.at("file", message)
