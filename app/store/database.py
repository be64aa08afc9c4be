"""Connections to the store, embedded or external."""

import select
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum, auto
from typing import Any

import psycopg
from psycopg import errors
from sqlalchemy import URL, Connection, Engine, ExceptionContext, create_engine, event, exc, make_url

from app.errors import SetupError
from app.settings import Settings
from app.store.embedded import CLUSTER, embedded_server, running_server
from app.store.migrations import migrate

# A standby after a failover, and a server's own timeouts. psycopg classes these with faults in a program.
_PASSING = (errors.ReadOnlySqlTransaction, errors.IdleInTransactionSessionTimeout, errors.TransactionTimeout)
STORE_FAILURES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError, psycopg.OperationalError, *_PASSING)
# Whatever the server's default: under a stricter level, the chain's trigger would read a head from before its lock.
SESSION_SETTINGS = "SET default_transaction_isolation = 'read committed'"
# Without keepalives, a connection across a broken network would wait for an answer for hours.
_ARGUMENTS = {"connect_timeout": 10, "client_encoding": "utf8", "keepalives_idle": 10, "tcp_user_timeout": 20_000}


def connect(url: str | URL) -> Engine:
    """An engine on which each statement commits by itself: most work is one statement, and one round trip."""
    try:
        parsed = make_url(url)
    except (exc.ArgumentError, ValueError):
        parsed = None
    if parsed is None or parsed.get_backend_name() not in ("postgresql", "postgres"):
        raise SetupError("FAIRMARGIN_DATABASE_URL must look like postgresql://user:password@host:5432/database.")
    if "@" in (parsed.host or ""):
        raise SetupError("In FAIRMARGIN_DATABASE_URL, write an @ in the password as %40, or use PGPASSWORD.")
    engine = create_engine(
        parsed.set(drivername="postgresql+psycopg"),
        isolation_level="AUTOCOMMIT",
        pool_size=8,
        max_overflow=12,
        pool_timeout=10,
        pool_use_lifo=True,
        # A run's request is policy data, which must stay out of logs.
        hide_parameters=True,
        connect_args={name: value for name, value in _ARGUMENTS.items() if name not in parsed.query},
    )
    event.listen(engine, "checkout", _require_quiet)
    event.listen(engine, "connect", _set_up)
    event.listen(engine, "handle_error", _as_an_outage)
    return engine


def _set_up(connection: Any, _: object) -> None:
    connection.execute(SESSION_SETTINGS)
    connection.commit()


def _as_an_outage(context: ExceptionContext) -> None:
    """The pool's connections are dropped too, so that new ones can find a server that takes writes."""
    if isinstance(context.original_exception, _PASSING):
        context.is_disconnect = True
        raise exc.OperationalError(None, None, context.original_exception)


def failure_name(error: Exception) -> str:
    """Such as DiskFull. The message could quote a row."""
    return type(getattr(error, "orig", None) or error).__name__


def is_writable(engine: Engine) -> bool:
    with engine.connect() as connection:
        if not (writable := connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "off"):
            connection.invalidate()
    return writable


def connection_arguments(engine: Engine) -> dict[str, Any]:
    """What psycopg needs to reach the same database by itself."""
    _, arguments = engine.dialect.create_connect_args(engine.url)
    return _ARGUMENTS | {name: value for name, value in arguments.items() if name != "context"}


def _require_quiet(connection: Any, *_: object) -> None:
    """Drop a pooled connection that the server has closed, which shows without a round trip."""
    poll = select.poll()
    poll.register(connection.fileno(), select.POLLIN)
    if poll.poll(0):
        raise exc.DisconnectionError


@contextmanager
def transaction(engine: Engine, isolation: str = "READ COMMITTED") -> Iterator[Connection]:
    with engine.connect() as connection, connection.execution_options(isolation_level=isolation).begin():
        yield connection


@contextmanager
def long_transaction(engine: Engine, isolation: str = "READ COMMITTED") -> Iterator[Connection]:
    """For work on the whole store, which a server's ordinary timeouts would cut short."""
    with transaction(engine, isolation) as connection:
        connection.exec_driver_sql(
            "SELECT set_config(name, '0', true) FROM pg_settings WHERE name IN "
            "('statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout')"
        )
        yield connection


class Use(Enum):
    """What a process wants of the store."""

    SERVE = auto()
    """Create and migrate it if need be, and have the embedded server to itself."""
    CHANGE = auto()
    """The same, but share a server that is running."""
    READ = auto()
    """Share or start the server, but leave a missing or older store as it is."""
    WORK = auto()
    """Only join a store that is running and up to date."""
    COPY = auto()
    """Share or start the server, and take the store at whatever schema it has."""
    LOAD = auto()
    """The same, but create the server if need be."""


@contextmanager
def open_store(settings: Settings, use: Use = Use.CHANGE) -> Iterator[Engine]:
    """An embedded server that is started for it is stopped afterwards."""
    with ExitStack() as stack:
        url: str | URL
        if settings.database_url:
            url = settings.database_url
        elif use is Use.WORK:
            url = running_server(settings.data_dir)
        elif use in (Use.READ, Use.COPY) and not (settings.data_dir / CLUSTER).is_dir():
            raise SetupError(f"There is no store in {settings.data_dir}. Give --data-dir, or FAIRMARGIN_DATABASE_URL.")
        else:
            url = stack.enter_context(embedded_server(settings.data_dir, serving=use is Use.SERVE))
        engine = connect(url)
        stack.callback(engine.dispose)
        try:
            with long_transaction(engine) as connection:
                if use not in (Use.COPY, Use.LOAD):
                    migrate(connection, check_only=use in (Use.READ, Use.WORK))
        except exc.OperationalError as error:
            raise SetupError(f"The database cannot be reached: {error.orig}") from None
        except exc.ProgrammingError as error:
            raise SetupError(f"The database cannot be set up: {str(error.orig).splitlines()[0]}") from None
        try:
            yield engine
        except STORE_FAILURES as error:
            raise SetupError(f"The database failed with {failure_name(error)}.") from None
