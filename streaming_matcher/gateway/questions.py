"""The `status` questions that a gateway puts to the service."""

import logging
import math
import time
from typing import Final

from streaming_matcher.gateway.answers import Problem
from streaming_matcher.gateway.lookout import Lookout
from streaming_matcher.gateway.sender import Sender
from streaming_matcher.gateway.watches import Watch, Watches
from streaming_matcher.messages.codec import encode
from streaming_matcher.monitoring.histogram import DELAY_BOUNDS, Histogram

log = logging.getLogger(__name__)

_FAR: Final = 10.0  # seconds between two clocks
_WARNING_INTERVAL: Final = 600.0


class Questions:
    def __init__(self, sender: Sender, lookout: Lookout, watches: Watches) -> None:
        self.seconds = Histogram(DELAY_BOUNDS)
        self._sender = sender
        self._lookout = lookout
        self._watches = watches
        self._warned_at = -math.inf

    async def ask(self, watch: Watch, deadline: float) -> None:
        """Returns once the watch has the reply, or the outcome. Raises Problem."""
        about, started = {"player" if watch.is_player else "id": watch.name}, time.monotonic()
        question = encode({"type": "status", "pool": watch.pool, **about, "query": "gateway"})
        with self._watches.question(watch) as headers:
            await self._sender.send(watch.pool, question, headers)
            await self._watches.hold(watch, deadline, lambda: watch.reply, is_brief=True)
        taken = time.monotonic() - started
        if watch.reply is not None:
            self.seconds.observe(taken)
            self._compare_clocks(time.time() - watch.reply.time, taken)
        elif not watch.outcome:
            for link in self._lookout.links():
                link.check()
            causes = "it may be down, behind, or held up by an open transaction"
            raise Problem(
                503, "no_answer", f"the service has not answered in {taken:.0f} s; {causes}"
            )

    def _compare_clocks(self, ahead: float, taken: float) -> None:
        if (
            not -_FAR < ahead < taken + _FAR
            and time.monotonic() > self._warned_at + _WARNING_INTERVAL
        ):
            self._warned_at = time.monotonic()
            log.warning("this clock is %+.0f s off the service's, and waits count from it", ahead)
