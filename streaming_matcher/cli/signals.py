"""Stopping cleanly on SIGINT and SIGTERM, and hearing SIGHUP."""

import asyncio
import signal
from collections.abc import Coroutine
from typing import Any

from typer import Exit

from streaming_matcher.errors import INTERRUPTED

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def run_until_stopped(work: Coroutine[Any, Any, None]) -> bool:
    """The first signal cancels the work, which may then clean up. Returns whether it finished."""

    async def supervise() -> bool:
        task = asyncio.create_task(work)
        stopped = False

        def stop() -> None:
            nonlocal stopped
            if not stopped:  # `make` and the terminal both pass on one Ctrl-C
                stopped = True
                task.cancel()

        for number in _STOP_SIGNALS:
            asyncio.get_running_loop().add_signal_handler(number, stop)
        await asyncio.wait([task])
        if not (stopped and task.cancelled()):
            task.result()
        return not stopped

    return asyncio.run(supervise())


def run_to_its_end(work: Coroutine[Any, Any, None]) -> None:
    """For work that has an end: if a signal stops it sooner, the exit status says so."""
    if not run_until_stopped(work):
        raise Exit(INTERRUPTED)


class Hangups:
    """From its creation, SIGHUP is noted and no longer ends the process."""

    def __init__(self) -> None:
        self._heard = asyncio.Event()
        signal.signal(signal.SIGHUP, lambda *_: self._heard.set())

    async def next(self) -> None:
        """Several that came since the last call count as one."""
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, self._heard.set)
        await self._heard.wait()
        self._heard.clear()


def interrupt_once() -> None:
    """For code outside an event loop: the first signal raises KeyboardInterrupt, and no other."""

    def interrupt(*_: object) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        signal.signal(number, interrupt)
