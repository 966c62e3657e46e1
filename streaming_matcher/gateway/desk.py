"""Finds out how a request stands.

The index knows outcomes, but a waiting request gives no event. So where the index has no recent
outcome, the service is sent a `status`. Its answer follows the events of every earlier record.
"""

import asyncio
import time
from typing import Final

from msgspec import Raw

from streaming_matcher.errors import as_json
from streaming_matcher.gateway.answers import Answer, Finished, Problem, Refused, Waiting
from streaming_matcher.gateway.index import Index
from streaming_matcher.gateway.journal import Journal
from streaming_matcher.gateway.links import PATIENCE
from streaming_matcher.gateway.questions import Questions
from streaming_matcher.gateway.sender import Sender
from streaming_matcher.gateway.shelf import News
from streaming_matcher.gateway.watches import Watch, Watches
from streaming_matcher.kafka.transaction import Headers

_PATIENCE_AFTER_A_WRITE: Final = 1.0  # seconds; 202 is true without the service's answer


class Desk:
    """Its methods raise Problem. They hold out for an outcome for up to `wait` seconds."""

    def __init__(
        self, sender: Sender, questions: Questions, index: Index, journal: Journal, watches: Watches
    ) -> None:
        self._sender = sender
        self._questions = questions
        self._index = index
        self._journal = journal
        self._watches = watches

    async def write(self, pool: str, id: str, value: bytes, trace: Headers, wait: float) -> Answer:
        """Sends a request or a cancel, unless the request has had its outcome."""
        end, known = _now() + wait, self._index.recent(pool, id, time.time())
        if known and known.state == "finished":
            return await self._ended(pool, known)
        with self._watches.of_request(pool, id) as watch:
            watch.is_in_doubt = known is not None and known.state == "rejected"
            await self._sender.send(pool, value, trace)
            await self._watches.hold(watch, end, lambda: watch.is_in_doubt)
            if wait or watch.is_in_doubt or watch.outcome:
                try:
                    if answer := await self._follow(watch, end, _PATIENCE_AFTER_A_WRITE):
                        return answer
                except Problem as problem:
                    if problem.status != 503:
                        raise
        return Waiting(pool, id)

    async def read(self, pool: str, id: str, wait: float) -> Answer:
        end, known = _now() + wait, self._index.recent(pool, id, time.time())
        if known and known.state == "finished":
            return await self._ended(pool, known)
        with self._watches.of_request(pool, id) as watch:
            watch.is_waiting = wait > 0 and known is not None and known.state == "waiting"
            if answer := await self._follow(watch, end, PATIENCE):
                return answer
        raise self._unknown(watch)

    async def read_player(self, pool: str, player: str, wait: float) -> Answer:
        end, watch = _now() + wait, Watch(pool, player, is_player=True)
        while answer := await self._ask(watch, max(end, _now() + PATIENCE)):
            if not isinstance(answer, Waiting) or _now() >= end:
                return answer
            answer = await self.read(pool, answer.id, end - _now())
            news = self._index.find(pool, answer.id)
            if not (isinstance(answer, Finished) and news and news.was_replaced):
                return answer
        raise self._unknown(watch)

    async def _follow(self, watch: Watch, end: float, patience: float) -> Answer | None:
        """Asks until the request no longer waits, or until `end`.

        It asks once more at `end`, so that the figures in a `Waiting` are fresh.
        """
        while True:
            if watch.is_waiting:
                await self._watches.hold(watch, end)
                if self._watches.is_closing and not watch.outcome:
                    return Waiting(watch.pool, watch.name)
            answer = await self._ask(watch, max(end, _now() + patience))
            watch.is_waiting = isinstance(answer, Waiting)
            if not watch.is_waiting or _now() >= end:
                return answer

    async def _ask(self, watch: Watch, deadline: float) -> Answer | None:
        """Asks the service once, unless the outcome has come. None if nothing is known."""
        if not watch.outcome:
            await self._questions.ask(watch, deadline)
        if watch.outcome:
            return await self._ended(watch.pool, watch.outcome)
        pool, reply, news = watch.pool, watch.reply, watch.news_at_reply
        assert reply is not None
        if reply.state == "waiting" and reply.request_id is not None:
            figures = reply.wait, reply.expected_wait, reply.waiting_for, reply.missing_roles
            return Waiting(pool, reply.request_id, *figures)
        if reply.state == "finished":
            if news and news.state == "finished":
                return await self._ended(pool, news)
            message = f"{_subject(watch)} has had its outcome, but that is no longer kept"
            raise Problem(410, "gone", message)
        if news and news.state != "waiting" and self._index.is_recent(pool, news, reply.time):
            return await self._ended(pool, news)
        return None

    def _unknown(self, watch: Watch) -> Problem:
        pool, reply, what = watch.pool, watch.reply, _subject(watch)
        assert reply is not None
        if reply.type == "rejected":
            message = f"the service's configuration differs from the gateway's: {reply.message}"
            return Problem(404, "unknown_pool", message)
        if self._index.may_have_forgotten(pool, reply.time):
            message = f"{what} is not waiting, and news from within dedupe_window is no longer kept"
            return Problem(410, "gone", message)
        return Problem(404, "unknown_request", f"pool {as_json(pool)} knows of no {what}")

    async def _ended(self, pool: str, news: News) -> Answer:
        event = Raw(await self._journal.event_at(news.partition, news.offset))
        return (Finished if news.state == "finished" else Refused)(pool, news.id, event)


def _subject(watch: Watch) -> str:
    return f"{'player' if watch.is_player else 'request'} {as_json(watch.name)}"


def _now() -> float:
    return asyncio.get_running_loop().time()
