"""The answer when the folder for temporary files is full. Uploads and downloads pass through it."""

import logging
import tempfile
from typing import Any

from fastapi import Request, Response
from starlette.exceptions import HTTPException

from app.api.problems import declared, problem
from app.readers.parts import is_no_room

logger = logging.getLogger(__name__)
DISK_FULL: dict[int | str, dict[str, Any]] = {
    507: declared(500)[500] | {"description": "The service has no room for temporary files."}
}


def is_disk_full(error: BaseException | None) -> bool:
    """Whether an exception, or any that led to it, came from a lack of room."""
    while error is not None:
        if is_no_room(error):
            return True
        error = error.__cause__ or error.__context__
    return False


def disk_full() -> Response:
    """Log the lack of room, and give the 507 response for it."""
    logger.error("The folder for temporary files, %s, is full. Free some room, or set TMPDIR.", tempfile.tempdir)
    return problem(507, "The service has no room for temporary files. Ask its operator to free some, and try again.")


async def answer_unread_body(request: Request, error: Exception) -> Response:
    """The handler for status 400, which FastAPI raises for any failure to take a body, even one of its own disk."""
    assert isinstance(error, HTTPException)
    return disk_full() if is_disk_full(error) else problem(400, str(error.detail))
