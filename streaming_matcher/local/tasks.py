"""Servers that run side by side in one process."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Protocol

Tasks = list[asyncio.Task[None]]


class Server(Protocol):
    async def run(self) -> None: ...

    def is_ready(self) -> bool: ...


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


async def start(tasks: Tasks, server: Server) -> None:
    """Adds it to the tasks, and returns once it is ready."""
    tasks.append(asyncio.create_task(server.run()))
    while not server.is_ready():
        await pause(tasks, 0.05)


async def pause(tasks: Tasks, seconds: float) -> None:
    """Sleeps, and raises at once if one of the tasks fails meanwhile."""
    failed, _ = await asyncio.wait(tasks, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
    for task in failed:
        task.result()
