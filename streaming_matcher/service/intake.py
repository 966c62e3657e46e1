"""Sees the backlog's records, and takes each in when its turn comes."""

from collections.abc import Sequence
from typing import Final

from streaming_matcher.messages.codec import encode
from streaming_matcher.messages.naming import name_the_player
from streaming_matcher.messages.requests import RequestDecoder
from streaming_matcher.model.dispatch import Cancel, Enquiry, Message, Recipient, ToGroup, deliver
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.model.request import Request
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.ledger import EVENT_BYTES
from streaming_matcher.service.backlog import Entry, Run
from streaming_matcher.service.client_clocks import LatestStamp, check_timestamp
from streaming_matcher.service.hosted_pool import HostedPool
from streaming_matcher.service.hosts import BUG, Hosts
from streaming_matcher.service.memory import Account
from streaming_matcher.service.outbox import Outbox
from streaming_matcher.service.routes import forward_key
from streaming_matcher.service.tracing import trace_headers

_BUG_MESSAGE: Final = "a bug in the service kept it from handling this record"


class Intake(Recipient):
    def __init__(self, engine: Engine, hosts: Hosts, outbox: Outbox, memory: Account) -> None:
        self.still_to_hold = 0  # how many more requests, for what other partitions may forward
        self.latest_stamp = LatestStamp()
        self._engine = engine
        self._hosts = hosts
        self._outbox = outbox
        self._memory = memory
        self._written_after = 0.0  # of the record that is being taken in

    def see(self, run: Run, decoder: RequestDecoder, now: float) -> Sequence[Message]:
        """Decodes the run's next unseen record. The caller shows its messages to the look-ahead."""
        run.unseen -= 1
        entry = run.entries[run.unseen]
        value, stamp, entry.message = run.value_of(entry), entry.origin[2], None
        entry.to_group = None
        if entry.loan_key is not None:
            return ()
        if entry.is_poison:
            entry.refusal = self._refusal_for_a_bug(value)
            return ()
        try:
            message = decoder.decode(value, stamp if stamp > 0 else now)
        except Refusal as refusal:
            entry.refusal = refusal.bare_copy()
            return ()
        except Exception as error:
            entry.refusal = self._refusal_for_a_bug(value)
            self._hosts.report("", error, now)
            return ()
        entry.unknown_fields = decoder.unknown_fields
        if isinstance(message, ToGroup):
            entry.to_group = message
            for each in message.messages:
                each.set_source(entry.origin, entry.trace)
            return message.messages
        entry.message = message
        message.set_source(entry.origin, entry.trace)
        if not (run.is_forwarded or run.has_more):  # so it is seen as it is written
            deliver(message, self.latest_stamp, now)
        return (message,)

    def pass_on(self, run: Run, now: float) -> None:
        """Takes the run's next record, which is refused, is for a group, or is to be forwarded."""
        entry = run.entries.pop()
        self._outbox.taken_in += EVENT_BYTES
        if entry.message is not None:
            self._forward(entry.message.pool, run.value_of(entry), entry)
        elif entry.to_group is not None:
            for pool in [message.pool for message in entry.to_group.messages]:
                if pool in self._hosts.by_name:
                    self._outbox.stats.unknown_fields[pool] += entry.unknown_fields
                    self._outbox.taken_in += EVENT_BYTES + entry.length
                else:
                    self._forward(pool, encode({**entry.to_group.fields, "pool": pool}), entry)
        elif entry.refusal is not None:
            self._reject(entry.refusal, entry, now)

    def take(self, host: HostedPool, message: Message, run: Run, now: float) -> None:
        """Gives the run's next record to its pool. Raises only for a bug there, after answering."""
        entry = run.entries.pop()
        events, self._written_after = self._engine.ledger.events, run.written_after
        self._outbox.taken_in += EVENT_BYTES + entry.length
        if entry.unknown_fields:  # only here, as a record may be seen often, and on two partitions
            self._outbox.stats.unknown_fields[message.pool] += entry.unknown_fields
        host.pool.door.is_out_of_memory = self._memory.is_full_for(host.bytes)
        before, held = len(events), host.bytes_of_requests()
        try:
            deliver(message, self, now)
        except Refusal as refusal:
            host.suspect = None
            name_the_player(refusal, message.player, run.value_of(entry))
            self._reject(refusal, entry, now)
        except Exception:
            is_accepted = host.suspect is not None and host.suspect.order > 0
            if not is_accepted and len(events) == before:
                self._reject(self._refusal_for_a_bug(run.value_of(entry)), entry, now)
            raise
        grown = host.bytes_of_requests() - held  # one transaction could otherwise pass the limit
        host.bytes += grown
        self._memory.add(grown)

    def hand_to(self, host: HostedPool, message: Cancel | Enquiry, now: float) -> None:
        """Gives a pool its share of a record for a group. Raises only for a bug in the pool."""
        host.pool.door.is_out_of_memory = self._memory.is_full_for(host.bytes)
        deliver(message, self, now)

    def submit(self, request: Request, now: float) -> None:
        host = self._hosts.by_name[request.pool]
        check_timestamp(request, host.pool, self._written_after, now, self._outbox.stats)
        may_release = not self.still_to_hold
        self.still_to_hold = max(0, self.still_to_hold - 1)
        backfill = request.backfill  # an outcome sheds it
        host.submit(request, may_release, now)
        if backfill is not None:  # names that it has inherited are stored with it and with its game
            self._outbox.taken_in += 2 * sum([len(name) for name in backfill.left])

    def cancel(self, cancel: Cancel, now: float) -> None:
        self._hosts.by_name[cancel.pool].cancel(cancel, now)

    def report(self, enquiry: Enquiry, now: float) -> None:
        self._hosts.by_name[enquiry.pool].pool.report(enquiry, now)

    def _forward(self, pool: str, value: bytes, entry: Entry) -> None:
        headers = trace_headers([] if entry.trace is None else [entry.trace])
        self._outbox.forward(pool, (forward_key(entry.origin), value, headers))
        self._outbox.taken_in += entry.length

    def _refusal_for_a_bug(self, value: bytes) -> Refusal:
        refusal = Refusal(BUG, _BUG_MESSAGE)
        self._outbox.routes.decoder.name_the_request(refusal, value)
        return refusal

    def _reject(self, refusal: Refusal, entry: Entry, now: float) -> None:
        topic = self._outbox.routes.settings.requests_topic
        source = {"topic": topic, "partition": entry.origin[0], "offset": entry.origin[1]}
        self._engine.ledger.rejected(refusal, source, now, entry.trace)
