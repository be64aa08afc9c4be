"""Compilation of the numerical kernels, with a disk cache that cannot go stale."""

import fcntl
import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

import numba
import platformdirs

P = ParamSpec("P")
R = TypeVar("R")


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
    if (folder := _cache_folder()) is None or (folder / "filled").exists():
        yield
        return
    with (folder / "lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
        (folder / "filled").touch()


def clear_cache() -> None:
    if folder := _cache_folder():
        for file in (*folder.glob("filled"), *folder.rglob("*.nb[ic]")):
            file.unlink(missing_ok=True)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` serially, releasing the GIL, with strict IEEE arithmetic.

    Overflow and division by zero give infinities, which callers check for, not exceptions.
    """
    folder = _cache_folder()
    # numba reads the setting as it decorates; putting it back leaves other users of numba alone.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        compiled = numba.njit(nogil=True, error_model="numpy", cache=folder is not None)(function)
    finally:
        numba.config.CACHE_DIR = previous
    return cast(Callable[P, R], compiled)


@kernel
def index(number: int) -> int:
    """A constant as a plain integer. Given a literal, numba would compile the function called all over again."""
    return number + 0
