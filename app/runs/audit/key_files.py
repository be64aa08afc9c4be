"""The Ed25519 keys with which checkpoints are signed and checked, and the PEM files that hold them."""

import base64
import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from app.errors import SetupError
from app.store.audit.checkpoints import Checkpoint

_PUBLIC_BLOCK = re.compile(rb"-----BEGIN PUBLIC KEY-----.+?-----END PUBLIC KEY-----", re.DOTALL)


def key_id_of(key: Ed25519PublicKey) -> str:
    """A short name for a key: the start of the SHA-256 hash of its public half."""
    return hashlib.sha256(key.public_bytes_raw()).hexdigest()[:16]


class PublicKeys:
    """The keys whose checkpoints are trusted."""

    def __init__(self, keys: Iterable[Ed25519PublicKey] = ()) -> None:
        self.by_id = {key_id_of(key): key for key in keys}

    def __bool__(self) -> bool:
        return bool(self.by_id)

    def doubt(self, checkpoint: Checkpoint) -> str | None:
        """A sentence on why a checkpoint's signature cannot be trusted, or None if it can."""
        name = f"The checkpoint of links {checkpoint.first_position} to {checkpoint.position}"
        if checkpoint.key_id not in self.by_id:
            return f"{name} names the key {checkpoint.key_id}, which is not among the public keys given."
        try:
            self.by_id[checkpoint.key_id].verify(base64.b64decode(checkpoint.signature), checkpoint.message())
        except (InvalidSignature, ValueError):
            return f"{name} does not match its signature."
        return None


def read_public_keys(file: Path | None) -> PublicKeys:
    """The keys in a file, which may hold several, one after another. With no file, there are none."""
    if file is None:
        return PublicKeys()
    try:
        found = [serialization.load_pem_public_key(block) for block in _PUBLIC_BLOCK.findall(_read(file))]
    except (ValueError, UnsupportedAlgorithm):
        found = []
    keys = [key for key in found if isinstance(key, Ed25519PublicKey)]
    if not keys or len(keys) < len(found):
        raise SetupError(f"{file} must hold Ed25519 public keys in PEM, as the .pub file of `audit keygen` does.")
    return PublicKeys(keys)


def read_signing_key(file: Path) -> Ed25519PrivateKey:
    try:
        key = serialization.load_pem_private_key(_read(file), password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise SetupError(f"{file} must hold an Ed25519 private key in PEM, with no password. `audit keygen` makes one.")
    return key


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        # A variable may have been given the key itself in place of its file's name, which must then not be printed.
        name = "that was given" if "PRIVATE KEY" in str(file) else file
        raise SetupError(f"The key file {name} cannot be read: {error.strerror}.") from None


def write_new_keys(file: Path) -> Path:
    """Write a new signing key, which only its owner can read, and give the file of its public half."""
    public_file = file.with_name(f"{file.name}.pub")
    for taken in filter(Path.exists, (file, public_file)):
        raise SetupError(f"{taken} exists already. Give a new name.")
    key = Ed25519PrivateKey.generate()
    pem = serialization.Encoding.PEM
    with os.fdopen(os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as private:
        private.write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    public_file.write_bytes(key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo))
    return public_file
