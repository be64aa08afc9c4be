"""The embedded PostgreSQL server: no TCP, and a socket in a folder that only its owner can enter."""

import fcntl
import logging
import os
import re
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import psutil
from sqlalchemy import URL

from app.errors import SetupError
from app.store.embedded.programs import Programs

logger = logging.getLogger(__name__)
CLUSTER = "postgresql"
_USER = "fairmargin"
_DATABASE = "postgres"
# A socket's path may be about 100 bytes long, so it cannot live in the data folder, or under $TMPDIR.
_SOCKETS = Path("/tmp")
_WAIT_SECONDS = 30
MAX_LOG_BYTES = 10 << 20
_SETTINGS = (
    "listen_addresses=",
    "port=5432",
    "unix_socket_permissions=0700",
    # By default this memory is in /dev/shm, which systemd empties when its user logs out.
    "dynamic_shared_memory_type=mmap",
    # A chunk's results by policy come to 10 MB or more. These let the log take several at once, in reused files.
    "wal_buffers=32MB",
    "min_wal_size=1GB",
)


@contextmanager
def embedded_server(data_dir: Path, serving: bool) -> Iterator[URL]:
    """Run or join the server of `data_dir`, and give its URL.

    The process that holds the folder's lock runs the server, and stops it on leaving. Any other command joins that
    server, but a second one that is `serving` is refused.
    """
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (data_dir / "lock").open("a")
    except OSError as error:
        raise SetupError(f"The data folder cannot be used: {error}. Give another with --data-dir.") from None
    with lock:
        cluster = Cluster(data_dir / CLUSTER, Programs.find())
        deadline = time.monotonic() + (5 if serving else _WAIT_SECONDS)
        while not _try_lock(lock):
            if not serving and (sockets := cluster.ready_sockets()):
                yield _url(sockets)
                return
            if time.monotonic() > deadline:
                raise SetupError(f"Another fairmargin is using {data_dir}. Stop it, or give another --data-dir.")
            time.sleep(0.1)
        with cluster.running() as sockets:
            yield _url(sockets)


def running_server(data_dir: Path) -> URL:
    """The URL of the server that another process is running on `data_dir`."""
    if sockets := Cluster(data_dir / CLUSTER, Programs.find()).ready_sockets():
        return _url(sockets)
    raise SetupError(f"No service is running on {data_dir}, and FAIRMARGIN_DATABASE_URL is not set.")


def _try_lock(lock: IO[str]) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _url(sockets: Path) -> URL:
    return URL.create("postgresql", _USER, database=_DATABASE, query={"host": str(sockets), "port": "5432"})


class Cluster:
    """PostgreSQL's own data folder, and the server on it."""

    def __init__(self, folder: Path, programs: Programs) -> None:
        self._folder = folder
        self._programs = programs
        self._pid_file = folder / "postmaster.pid"

    def ready_sockets(self) -> Path | None:
        """The folder of the server's socket, or None unless the server is running and ready."""
        lines = self._pid_lines()
        return Path(lines[4]) if lines[7:8] == ["ready"] and self._is_running() else None

    @contextmanager
    def running(self) -> Iterator[Path]:
        """Run the server for the length of the block, restarting it if it dies, and give the folder of its socket."""
        self._initialise()
        # A service that was killed leaves its server running, or at least its socket folder.
        old_sockets = self._pid_lines()[4:5]
        self._stop()
        if old_sockets and re.fullmatch(rf"{_SOCKETS}/fairmargin-\w+", old_sockets[0]):
            shutil.rmtree(old_sockets[0], ignore_errors=True)
        sockets = Path(tempfile.mkdtemp(prefix="fairmargin-", dir=_SOCKETS))
        leaving = threading.Event()
        watcher = threading.Thread(target=self._keep_running, args=(sockets, leaving), daemon=True)
        try:
            self._programs.hand_over(sockets)
            self._start(sockets)
            watcher.start()
            yield sockets
        finally:
            leaving.set()
            if watcher.is_alive():
                watcher.join()
            self._stop()
            shutil.rmtree(sockets, ignore_errors=True)

    def _initialise(self) -> None:
        """Create the cluster if there is none. It is made under another name, so an interruption leaves no half of
        one."""
        if self._folder.exists():
            account = self._programs.account
            if self._folder.stat().st_uid != (account.pw_uid if account else os.geteuid()):
                owner = account.pw_name if account else "this user"
                raise SetupError(f"{self._folder} is another user's. Run as its owner, or chown -R it to {owner}.")
            return
        draft = self._folder.with_suffix(".new")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(mode=0o700)
        self._programs.hand_over(draft)
        options = (
            f"--username={_USER}",
            "--auth-local=trust",
            "--auth-host=reject",
            "--encoding=UTF8",
            "--locale=C",
        )
        done = self._programs.run(draft, "initdb", *options)
        if done.returncode:
            raise SetupError(f"The embedded database could not be created:\n{done.stdout}")
        draft.rename(self._folder)

    def _start(self, sockets: Path) -> None:
        settings = " ".join(f"-c {setting}" for setting in _SETTINGS) + f" -k {sockets}"
        deadline = time.monotonic() + _WAIT_SECONDS
        while True:
            # PostgreSQL would take a reused process id, or a zombie, for a server that is still running.
            for stale in (self._pid_file, sockets / ".s.PGSQL.5432.lock"):
                if not self._is_running():
                    stale.unlink(missing_ok=True)
            done = self._programs.run(self._folder, "pg_ctl", "start", "-t", "600", "-l", "server.log", "-o", settings)
            if done.returncode == 0:
                return
            log = self._log_tail()
            # The children of a killed server take a moment to notice.
            if "still in use" not in log or time.monotonic() > deadline:
                raise SetupError(f"The embedded database did not start:\n{done.stdout}{log}")
            time.sleep(0.3)

    def _stop(self) -> None:
        for mode in ("fast", "immediate"):
            if self._is_running():
                self._programs.run(self._folder, "pg_ctl", "stop", "-m", mode, "-t", str(_WAIT_SECONDS))

    def _keep_running(self, sockets: Path, leaving: threading.Event) -> None:
        while not leaving.wait(1.0):
            with suppress(OSError):
                self._rotate_log()
            if not self._is_running():
                logger.warning("The embedded database has stopped. Starting it again.")
                try:
                    self._start(sockets)
                except (SetupError, OSError) as error:
                    logger.error("%s", error)

    def _rotate_log(self) -> None:
        """Move the end of a long log to `server.log.1`. The server appends, so its file can be emptied under it."""
        path = self._folder / "server.log"
        if path.stat().st_size <= MAX_LOG_BYTES:
            return
        older = path.with_suffix(".log.1")
        older.unlink(missing_ok=True)
        # This process may be root, in another account's folder, so it follows no link.
        with os.fdopen(os.open(path, os.O_RDWR | os.O_NOFOLLOW), "r+b") as log:
            log.seek(-MAX_LOG_BYTES, os.SEEK_END)
            last_lines = log.read()
            log.truncate(0)
        with os.fdopen(os.open(older, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as copy:
            copy.write(last_lines)
        self._programs.hand_over(older)

    def _pid_lines(self) -> list[str]:
        try:
            return [line.strip() for line in self._pid_file.read_text(errors="replace").splitlines()]
        except OSError:
            return []

    def _is_running(self) -> bool:
        """Whether the process named in the pid file is a live server of this very cluster."""
        lines = self._pid_lines()
        with suppress(psutil.Error, ValueError, IndexError, OSError):
            process = psutil.Process(int(lines[0]))
            if process.status() == psutil.STATUS_ZOMBIE or process.name() != "postgres":
                return False
            try:
                return Path(process.cwd()).samefile(self._folder)
            except psutil.AccessDenied:
                # Root in a container may not look into another account's process.
                return abs(process.create_time() - int(lines[2])) < 60
        return False

    def _log_tail(self) -> str:
        with suppress(OSError), (self._folder / "server.log").open("rb") as log:
            log.seek(max(log.seek(0, os.SEEK_END) - 4000, 0))
            return "\n".join(log.read().decode(errors="replace").splitlines()[-6:])
        return ""
