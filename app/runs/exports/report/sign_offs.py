"""The lines of a report that say how far a run has been signed off, and by whom."""

from datetime import UTC

from sqlalchemy import Engine

from app.runs.exports.report.layout import Fact
from app.store import sign_offs
from app.store.runs import Run
from app.store.sign_offs import SignOff, SignOffState, Subject

_NOT_TO_BE_USED = (SignOffState.REJECTED, SignOffState.SUPERSEDED)


def steps_of(engine: Engine, run: Run) -> list[SignOff]:
    """Give the run's sign-offs, oldest first."""
    with engine.connect() as connection:
        return sign_offs.history(connection, Subject(run.id))


def standing(steps: list[SignOff]) -> str:
    """Say where the last of these steps leaves the run."""
    if not steps:
        return "Not submitted"
    last = steps[-1]
    period = f" for {last.period}" if last.period else ""
    successor = f", by run {last.superseded_by}" if last.superseded_by else ""
    return f"{last.state.capitalize()}{period}{successor}"


def sign_off_facts(steps: list[SignOff]) -> list[Fact]:
    """Give a line for the run's standing, which is red if it is not to be used, and then one for each step."""
    if not steps:
        return [Fact("Sign-off", [standing(steps)])]
    last = steps[-1]
    facts = [Fact("Sign-off", [standing(steps)], "unfit" if last.state in _NOT_TO_BE_USED else "total")]
    facts += [Fact(step.state.capitalize(), [_signature(step)], "note") for step in steps]
    if last.unfit_reason:
        facts.append(Fact("Reason for using an unfit run", [last.unfit_reason], "check"))
    return facts


def _signature(step: SignOff) -> str:
    signer = step.signed_by if step.key_id else f"{step.signed_by} (as typed, with no key)"
    note = f": {step.note}" if step.note else ""
    return f"{step.created_at.astimezone(UTC):%Y-%m-%d %H:%M} UTC, by {signer}{note}"
