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
from streaming_matcher.gateway.index import Index, News
from streaming_matcher.gateway.journal import Journal
from streaming_matcher.gateway.links import PATIENCE
from streaming_matcher.gateway.lookout import Lookout
from streaming_matcher.gateway.sender import Sender
from streaming_matcher.gateway.watches import Watch, Watches
from streaming_matcher.kafka.transaction import Headers
from streaming_matcher.messages.codec import encode
from streaming_matcher.monitoring.histogram import DELAY_BOUNDS, Histogram

_PATIENCE_AFTER_A_WRITE: Final = 1.0  # seconds; 202 is true without the service's answer


class Desk:
    """Its methods raise Problem. They hold out for an outcome for up to `wait` seconds."""

    def __init__(
        self, sender: Sender, lookout: Lookout, index: Index, journal: Journal, watches: Watches
    ) -> None:
        self.is_closing = False
        self.answer_seconds = Histogram(DELAY_BOUNDS)
        self._sender = sender
        self._lookout = lookout
        self._index = index
        self._journal = journal
        self._watches = watches

    def close(self) -> None:
        """From now on nothing is held."""
        self.is_closing = True
        self._watches.wake_all()
        self._journal.wake()

    async def write(self, pool: str, id: str, value: bytes, trace: Headers, wait: float) -> Answer:
        """Sends a request or a cancel, unless the request has had its outcome."""
        end, known = _now() + wait, self._recent(pool, id)
        if known and known.state == "finished":
            return await self._ended(pool, known)
        with self._watches.of_request(pool, id) as watch:
            watch.is_in_doubt = known is not None and known.state == "rejected"
            await self._sender.send(pool, value, trace)
            await watch.until(lambda: watch.is_in_doubt or self.is_closing, end)
            if wait or watch.is_in_doubt or watch.outcome:
                try:
                    return await self._find_out(watch, end, _PATIENCE_AFTER_A_WRITE)
                except Problem as problem:
                    if problem.status == 410 and watch.reply and watch.reply.state == "finished":
                        raise
        return Waiting(pool, id)

    async def read(self, pool: str, id: str, wait: float) -> Answer:
        end, known = _now() + wait, self._recent(pool, id)
        if known and known.state == "finished":
            return await self._ended(pool, known)
        with self._watches.of_request(pool, id) as watch:
            is_waiting = wait > 0 and known is not None and known.state == "waiting"
            return await self._find_out(watch, end, PATIENCE, is_waiting)

    async def read_player(self, pool: str, player: str, wait: float) -> Answer:
        end, watch = _now() + wait, Watch(pool, player, is_player=True)
        while True:
            answer = await self._ask(watch, max(end, _now() + PATIENCE))
            if not isinstance(answer, Waiting) or _now() >= end:
                return answer
            answer = await self.read(pool, answer.id, end - _now())
            news = self._index.of_request(pool, answer.id)
            if not (isinstance(answer, Finished) and news and news.was_replaced):
                return answer

    async def _find_out(
        self, watch: Watch, end: float, patience: float, is_waiting: bool = False
    ) -> Answer:
        """One that is held to the end is asked about again, so that its figures are fresh."""
        while True:
            if is_waiting:
                await watch.until(lambda: self.is_closing, end)
                if self.is_closing and not watch.outcome:
                    return Waiting(watch.pool, watch.name)
            answer = await self._ask(watch, max(end, _now() + patience))
            if not isinstance(answer, Waiting) or _now() >= end:
                return answer
            is_waiting = True

    async def _ask(self, watch: Watch, deadline: float) -> Answer:
        pool, asked_at = watch.pool, _now()
        if not watch.outcome:
            about = {"player" if watch.is_player else "id": watch.name}
            question = encode({"type": "status", "pool": pool, **about, "query": "gateway"})
            with self._watches.question(watch) as headers:
                await self._sender.send(pool, question, headers)
                await watch.until(lambda: watch.reply, deadline)
        if watch.outcome:
            return await self._ended(pool, watch.outcome)
        if (reply := watch.reply) is None:
            for link in self._lookout.links():
                link.check()
            message = (
                f"the service has not answered within {deadline - asked_at:.0f} s; is it running?"
            )
            raise Problem(503, "no_answer", message)
        self.answer_seconds.observe(_now() - asked_at)
        if reply.state == "waiting" and reply.request_id is not None:
            figures = reply.wait, reply.expected_wait, reply.waiting_for, reply.missing_roles
            return Waiting(pool, reply.request_id, *figures)
        return await self._no_longer_waiting(watch)

    async def _no_longer_waiting(self, watch: Watch) -> Answer:
        pool, reply, news = watch.pool, watch.reply, watch.news_at_reply
        assert reply is not None
        what = f"{'player' if watch.is_player else 'request'} {as_json(watch.name)}"
        if reply.state == "finished":
            if news and news.state == "finished":
                return await self._ended(pool, news)
            raise Problem(410, "gone", f"{what} has had its outcome, but that is no longer kept")
        if news and news.state != "waiting" and self._index.is_recent(pool, news, reply.time):
            return await self._ended(pool, news)
        if reply.type == "rejected":
            message = f"the service's configuration differs from the gateway's: {reply.message}"
            raise Problem(404, "unknown_pool", message)
        if self._index.may_have_forgotten(pool, reply.time):
            message = f"{what} is not waiting, and news from within dedupe_window is no longer kept"
            raise Problem(410, "gone", message)
        raise Problem(404, "unknown_request", f"pool {as_json(pool)} knows of no {what}")

    async def _ended(self, pool: str, news: News) -> Answer:
        event = Raw(await self._journal.event_at(news.partition, news.offset))
        return (Finished if news.state == "finished" else Refused)(pool, news.id, event)

    def _recent(self, pool: str, id: str) -> News | None:
        """After its window, an id may be a new request's."""
        news = self._index.of_request(pool, id)
        return news if news and self._index.is_recent(pool, news, time.time()) else None


def _now() -> float:
    return asyncio.get_running_loop().time()
