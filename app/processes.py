"""Starting another process of this same installation, and setting one up for calculation."""

import sys
from pathlib import Path


def python_calling(module: str) -> list[str]:
    """The command that runs a module's `main()`. It avoids `-m`, which would look in the working folder first."""
    launch = f"import sys; sys.path.append({str(Path(__file__).parents[1])!r}); from {module} import main; main()"
    return [sys.executable, "-P", "-c", launch]


def keep_freed_memory() -> None:
    """Let each chunk of a run use the memory of the last again. Fresh pages would cost up to a tenth of its time.

    Once glibc has seen a large block freed, it keeps up to twice that size in each heap. It takes no notice of blocks
    over 32 MiB: see "M_MMAP_THRESHOLD" in mallopt(3). With another allocator this does nothing.
    """
    bytes(31 << 20)
