"""The `fairmargin` command. Each command imports what it needs, so that `--help` is instant."""

import gc
import json
import os
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app import __version__
from app.commands.printing import plain, print_table
from app.errors import FairmarginError, InputError
from app.logs import configure_logs
from app.settings import Settings, available_cores, ignore_service_links

if TYPE_CHECKING:
    from app.runs.audit import Verification

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
keys_cli = typer.Typer(no_args_is_help=True, help="Make, list and revoke API keys.")
audit_cli = typer.Typer(no_args_is_help=True, help="Check and sign the audit record.")
cli.add_typer(keys_cli, name="keys")
cli.add_typer(audit_cli, name="audit")

DataDir = Annotated[
    Path | None,
    typer.Option(
        envvar="FAIRMARGIN_DATA_DIR",
        help="The folder of the embedded database, used unless FAIRMARGIN_DATABASE_URL is set.",
        show_default="your user data folder",
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(
        envvar="FAIRMARGIN_THREADS",
        min=1,
        help="The number of chunks to work on at once.",
        show_default="one for each core",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of text for people.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@cli.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Cost-of-capital valuation of life insurance liabilities."""


@cli.command()
def serve(
    host: Annotated[
        str, typer.Option(envvar="FAIRMARGIN_HOST", help="The address to listen on. Any but loopback needs API keys.")
    ] = "127.0.0.1",
    port: Annotated[
        int,
        typer.Option(envvar="FAIRMARGIN_PORT", min=0, max=65535, help="The port to listen on, or 0 for any free one."),
    ] = 8000,
    data_dir: DataDir = None,
    workers: Annotated[
        int, typer.Option(envvar="FAIRMARGIN_WORKERS", min=0, help="The number of worker processes to run.")
    ] = 1,
    threads: Threads = None,
    root_path: Annotated[
        str,
        typer.Option(envvar="FAIRMARGIN_ROOT_PATH", help="The path prefix of a proxy in front, such as /valuation."),
    ] = "",
) -> None:
    """Migrate the database, then run the API and a worker."""
    from app.commands.serve import serve

    settings = Settings.load(data_dir, host, port, root_path)
    serve(settings, workers, threads or max(available_cores() // max(workers, 1), 1))


@cli.command()
def worker(
    data_dir: DataDir = None,
    threads: Threads = None,
    with_parent: Annotated[bool, typer.Option("--with-parent", hidden=True)] = False,
) -> None:
    """Work on queued runs, from any machine that reaches the database."""
    threads = threads or available_cores()
    # polars reads this as it is imported. Otherwise every worker on a machine would spread its own over all the cores.
    os.environ.setdefault("POLARS_MAX_THREADS", str(threads))
    from app.commands.worker import work

    work(Settings.load(data_dir), threads, with_parent)


@cli.command()
def migrate(data_dir: DataDir = None) -> None:
    """Bring the database up to this release's schema."""
    from app.store.database import open_store

    with open_store(Settings.load(data_dir)):
        print("The database is up to date.")


@cli.command()
def backup(
    file: Annotated[Path, typer.Argument(help="The zip file to write. It must not exist yet.")],
    data_dir: DataDir = None,
) -> None:
    """Copy the whole store to one file, as it is at one moment. The service can go on running."""
    from app.commands.backup import back_up

    _unwind_on_sigterm()
    back_up(Settings.load(data_dir), file)
    print(plain(f"The store is backed up in {file}."))


@cli.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A zip file that `fairmargin backup` wrote.")], data_dir: DataDir = None
) -> None:
    """Load a backup into an empty store, and verify it. The exit status is 1 if its audit record is broken."""
    from app.commands.backup import restore

    _unwind_on_sigterm()
    _report_verification(restore(Settings.load(data_dir), file), as_json=False)


@cli.command()
def run(
    source: Annotated[str | None, typer.Argument(help="An example's name, a request file or an audit bundle.")] = None,
    dataset: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FILE", help='The file for {"dataset": "NAME"} in the request.'),
    ] = None,
    options: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=JSON", help="The options for reading the dataset NAME, as a JSON object."),
    ] = None,
    policies: Annotated[
        Path | None, typer.Option(help="Write results by policy to this .csv or .parquet file.")
    ] = None,
    threads: Threads = None,
    as_json: AsJson = False,
    notes: Annotated[bool, typer.Option("--notes", help="Print warnings of severity note in full.")] = False,
    public_key: Annotated[
        Path | None, typer.Option(help="Refuse a bundle unless it is signed by a public key in this file.")
    ] = None,
) -> None:
    """Calculate with no server or database. With no argument, list the examples.

    For an audit bundle, print the verdict. The exit status is 0 if the result is identical or within the tolerance,
    and 1 if it is corrected or different. It is also 1 for a strict request that has an unfit warning.
    """
    from app.commands import run

    if source is None:
        run.list_examples()
        return
    run_options = run.How(threads or available_cores(), as_json, policies, notes, public_key)
    if not run.run(source, _values_by_name(dataset, "--dataset"), _values_by_name(options, "--options"), run_options):
        raise typer.Exit(1)


def _unwind_on_sigterm() -> None:
    """Treat SIGTERM as Ctrl-C, so that no partial file and no embedded server is left behind."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def _values_by_name(pairs: list[str] | None, option: str) -> dict[str, str]:
    """The values of a repeated `NAME=VALUE` option, by name."""
    if any("=" not in pair for pair in pairs or ()):
        raise InputError.at(option, "Give a name, an equals sign and a value, as in table=t428.xml.")
    return {name: value for name, _, value in (pair.partition("=") for pair in pairs or ())}


@cli.command()
def openapi() -> None:
    """Print the OpenAPI document."""
    from app.api.application import openapi_document

    print(json.dumps(openapi_document(), indent=2))


@keys_cli.command("create")
def create_key(
    name: Annotated[str, typer.Argument(help="The name that the key's runs will record as their caller.")],
    role: Annotated[
        Literal["auditor", "valuer", "admin"],
        typer.Option(help="An auditor may read, a valuer also calculate, and an admin also manage keys."),
    ] = "valuer",
    data_dir: DataDir = None,
) -> None:
    """Make a key and print its secret. From then on, every request needs a key."""
    from app.api.routes.keys import NewKey
    from app.schema import parse
    from app.store import keys
    from app.store.database import open_store

    new_key = parse(NewKey, {"name": name, "role": role})
    with open_store(Settings.load(data_dir)) as engine:
        key, secret = keys.create(engine, new_key.name, new_key.role)
    print(
        plain(f"Made the {key.role} key {key.id} for {key.name}. Its secret is shown only now:"),
        file=sys.stderr,
    )
    print(secret)


@keys_cli.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """List the keys, without their secrets."""
    from app.store import keys
    from app.store.database import open_store

    with open_store(Settings.load(data_dir)) as engine:
        all_keys = keys.every(engine)
    text_columns = [(name.title(), [getattr(key, name) for key in all_keys], "") for name in ("id", "name", "role")]
    made = [key.created_at for key in all_keys]
    revoked = [key.revoked_at for key in all_keys]
    print_table("API keys", [*text_columns, ("Made", made, "%Y-%m-%d"), ("Revoked", revoked, "%Y-%m-%d")])


@keys_cli.command("revoke")
def revoke_key(
    key_id: Annotated[str, typer.Argument(help="The key's id, as `fairmargin keys list` shows it.")],
    data_dir: DataDir = None,
) -> None:
    """Revoke a key. It stops working at once."""
    from app.store import keys
    from app.store.database import open_store

    with open_store(Settings.load(data_dir)) as engine:
        key = keys.revoke(engine, key_id)
    print(plain(f"Revoked the key {key.id} of {key.name}."))


@audit_cli.command()
def verify(
    head: Annotated[
        str | None, typer.Option(help="A head that you noted earlier. It must still be on the chain.")
    ] = None,
    public_key: Annotated[
        Path | None,
        typer.Option(envvar="FAIRMARGIN_PUBLIC_KEYS", help="A file of public keys, to check signed checkpoints with."),
    ] = None,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Recompute every hash and print the chain's head. The exit status is 1 if anything was changed."""
    from app.commands import audit

    _report_verification(audit.verify(replace(Settings.load(data_dir), public_keys=public_key), head), as_json)


@audit_cli.command()
def keygen(
    file: Annotated[Path, typer.Argument(help="The file for the key. Its public half is written to FILE.pub.")],
) -> None:
    """Make a key with which the service can sign checkpoints of the chain."""
    from app.commands import audit

    audit.make_keys(file)


@audit_cli.command()
def sign(data_dir: DataDir = None) -> None:
    """Sign the chain up to its head with FAIRMARGIN_SIGNING_KEY, as a running service does every minute."""
    from app.commands import audit

    audit.sign(Settings.load(data_dir))


def _report_verification(verification: "Verification", as_json: bool) -> None:
    """Print a verification, and exit with status 1 if the audit record is broken."""
    from app.commands import audit

    if as_json:
        print(verification.model_dump_json())
    else:
        audit.print_verification(verification)
    raise typer.Exit(0 if verification.valid else 1)


def main() -> None:
    """Run the command line. An error that is meant for the user is printed as plain lines, with exit status 2."""
    # By default the collector would run several times in each request, and take a tenth of the time to start.
    gc.set_threshold(10_000)
    try:
        configure_logs()
        ignore_service_links()
        cli()
    except (FairmarginError, OSError) as error:
        for line in error.faults if isinstance(error, InputError) else [error]:
            print(plain(f"Error: {line}"), file=sys.stderr)
        sys.exit(2)
