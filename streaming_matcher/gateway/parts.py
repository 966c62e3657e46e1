"""All of a gateway that is behind its routes, put together."""

import asyncio
import logging
import time
from collections.abc import Coroutine
from typing import Any, Final

from streaming_matcher.config.settings import Settings
from streaming_matcher.gateway.answers import Problem
from streaming_matcher.gateway.archive import Archive
from streaming_matcher.gateway.desk import Desk
from streaming_matcher.gateway.index import Index
from streaming_matcher.gateway.journal import Journal
from streaming_matcher.gateway.lookout import Lookout
from streaming_matcher.gateway.questions import Questions
from streaming_matcher.gateway.sender import Sender
from streaming_matcher.gateway.watches import Watches
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.turns import in_turns

log = logging.getLogger(__name__)

_JOURNAL_SHARE: Final = 1 / 16  # of `max_memory`
_TIDY_INTERVAL: Final = 1.0  # seconds


class Parts:
    def __init__(self, settings: Settings) -> None:
        self.cluster = Cluster(settings.kafka)
        self.sender = Sender(self.cluster)
        self.index = Index()
        self.journal = Journal(Archive(self.cluster))
        self.watches = watches = Watches(self.index)
        self.lookout = Lookout(self.cluster, self.sender, self.index, self.journal, watches)
        self.questions = Questions(self.sender, self.lookout, watches)
        self.desk = Desk(self.sender, self.questions, self.index, self.journal, watches)
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        memory = settings.gateway.max_memory
        self.journal.most_bytes = int(memory * _JOURNAL_SHARE)
        self.index.most_bytes = memory - self.journal.most_bytes
        self.index.set_windows({name: pool.dedupe_window for name, pool in settings.pools.items()})
        self.index.set_groups({name: pool.group for name, pool in settings.pools.items()})

    def jobs(self) -> list[Coroutine[Any, Any, None]]:
        """The background work, to be run side by side."""
        return [
            self.lookout.run(),
            self.sender.run(),
            self.cluster.keep_tokens_fresh(),
            self._tidy(),
        ]

    def let_go(self) -> None:
        """Ends the long polls and the streams that are held, as the gateway stops."""
        self.watches.close()
        self.journal.wake()

    def problems(self) -> list[str]:
        """Why it is not ready."""
        links = [*self.lookout.links(), self.sender.link]
        if found := [link.problem for link in links if link.problem]:
            return found
        return [] if self.lookout.has_caught_up() else ["still reading earlier events"]

    def check_caught_up(self) -> None:
        """Raises Problem until it has read the earlier events.

        From then on it answers with what it knows, even while Kafka is away.
        """
        if not self.lookout.has_caught_up():
            raise Problem(503, "not_ready", f"the gateway is starting: {self.problems()[0]}")

    async def _tidy(self) -> None:
        while self.problems():
            await asyncio.sleep(0.02)
        log.info("gateway ready, with %d request(s) remembered", self.index.count())
        while True:
            await in_turns(self.index.expire(time.time()))
            await asyncio.sleep(_TIDY_INTERVAL)
