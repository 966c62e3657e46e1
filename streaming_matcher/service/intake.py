"""Sees the backlog's records, and takes each in when its turn comes."""

from typing import Final

from streaming_matcher.messages.requests import Cancel, Enquiry, RequestDecoder
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.events import Refusal
from streaming_matcher.pools.ledger import EVENT_SIZE
from streaming_matcher.request import Request
from streaming_matcher.service.backlog import Entry, Run
from streaming_matcher.service.changelog.writer import Changelog
from streaming_matcher.service.client_clocks import check_timestamp
from streaming_matcher.service.hosted_pool import HostedPool
from streaming_matcher.service.hosts import BUG, Hosts
from streaming_matcher.service.memory import MemoryBudget
from streaming_matcher.service.outbox import Outbox
from streaming_matcher.service.routes import forward_key
from streaming_matcher.service.tracing import trace_headers

_BUG_MESSAGE: Final = "a bug in the service kept it from handling this record"


class _Stray:
    """A record for a pool whose home is another partition."""

    def __init__(self, pool: str) -> None:
        self.pool = pool


class Intake:
    def __init__(
        self,
        number: int,
        engine: Engine,
        hosts: Hosts,
        changelog: Changelog,
        outbox: Outbox,
        budget: MemoryBudget,
    ) -> None:
        self.still_to_hold = 0  # how many more requests, for what other partitions may forward
        self.latest_stamp = 0.0  # Kafka's, of the last request that was seen as it was written
        self._number = number
        self._engine = engine
        self._hosts = hosts
        self._changelog = changelog
        self._outbox = outbox
        self._budget = budget

    def see(self, run: Run, decoder: RequestDecoder, now: float) -> HostedPool | None:
        """The run's next record. Returns the pool that it is for, to be shown it."""
        entry: Entry = run.unseen.popleft()
        run.seen.append(entry)
        stamp = entry.origin[2]
        if entry.is_poison:
            entry.item = self._refusal_for_a_bug(entry)
            return None
        try:
            item = decoder.decode(entry.value, stamp if stamp > 0 else now)
        except Refusal as refusal:
            # A copy, since the original's traceback keeps much alive.
            entry.item = Refusal(refusal.reason, str(refusal), refusal.pool, refusal.request_id)
            return None
        except Exception as error:
            entry.item = self._refusal_for_a_bug(entry)
            self._hosts.report("", error, now)
            return None
        if isinstance(item, Request) and not (run.is_forwarded or run.has_more):
            self.latest_stamp = stamp
        host = self._hosts.by_name.get(item.pool)
        entry.item = _Stray(item.pool) if host is None else item
        return host

    def show(self, host: HostedPool, entry: Entry, now: float) -> None:
        item = entry.item
        if isinstance(item, Request):
            item.origin, item.trace = entry.origin, entry.trace
            if entry.trace is not None:
                item.record_size += len(entry.trace[0]) + len(entry.trace[1])
            host.ahead.see_request(item, now)
        elif isinstance(item, Cancel):
            item.origin = entry.origin
            host.ahead.see_cancel(item, now)

    def host_of(self, entry: Entry) -> HostedPool | None:
        item = entry.item
        if isinstance(item, (Request, Cancel, Enquiry)):
            return self._hosts.by_name[item.pool]
        return None

    def pass_on(self, entry: Entry, now: float) -> None:
        """A record that is for no pool here."""
        item = entry.item
        self._outbox.taken_in += EVENT_SIZE
        if isinstance(item, _Stray):
            headers = trace_headers([] if entry.trace is None else [entry.trace])
            self._outbox.forward(item.pool, (forward_key(entry.origin), entry.value, headers))
            self._outbox.taken_in += entry.size
        elif isinstance(item, Refusal):
            self._reject(item, entry, now)

    def take(self, host: HostedPool, entry: Entry, written_after: float, now: float) -> None:
        """Raises only for a bug in the pool. The record has its answer even then."""
        item, pool, events = entry.item, host.pool, self._engine.ledger.events
        self._outbox.taken_in += EVENT_SIZE + entry.size
        pool.is_out_of_memory = self._budget.is_full_for(host.size)
        before, held = len(events), host.size_of_requests()
        try:
            if isinstance(item, Request):
                check_timestamp(item, written_after, now, self._outbox.stats)
                may_release = not self.still_to_hold
                self.still_to_hold = max(0, self.still_to_hold - 1)
                host.submit(item, may_release, now)
            elif isinstance(item, Cancel):
                if host.cancel(item, now) and item.id is not None:
                    self._changelog.note_early_cancel(item.pool, item.id)
            elif isinstance(item, Enquiry):
                pool.report(item.id, item.player, item.query, now)
                self._engine.ledger.trace(entry.trace)
        except Refusal as refusal:
            host.suspect = None
            self._reject(refusal, entry, now)
        except Exception:
            is_accepted = host.suspect is not None and host.suspect.order > 0
            if not is_accepted and len(events) == before:
                self._reject(self._refusal_for_a_bug(entry), entry, now)
            raise
        grown = host.size_of_requests() - held  # one transaction could otherwise pass the limit
        host.size += grown
        self._budget.add(self._number, grown)

    def _refusal_for_a_bug(self, entry: Entry) -> Refusal:
        refusal = Refusal(BUG, _BUG_MESSAGE)
        self._outbox.routes.decoder.name_the_request(refusal, entry.value or b"")
        return refusal

    def _reject(self, refusal: Refusal, entry: Entry, now: float) -> None:
        topic = self._outbox.routes.settings.requests_topic
        source = {"topic": topic, "partition": entry.origin[0], "offset": entry.origin[1]}
        self._engine.ledger.rejected(refusal, source, now)
        self._engine.ledger.trace(entry.trace)
