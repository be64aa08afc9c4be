"""The command `fairmargin serve`, which runs the API and its workers."""

import gc
import logging
import os
import signal
import socket
import threading
from contextlib import suppress
from types import FrameType
from typing import NoReturn

import uvicorn

from app.api.application import create_app
from app.api.sign_in.provider import Provider
from app.api.sign_in.settings import SignInSettings
from app.commands.worker import supervised_workers
from app.errors import SetupError
from app.runs.audit.signer import Signer
from app.runs.warm_up import warm_up
from app.settings import Settings
from app.store import keys
from app.store.database import Use, open_store

logger = logging.getLogger(__name__)
GRACE_SECONDS = 20
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class _Leaving(SystemExit):
    """The exit that a signal to stop raises. Unlike any other exit, such as uvicorn's on a failure, it is a success."""


def leave_on_signals() -> None:
    """Unwind on the first signal to stop, so that the embedded server is stopped too; ignore any more."""

    def leave(number: int, frame: FrameType | None) -> None:
        for stop in STOP_SIGNALS:
            signal.signal(stop, signal.SIG_IGN)
        raise _Leaving

    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, leave)
    # uvicorn takes over only those two, and would swallow an exit raised within a request. Under nohup, do nothing.
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))


def serve(settings: Settings, workers: int, threads: int) -> NoReturn:
    """Run the service until it is signalled to stop, with `workers` worker processes of `threads` threads each."""
    leave_on_signals()
    with suppress(_Leaving):
        _serve(settings, workers, threads)
    logger.info("fairmargin has stopped.")
    # Neither the compiler nor a kernel can be interrupted, and Python would wait for their threads, or crash in them.
    os._exit(0)


def _serve(settings: Settings, workers: int, threads: int) -> None:
    sign_in = SignInSettings.load()
    provider = Provider(sign_in) if sign_in else None
    signer = Signer(settings)
    with _bind(settings) as listener, open_store(settings, Use.SERVE) as engine:
        logger.info("The store is %s.", "external" if settings.database_url else f"in {settings.data_dir}")
        if provider:
            logger.info("Requests need an API key, or a token from %s.", provider.settings.issuer)
        elif not settings.may_be_open and not keys.any_made(engine):
            logger.warning("Requests need an API key, and there is none. Run: fairmargin keys create NAME")
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        address = f"http://{host}:{listener.getsockname()[1]}{settings.root_path}"
        warm = threading.Event()
        app = create_app(
            engine, settings.may_be_open, warm.is_set, root_path=settings.root_path, provider=provider, signer=signer
        )
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=GRACE_SECONDS,
            timeout_keep_alive=settings.keep_alive_seconds,
        )
        listener.listen(config.backlog)
        logger.info("The front end is at %s now. On a first start, compiling takes about two minutes.", address)
        server = uvicorn.Server(config)
        warming = threading.Thread(target=_warm, args=(warm, address), daemon=True)
        warming.start()
        with signer.signing(engine, settings.checkpoint_seconds), supervised_workers(engine, workers, threads, warm):
            server.run([listener])


def _warm(warm: threading.Event, address: str) -> None:
    """Compile the kernels and then set `warm`. The API answers meanwhile: a request waits only for those it needs."""
    try:
        warm_up()
    except Exception:
        logger.exception("The kernels could not be loaded, so the service will not report ready.")
        return
    # What is loaded by now lives for good, so the collector need not keep walking it.
    gc.freeze()
    warm.set()
    logger.info("fairmargin is ready at %s (Ctrl-C stops it).", address)


def _bind(settings: Settings) -> socket.socket:
    """Claim the port first, so that a clash is reported before anything slow is started."""
    listener = socket.socket(socket.AF_INET6 if ":" in settings.host else socket.AF_INET, proto=socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((settings.host, settings.port))
    except OSError as error:
        listener.close()
        raise SetupError(
            f"Cannot listen on {settings.host} port {settings.port}: {error.strerror}. Give another --host or --port."
        ) from None
    return listener
