"""Servers that run side by side in one process."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

Tasks = list[asyncio.Task[None]]


@asynccontextmanager
async def running() -> AsyncIterator[Tasks]:
    """Gives a list to add them to. At the end they are stopped, the latest first."""
    tasks: Tasks = []
    try:
        yield tasks
    finally:
        for task in reversed(tasks):
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)


async def pause(tasks: Tasks, seconds: float) -> None:
    """Raises if one of them fails meanwhile."""
    failed, _ = await asyncio.wait(tasks, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
    for task in failed:
        task.result()
