"""Compilation of the numerical kernels, with a disk cache that cannot go stale."""

import fcntl
import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
import platformdirs
from numba.extending import register_jitable

from app.core.linking import SelfContainedCompiler

P = ParamSpec("P")
R = TypeVar("R")
# The errors met in writing to the cache, as on a full disk. The kernels work all the same, and are compiled again at
# the next start.
cache_write_errors: list[OSError] = []
# numba keeps each installation's kernels apart, even if their sources are the same, so each has its own mark.
_FILLED = f"filled-{hashlib.sha256(os.fsencode(__file__)).hexdigest()[:16]}"


@cache
def _cache_folder() -> Path | None:
    """A writable folder named after the sources of `core`, or None where there is none.

    numba checks only the file that defines a kernel, so it would miss an edit to a helper in another.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    folder = platformdirs.user_cache_path("fairmargin") / "kernels" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


@contextmanager
def filling_cache() -> Iterator[None]:
    """Until the cache has once been filled, one process at a time: numba takes no lock as it writes its index."""
    if (folder := _cache_folder()) is None or (folder / _FILLED).exists():
        yield
        return
    with ExitStack() as stack:
        with _noting_write_errors():
            fcntl.flock(stack.enter_context((folder / "lock").open("a")), fcntl.LOCK_EX)
        yield
        if not cache_write_errors:
            with _noting_write_errors():
                (folder / _FILLED).touch()


@contextmanager
def _noting_write_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cache_write_errors.append(error.with_traceback(None))


def clear_cache() -> None:
    if folder := _cache_folder():
        for file in (*folder.glob("filled-*"), *folder.rglob("*.nb[ic]")):
            file.unlink(missing_ok=True)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls. It runs serially, releases the GIL, and is cached on disk.

    Overflow and division by zero give infinities, which callers check for, and never raise.
    """
    return _compiled(function)


def tile_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a kernel that allocates nothing, so that passing an array costs no reference counting."""
    return _compiled(function, _nrt=False)


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call `function`, which must allocate nothing. It is cached as part of each kernel that does."""
    return cast(Callable[P, R], register_jitable(_nrt=False, error_model="numpy")(function))


def formula(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels inline `function`. It stays plain Python too, so one text serves numbers, arrays and lanes."""
    return cast(Callable[P, R], register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))


def _compiled(function: Callable[P, R], **options: bool) -> Callable[P, R]:
    folder = _cache_folder()
    # numba reads the setting as it decorates; putting it back leaves other users of numba alone.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        compile_ = numba.njit(
            nogil=True,
            error_model="numpy",
            no_cfunc_wrapper=True,
            pipeline_class=SelfContainedCompiler,
            cache=bool(folder),
            **options,
        )
        dispatcher: Any = compile_(function)
    finally:
        numba.config.CACHE_DIR = previous
    # numba would fail the call that compiled a kernel if it could not then save it, and has no setting for that.
    if disk_cache := getattr(dispatcher, "_cache", None):
        disk_cache.save_overload = _noting_write_errors()(disk_cache.save_overload)
    return cast(Callable[P, R], dispatcher)


@kernel
def index(number: int) -> int:
    """Give a constant as a plain integer. Given a literal, numba would compile the function called all over again."""
    return number + 0
