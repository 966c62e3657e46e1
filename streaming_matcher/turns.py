"""Long work on the event loop, done in turns so that it holds nothing else up."""

import asyncio
import time
from collections.abc import Iterable

TURN = 0.002  # seconds
# From a socket to the task that waits for it takes about this many rounds of the loop.
_ROUNDS = 4


async def give_way() -> None:
    for _ in range(_ROUNDS):
        await asyncio.sleep(0)


async def in_turns(steps: Iterable[object]) -> None:
    """Runs through the steps, giving way after each turn. A step should be much shorter."""
    end = time.monotonic() + TURN
    for _ in steps:
        if time.monotonic() > end:
            await give_way()
            end = time.monotonic() + TURN
