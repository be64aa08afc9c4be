"""Signing checkpoints of the chain, with a key that the database never sees."""

import base64
import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import Connection, Engine

from app.errors import SetupError
from app.runs.audit.key_files import PublicKeys, key_id_of, read_public_keys, read_signing_key
from app.runs.audit.signatures import Trust, is_on_chain, not_on_chain
from app.settings import Settings
from app.store.audit import checkpoints
from app.store.audit.checkpoints import MAX_LINKS, Checkpoint, links_digest
from app.store.database import STORE_FAILURES, failure_name
from app.store.records import now

logger = logging.getLogger(__name__)
_CHECKPOINT = TypeAdapter(Checkpoint)


class Signer:
    """Signs the chain's new links, if the settings give it a key; without one it does nothing.

    It must never sign a chain that has been rewritten. Whoever rewrote it could remove the stored checkpoints too, so
    the last one is also remembered outside the database: in this process, and in a file in the data folder.
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self._turn = threading.Lock()
        self._key = None
        self._keys = read_public_keys(settings.public_keys if settings else None)
        self._remembered: Checkpoint | None = None
        if settings and settings.signing_key:
            self._key = read_signing_key(settings.signing_key)
            self._keys = PublicKeys([self._key.public_key(), *self._keys.by_id.values()])
            self._file = settings.data_dir / f"checkpoint-{key_id_of(self._key.public_key())}.json"
            self._remembered = _recall(self._file)

    @property
    def trust(self) -> Trust:
        """All that this process can check the chain against."""
        return Trust(self._keys, self._remembered)

    def sign(self, engine: Engine) -> Checkpoint | None:
        """Sign every link that is not yet signed, and give the last checkpoint. A changed chain raises `SetupError`."""
        while self._key is not None:
            with checkpoints.adding(engine) as connection:
                latest = self._sound_latest(connection)
                first = latest.position + 1 if latest else 1
                links = checkpoints.links(connection, first, first + MAX_LINKS - 1)
                if links:
                    unsigned = Checkpoint(
                        first_position=first,
                        position=first + len(links) - 1,
                        head=links[-1],
                        links_sha256=links_digest(links),
                        signed_at=now(),
                        key_id=key_id_of(self._key.public_key()),
                    )
                    latest = replace(unsigned, signature=base64.b64encode(self._key.sign(unsigned.message())).decode())
                    if not is_on_chain(connection, latest):
                        raise SetupError(f"The chain is not signed, since a link after {first - 1} is missing.")
                    checkpoints.add(connection, latest)
            if latest:
                self._remember(latest)
            if len(links) < MAX_LINKS:
                return latest
        return None

    def sign_or_log(self, engine: Engine) -> None:
        """Sign as `sign` does, but only log a refusal or an outage, since the next attempt makes up for it."""
        try:
            self.sign(engine)
        except SetupError as error:
            logger.error("%s", error)
        except STORE_FAILURES as error:
            logger.warning("The chain could not be signed, since the database failed with %s.", failure_name(error))

    @contextmanager
    def signing(self, engine: Engine, interval_seconds: float) -> Iterator[None]:
        """Sign at the start of the block, at intervals during it, and at its end."""
        leaving = threading.Event()

        def keep_signing() -> None:
            self.sign_or_log(engine)
            while not leaving.is_set():
                leaving.wait(interval_seconds)
                self.sign_or_log(engine)

        thread = threading.Thread(target=keep_signing, daemon=True)
        thread.start()
        try:
            yield
        finally:
            leaving.set()
            thread.join(5)

    def _sound_latest(self, connection: Connection) -> Checkpoint | None:
        """The last stored checkpoint, once it and the remembered one are found to hold."""
        refusal = "The chain is no longer being signed."
        if (remembered := self._remembered) and not is_on_chain(connection, remembered):
            advice = f"If an older backup was restored on purpose, stop the service and remove {self._file}."
            raise SetupError(f"{refusal} {not_on_chain(remembered)} {advice}")
        latest = checkpoints.latest(connection)
        if latest and (doubt := self._keys.doubt(latest)):
            raise SetupError(f"{refusal} {doubt} After a change of keys, add the old one to FAIRMARGIN_PUBLIC_KEYS.")
        if latest and not is_on_chain(connection, latest):
            raise SetupError(f"{refusal} {not_on_chain(latest)}")
        return latest

    def _remember(self, checkpoint: Checkpoint) -> None:
        with self._turn:
            if self._remembered and self._remembered.position >= checkpoint.position:
                return
            self._remembered = checkpoint
            draft = self._file.with_suffix(f".{os.getpid()}.part")
            try:
                self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                with draft.open("wb") as file:
                    file.write(_CHECKPOINT.dump_json(checkpoint))
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(self._file)
            except OSError as error:
                logger.warning("The last checkpoint cannot be kept in %s: %s.", self._file, error.strerror)


def _recall(file: Path) -> Checkpoint | None:
    try:
        return _CHECKPOINT.validate_json(file.read_bytes())
    except FileNotFoundError:
        return None
    except ValidationError:
        raise SetupError(
            f"{file} is damaged. Verify the chain against a head that you noted, then remove it."
        ) from None
