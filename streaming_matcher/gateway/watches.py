"""The calls that wait for news of a request, or for the answer to a question. No I/O."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Final

from streaming_matcher.gateway.index import Index
from streaming_matcher.gateway.notes import Note, QuestionTags
from streaming_matcher.gateway.shelf import News
from streaming_matcher.kafka.transaction import Headers

_LAST_ANSWERS: Final = 1.0  # seconds, for which questions stay open when the gateway stops


class Watch:
    """What one call waits for and has heard. It is about a request's id, or about a player."""

    def __init__(self, pool: str, name: str, is_player: bool = False) -> None:
        self.pool = pool
        self.name = name
        self.is_player = is_player
        self.outcome: News | None = None
        self.is_waiting = False  # as the service has last said
        self.is_in_doubt = False  # whether a record with its id was rejected or ignored
        self.reply: Note | None = None  # to its question
        self.news_at_reply: News | None = None  # as later events may come in the same fetch
        self._woken: asyncio.Future[None] | None = None

    async def sleep(self, deadline: float) -> None:
        loop = asyncio.get_running_loop()
        self._woken, alarm = loop.create_future(), loop.call_at(deadline, self.wake)
        try:
            await self._woken
        finally:
            alarm.cancel()

    def wake(self) -> None:
        if self._woken is not None and not self._woken.done():
            self._woken.set_result(None)


class Watches:
    def __init__(self, index: Index) -> None:
        self.is_closing = False
        self._index = index
        self._by_request: dict[tuple[str | None, str | None], set[Watch]] = {}
        self._by_question: dict[bytes, Watch] = {}
        self._tags = QuestionTags()

    @contextmanager
    def of_request(self, pool: str, id: str) -> Iterator[Watch]:
        watch, watches = Watch(pool, id), self._by_request.setdefault((pool, id), set())
        watches.add(watch)
        try:
            yield watch
        finally:
            watches.remove(watch)
            if not watches:
                del self._by_request[pool, id]

    @contextmanager
    def question(self, watch: Watch) -> Iterator[Headers]:
        """Expects the answer to one question, and gives the headers to send that with."""
        tag, headers = self._tags.next()
        watch.reply, self._by_question[tag] = None, watch
        try:
            yield headers
        finally:
            del self._by_question[tag]

    async def hold(
        self,
        watch: Watch,
        deadline: float,
        has_enough: Callable[[], object] = lambda: False,
        is_brief: bool = False,
    ) -> None:
        """Waits for the outcome, for `has_enough` or for the deadline, in the event loop's time.

        Once the gateway is stopping, it waits for another second if `is_brief`, and else not at
        all.
        """
        now = asyncio.get_running_loop().time
        while not (watch.outcome or has_enough()):
            if self.is_closing:
                deadline = min(deadline, now() + _LAST_ANSWERS * is_brief)
            if now() >= deadline:
                return
            await watch.sleep(deadline)

    def tell(self, note: Note, tag: bytes | None, outcomes: list[News]) -> None:
        """Wakes the calls that wait for an event. The index must have taken it first."""
        if tag is not None:
            if watch := self._by_question.get(tag):
                watch.reply = note
                watch.news_at_reply = self._index.find(watch.pool, watch.name, watch.is_player)
                watch.wake()
        elif note.type in ("rejected", "ignored"):
            for watch in self._by_request.get((note.pool, note.request_id), ()):
                watch.is_in_doubt = True
                watch.wake()
        else:
            for news in outcomes:
                for watch in self._by_request.get((note.pool, news.id), ()):
                    watch.outcome = news
                    watch.wake()

    def close(self) -> None:
        """From now on nothing is held."""
        self.is_closing = True
        for watch in chain(self._by_question.values(), *self._by_request.values()):
            watch.wake()
