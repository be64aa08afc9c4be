"""Asking the database a question that must be answered soon, or not at all."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from app.store.database import STORE_FAILURES

Answer = TypeVar("Answer")
DEADLINE_SECONDS = 4.0


class Probe:
    """A server that has hung still acknowledges packets, so no timeout of the connection's would ever fire.

    Questions take turns on one thread, so that however many go unanswered, only that one is left waiting.
    """

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)

    async def ask(self, question: Callable[[], Answer]) -> Answer | None:
        try:
            return await asyncio.wait_for(asyncio.wrap_future(self._thread.submit(question)), DEADLINE_SECONDS)
        except (TimeoutError, *STORE_FAILURES):
            return None
