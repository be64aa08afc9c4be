"""Signed checkpoints, against someone who has the database's password but not the signing key."""

import io
import json
import stat
import zipfile
from dataclasses import replace
from datetime import timedelta

import pytest
from fastapi.testclient import TestClient

from app.api.application import create_app
from app.commands import run as run_command
from app.errors import InputError, SetupError
from app.runs.audit import GENESIS, link_hash, signatures, signer, verify
from app.runs.audit.key_files import read_public_keys, write_new_keys
from app.runs.audit.signatures import Trust
from app.runs.audit.signer import Signer
from app.runs.bundles import read_bundle
from app.settings import Settings
from app.store.audit import checkpoints
from app.store.database import transaction
from tests.api.routes.test_sign_offs import approved, new_run
from tests.processes import eventually, fairmargin
from tests.runs.test_audit import tamper, verified


@pytest.fixture
def settings(tmp_path):
    write_new_keys(tmp_path / "key")
    return Settings(tmp_path / "data", signing_key=tmp_path / "key")


@pytest.fixture
def public(settings, tmp_path):
    """What an auditor has: the public key, and nothing else."""
    return Trust(read_public_keys(tmp_path / "key.pub"))


@pytest.fixture
def client(engine, settings):
    with TestClient(create_app(engine, True, signer=Signer(settings)), base_url="http://127.0.0.1") as client:
        yield client


@pytest.fixture
def signed(client, engine):
    """The addresses of three runs, each under a checkpoint of its own."""
    addresses = []
    for name in ("first", "second", "third"):
        addresses.append(new_run(client, name))
        client.app.state.signer.sign(engine)
    return addresses


def rewrite_and_relink(engine):
    """Change the second run's figures, and have the database's own trigger link it and the third again."""
    tamper(engine, "DELETE FROM audit_chain WHERE position > 1")
    tamper(engine, "CREATE TABLE copies AS SELECT * FROM runs WHERE reference <> 'first'")
    tamper(engine, "DELETE FROM runs WHERE reference <> 'first'")
    with transaction(engine) as connection:
        connection.exec_driver_sql("""
            UPDATE copies SET result = jsonb_set(result::jsonb, '{margin}', '0')::json WHERE reference = 'second';
            INSERT INTO runs SELECT * FROM copies ORDER BY created_at""")
    assert verify(engine).valid, "without a key, nothing shows"


def test_a_chain_that_is_rewritten_and_relinked_through_sql_is_caught(client, engine, signed, public):
    found = verify(engine, None, public)
    assert (found.valid, found.signatures.signed_links, found.signatures.unsigned_links) == (True, 3, 0)
    rewrite_and_relink(engine)
    found = verify(engine, None, public)
    assert (found.valid, found.signatures.signed_links) == (False, 1)
    assert "Links 2 to 2 are not those that were signed" in found.problems[0]


def test_checkpoints_cannot_be_made_to_fit_the_rewritten_chain(client, engine, signed, public, settings, tmp_path):
    rewrite_and_relink(engine)
    tamper(
        engine,
        """UPDATE checkpoints SET head = hash, links_sha256 = encode(sha256(convert_to('64:' || hash, 'UTF8')), 'hex')
           FROM audit_chain WHERE audit_chain.position = checkpoints.position""",
    )
    assert "links 2 to 2 does not match its signature" in verify(engine, None, public).problems[0]
    tamper(engine, "DELETE FROM checkpoints")
    write_new_keys(tmp_path / "another")
    Signer(replace(settings, signing_key=tmp_path / "another")).sign(engine)
    assert "not among the public keys given" in verify(engine, None, public).problems[0]


@pytest.mark.parametrize(
    ("removed", "problem"),
    [
        ("true", "from 1 on are not signed"),
        ("position = 2", "starts at link 2 is missing"),
        ("position > 1", "from 2 on"),
    ],
)
def test_removing_checkpoints_hides_nothing_and_the_service_does_not_sign_again(
    client, engine, signed, public, settings, monkeypatch, removed, problem
):
    rewrite_and_relink(engine)
    tamper(engine, f"DELETE FROM checkpoints WHERE {removed}")
    for running_or_restarted in (client.app.state.signer, Signer(settings)):
        with pytest.raises(SetupError, match="rewritten or cut short"):
            running_or_restarted.sign(engine)
    assert "rewritten or cut short" in " ".join(verified(client)["problems"])
    monkeypatch.setattr(signatures, "MAX_UNSIGNED", timedelta(0))
    assert problem in " ".join(verify(engine, None, public).problems)


def test_an_existing_chain_is_signed_in_stretches_and_a_new_key_follows_on(
    client, engine, settings, public, tmp_path, monkeypatch
):
    for module in (checkpoints, signer):
        monkeypatch.setattr(module, "MAX_LINKS", 2)
    for _ in range(5):
        new_run(client)
    assert Signer(settings).sign(engine).first_position == 5
    new_run(client)
    found = verify(engine, None, public)
    assert (found.valid, found.signatures.signed_links, found.signatures.unsigned_links) == (True, 5, 1)

    both = tmp_path / "both.pub"
    both.write_bytes(write_new_keys(tmp_path / "new").read_bytes() + (tmp_path / "key.pub").read_bytes())
    renewed = replace(settings, signing_key=tmp_path / "new")
    with pytest.raises(SetupError, match="FAIRMARGIN_PUBLIC_KEYS"):
        Signer(renewed).sign(engine)
    Signer(replace(renewed, public_keys=both)).sign(engine)
    assert verify(engine, None, Trust(read_public_keys(both))).signatures.signed_links == 6
    assert not verify(engine, None, public).valid


def test_a_bundle_is_checked_with_only_the_public_key(client, signed, public, tmp_path, capsys):
    file = tmp_path / "bundle.zip"
    file.write_bytes(client.get(f"{approved(client, signed[0])}/bundle").content)
    assert run_command.run(str(file), {}, {}, run_command.How(public_keys=tmp_path / "key.pub"))
    assert "vouches for all this" in capsys.readouterr().out
    with pytest.raises(InputError, match="not among the public keys"):
        read_bundle(file).signed_by(read_public_keys(write_new_keys(tmp_path / "another")))

    # A forger changes the result, gives it a link that fits, and lists that link under the checkpoint.
    run = read_bundle(file).run
    forged = replace(run, result=run.result.replace('"margin":', '"margin":1', 1))
    old_link, new_link = (link_hash(GENESIS, one.digest()).encode() for one in (run, forged))
    with zipfile.ZipFile(io.BytesIO(file.read_bytes())) as original, zipfile.ZipFile(file, "w") as copy:
        for name in set(original.namelist()) - {"sign-offs.json"}:
            data = forged.result if name == "result.json" else original.read(name).replace(old_link, new_link)
            copy.writestr(name, data)
    with pytest.raises(InputError, match="No checkpoint in this bundle covers the run"):
        read_bundle(file).signed_by(public.keys)


def test_the_bundle_of_a_run_that_has_just_ended_is_signed(client, public, tmp_path):
    (tmp_path / "bundle.zip").write_bytes(client.get(f"{new_run(client)}/bundle").content)
    assert read_bundle(tmp_path / "bundle.zip").signed_by(public.keys).position == 1


def test_a_file_that_is_not_the_right_key_is_named(settings, tmp_path):
    with pytest.raises(SetupError, match="must hold an Ed25519 private key"):
        Signer(replace(settings, signing_key=tmp_path / "key.pub"))
    with pytest.raises(SetupError, match="must hold Ed25519 public keys"):
        read_public_keys(settings.signing_key)
    with pytest.raises(SetupError, match="file that was given cannot be read"):
        Signer(replace(settings, signing_key=tmp_path / settings.signing_key.read_text()))


def test_the_service_signs_by_itself_and_the_command_checks_it(start_service, tmp_path):
    key = tmp_path / "signing-key"
    assert fairmargin("audit", "keygen", key).returncode == 0
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    service = start_service(
        "--workers", 0, env={"FAIRMARGIN_SIGNING_KEY": str(key), "FAIRMARGIN_CHECKPOINT_SECONDS": "1"}
    )
    http = service.early()
    new_run(http)
    eventually(lambda: verified(http)["signatures"]["signed_links"] == 1)
    new_run(http)
    assert service.stop() == 0
    key.unlink()
    found = json.loads(fairmargin("audit", "verify", "--public-key", f"{key}.pub", "--json").stdout)
    assert (found["valid"], found["signatures"]["signed_links"]) == (True, 2)
