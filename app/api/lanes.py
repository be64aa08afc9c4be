"""Bounds on how much slow work goes on at once, so that it leaves threads, connections and memory for the rest."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

from fastapi import Depends, Request

# Together, well within the 40 threads that routes share and the 20 connections of the pool.
_WIDTHS = {"calculations": 8, "uploads": 3, "downloads": 3}


def new_lanes() -> dict[str, asyncio.Semaphore]:
    return {name: asyncio.Semaphore(width) for name, width in _WIDTHS.items()}


def lane(name: str) -> list[Any]:
    """A route's dependencies. A request waits its turn on no thread, once its body has come, and gives up its place
    before its answer is sent: so a slow client holds none."""

    async def take_turn(request: Request) -> AsyncIterator[None]:
        async with request.app.state.lanes[name]:
            yield

    return [Depends(take_turn, scope="function")]
