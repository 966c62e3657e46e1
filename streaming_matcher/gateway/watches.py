"""The calls that wait for news of a request, or for the answer to a question. No I/O."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from streaming_matcher.gateway.index import Index, News
from streaming_matcher.gateway.notes import Note, QuestionTags
from streaming_matcher.kafka.transaction import Headers


class Watch:
    """One call's. It is about a request's id, or else about a player."""

    def __init__(self, pool: str, name: str, is_player: bool = False) -> None:
        self.pool = pool
        self.name = name
        self.is_player = is_player
        self.outcome: News | None = None
        self.is_in_doubt = False  # whether a record with its id was rejected or ignored
        self.reply: Note | None = None  # to its question
        self.news_at_reply: News | None = None  # as later events may come in the same fetch
        self._woken: asyncio.Future[None] | None = None

    async def until(self, condition: Callable[[], object], deadline: float) -> None:
        """Or until the outcome. The deadline is in the event loop's time."""
        loop = asyncio.get_running_loop()
        while not (self.outcome or condition()) and loop.time() < deadline:
            self._woken = loop.create_future()
            alarm = loop.call_at(deadline, self.wake)
            try:
                await self._woken
            finally:
                alarm.cancel()

    def wake(self) -> None:
        if self._woken is not None and not self._woken.done():
            self._woken.set_result(None)


class Watches:
    def __init__(self, index: Index) -> None:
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
        """Gives the headers to ask it with."""
        tag, headers = self._tags.next()
        watch.reply, self._by_question[tag] = None, watch
        try:
            yield headers
        finally:
            del self._by_question[tag]

    def tell(self, note: Note, tag: bytes | None, found: list[News]) -> None:
        """Of an event that the index has just taken."""
        if tag is not None:
            if watch := self._by_question.get(tag):
                find = self._index.of_player if watch.is_player else self._index.of_request
                watch.reply, watch.news_at_reply = note, find(watch.pool, watch.name)
                watch.wake()
        elif note.type in ("rejected", "ignored"):
            for watch in self._by_request.get((note.pool, note.request_id), ()):
                watch.is_in_doubt = True
                watch.wake()
        elif note.requests:
            for news in found:
                for watch in self._by_request.get((note.pool, news.id), ()):
                    watch.outcome = news
                    watch.wake()

    def wake_all(self) -> None:
        for watches in self._by_request.values():
            for watch in watches:
                watch.wake()
