"""Checking the chain against its signed checkpoints, with only public keys."""

from dataclasses import dataclass, field
from datetime import timedelta

from sqlalchemy import Connection

from app.runs.audit.key_files import PublicKeys
from app.runs.documents import Moment
from app.schema import OutputModel
from app.store.audit import checkpoints
from app.store.audit.checkpoints import Checkpoint
from app.store.records import now

# A link that has gone unsigned for longer is a problem, or else removing checkpoints would hide a rewrite.
MAX_UNSIGNED = timedelta(minutes=15)


@dataclass(frozen=True)
class Trust:
    """What a verification takes from outside the database: public keys, and the last checkpoint that a signer saw."""

    keys: PublicKeys = field(default_factory=PublicKeys)
    remembered: Checkpoint | None = None


class Signatures(OutputModel):
    """The extent to which signed checkpoints vouch for the chain."""

    signed_links: int
    """The number of links that a sound checkpoint covers."""
    unsigned_links: int
    """The number of links that are newer than the last checkpoint."""
    first_signed_at: Moment | None
    """The time of the first sound checkpoint, in UTC. No signature vouches for what was done before it."""
    last_signed_at: Moment | None
    """The time of the last sound checkpoint, in UTC."""


def is_on_chain(connection: Connection, checkpoint: Checkpoint) -> bool:
    """Whether the chain still has the links that a checkpoint covers."""
    return checkpoint.covers(checkpoints.links(connection, checkpoint.first_position, checkpoint.position))


def not_on_chain(checkpoint: Checkpoint) -> str:
    return (
        f"Links {checkpoint.first_position} to {checkpoint.position} are not those that were signed on "
        f"{checkpoint.signed_at:%Y-%m-%d}: the chain has been rewritten or cut short."
    )


def check_signatures(snapshot: Connection, trust: Trust, max_problems: int) -> tuple[Signatures, list[str]]:
    """Check every checkpoint against its signature and the chain, and that none is missing."""
    problems = []
    first = last = None
    signed_links = 0
    position = 0
    for checkpoint in checkpoints.every(snapshot):
        if checkpoint.first_position != position + 1:
            problems.append(f"The checkpoint that starts at link {position + 1} is missing.")
        if doubt := trust.keys.doubt(checkpoint):
            problems.append(doubt)
        elif not is_on_chain(snapshot, checkpoint):
            problems.append(not_on_chain(checkpoint))
        else:
            signed_links += checkpoint.position - checkpoint.first_position + 1
            first = first or checkpoint.signed_at
            last = checkpoint.signed_at
        position = checkpoint.position
        del problems[max_problems:]
    if trust.remembered and not is_on_chain(snapshot, trust.remembered):
        problems.append(not_on_chain(trust.remembered))
    unsigned_links, moments = checkpoints.records_after(snapshot, position)
    if unsigned_links and (not position or any(abs(now() - moment) > MAX_UNSIGNED for moment in moments)):
        problems.append(
            f"The links from {position + 1} on are not signed. Either their checkpoints were removed, or no service "
            "has signed them: see its log."
        )
    found = Signatures(
        signed_links=signed_links, unsigned_links=unsigned_links, first_signed_at=first, last_signed_at=last
    )
    return found, list(dict.fromkeys(problems))
