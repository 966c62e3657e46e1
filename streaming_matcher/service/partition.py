"""One input partition's pools: turns fetched records into the next transaction. No I/O.

Invariants:
- A pool runs on one partition only; see `loans.py`. A record that turns up elsewhere is forwarded.
- Records are taken in in their order. Nothing is decided while one that has been read is unseen.
- All work comes in short steps, and a transaction may be taken between any two.
"""

import math
import secrets
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Final

from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.kafka.transaction import Transaction
from streaming_matcher.model.dispatch import ToGroup, deliver
from streaming_matcher.monitoring.metrics import TransactionStats
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.pool import Pool
from streaming_matcher.service.backlog import REACH_RECORDS, Backlog, Run
from streaming_matcher.service.changelog.records import Position, Snapshot
from streaming_matcher.service.changelog.writer import Changelog
from streaming_matcher.service.gathering import Gathering
from streaming_matcher.service.hosted_pool import HostedPool
from streaming_matcher.service.hosts import Hosts
from streaming_matcher.service.intake import Intake
from streaming_matcher.service.loans import Loans
from streaming_matcher.service.memory import MemoryBudget
from streaming_matcher.service.moves import Moves
from streaming_matcher.service.outbox import Outbox
from streaming_matcher.service.progress import Progress
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.successor import Successor
from streaming_matcher.turns import TURN

_TURNS_A_TRANSACTION: Final = 16  # at the least, so that one burst leaves room for other work
_MOST_STEPS_UNTIMED: Final = 8
# Records taken in at a turn. Timers then keep up, and find them still in the processor's cache.
_SLICE: Final = 256
# Fewer while timers are late, or the queue would grow, and make each timer slower still.
_SLICE_IF_LATE: Final = 32
_TIDY_INTERVAL: Final = 5.0  # seconds

Clock = Callable[[], float]


class _Turn:
    """One job's share of time, and of the transaction. It always has one step."""

    def __init__(self, clock: Clock, outbox: Outbox, most_bytes: int) -> None:
        self.now = clock()
        self.was_cut_short = False
        self._clock = clock
        self._outbox = outbox
        self._steps, self._look_at = 0, 1
        self._end_time = self.now + TURN
        self._end_size = outbox.byte_count() + most_bytes // _TURNS_A_TRANSACTION

    def is_over(self, most_steps: int = 2**30) -> bool:
        """Counts a step, so ask it once after each."""
        self._steps += 1
        if self._steps == self._look_at:  # at the clock, which takes as long as a cheap step
            self._look_at += min(self._steps, _MOST_STEPS_UNTIMED)
            self.was_cut_short = self._clock() > self._end_time
        if self._outbox.byte_count() > self._end_size or self._steps >= most_steps:
            self.was_cut_short = True
        return self.was_cut_short


class Partition:
    def __init__(
        self,
        number: int,
        routes: Routes,
        starts: list[Fetch],
        stored: list[Position],
        budget: MemoryBudget,
        clock: Clock,
        loans: Loans,
    ) -> None:
        """`starts` have no records. It has no pools until its first `switch`."""
        unique = secrets.token_hex(8) + "-"
        self.engine = Engine({}, unique)
        self.progress = Progress(routes, {s.source: s.next_offset for s in starts}, stored)
        self._changelog = Changelog(self.engine.pools, unique)
        self.outbox = Outbox(number, routes, self.engine, self._changelog, self.progress, loans)
        self._hosts = Hosts(self.engine, self._changelog, self.outbox)
        self._memory = budget.account_of(number)
        self.intake = Intake(self.engine, self._hosts, self.outbox, self._memory)
        self.backlog = Backlog()
        self.loans = loans
        self.moves = Moves(loans, self.outbox, self.backlog)
        self._gathering = Gathering(number, self._hosts.by_name)
        self._number = number
        self._clock = clock
        self._due: deque[str] = deque()
        self._are_timers_late = False  # their last turn was too short for them
        self._releasing: dict[str, None] = {}  # the pools that may have held requests to release
        self._chores: deque[Iterator[None]] = deque()
        self._tidy_at = clock() + _TIDY_INTERVAL
        # Seeing the backlog again holds every pool up, so as long a time is then left to them.
        self._seen_again_at = self._calm_until = 0.0
        self._put_off = starts[:1] if loans.settling else []  # that of the requests topic
        for fetch in starts[len(self._put_off) :]:
            self.receive(fetch)

    def outdated(self, routes: Routes) -> dict[str, Blueprint]:
        """The pools that need a `Successor` before the `switch` to these routes."""
        return self._hosts.outdated(self.loans.pools_to_run(routes), self._clock())

    def must_send_a_pool_away(self, routes: Routes) -> bool:
        """If so, it cannot `switch` to these routes, and must be taken over afresh."""
        held = self._changelog.remembered.keys() | self._hosts.evictions.by_pool.keys()
        return self.loans.would_lend(held, routes)

    def rebuild_at(self) -> float:
        """When to build a pool that has come or failed. The others first get some time to work."""
        if self.moves.lacks_a_pool:
            return -math.inf
        return max(self._calm_until, min(self._hosts.resting_until.values(), default=math.inf))

    def switch(self, routes: Routes, successors: list[Successor]) -> None:
        """Those who wait in a pool that has changed or gone are treated as after a restart."""
        if self.loans.needs_takeover:  # a pool that is being recalled would seem to have gone
            return
        wanted = self.loans.pools_to_run(routes)
        self._hosts.switch(wanted, successors, self._clock())
        self.engine.set_search_windows(routes.blueprints)
        self.moves.lacks_a_pool = wanted.keys() != self._hosts.by_name.keys()
        self._gathering.follow(routes, [each.name for each in successors], self._clock())
        self.moves.follow(routes)
        before, self.outbox.routes = self.outbox.routes.layout, routes
        if routes.layout is not before:
            self.progress.follow_topics(routes)
            changelog = routes.settings.changelog_topic
            if routes.layout.topic_ids.get(changelog) != before.topic_ids.get(changelog):
                self._chores.append(self._store_again())
        self._see_again()

    def restore(self, snapshot: Snapshot) -> Iterator[None]:
        if self.outbox.routes.is_home(self._number):  # any other shares a home's changelog
            yield from self._hosts.restore(snapshot, self._clock)
            self._see_again()

    def expect_forwards(self, is_expected: bool) -> None:
        """While other partitions have a backlog to forward, any request may be ended by it."""
        limits = [pool.blueprint.max_waiting // 2 for pool in self.engine.pools.values()]
        self.intake.still_to_hold = min([REACH_RECORDS, *limits]) if is_expected else 0

    def end_settling(self) -> None:
        """Call this before the requests topic is read, whether or not each venue has answered."""
        self.loans.stop_settling()
        self.moves.follow(self.outbox.routes)
        while self._put_off:
            self.receive(self._put_off.pop())

    def receive(self, fetch: Fetch) -> None:
        is_forwarded = fetch.source.topic == self.outbox.routes.settings.forward_topic
        self.backlog.add(Run(fetch, is_forwarded))

    def next_deadline(self) -> float:
        """When there will next be work that needs no new record."""
        deadline = min(self.timers_due_at(), min(self._tidy_at, self._gathering.ends_at))
        return -math.inf if self.backlog.to_see else deadline

    def timers_due_at(self) -> float:
        while True:
            try:
                return self.engine.next_deadline()
            except Exception as error:
                self._recover(self._hosts.by_name[self.engine.asked], error, self._clock())

    def work(self, most_bytes: int) -> bool:
        """Gives each job a turn, unless the transaction is full. Returns whether more is left."""
        if self.backlog.to_see:
            self._see(_Turn(self._clock, self.outbox, most_bytes))
            return True
        is_busy = False
        for job in (self._fire_timers, self._evict, self._release, self._take_in, self._do_chores):
            if self.outbox.byte_count() >= most_bytes:
                break
            turn = _Turn(self._clock, self.outbox, most_bytes)
            job(turn)
            self.outbox.publish()
            is_busy = is_busy or turn.was_cut_short
            if self.backlog.to_see:  # a pool has failed
                return True
        is_busy = is_busy or (bool(self._releasing) and self._may_release())
        return is_busy and self.outbox.byte_count() < most_bytes

    def take_transaction(self, is_last: bool = False) -> tuple[Transaction, TransactionStats]:
        taken = self.outbox.take(self._clock(), is_last)
        self._report_memory()
        return taken

    def dismantle(self) -> Iterator[None]:
        """Frees its memory in steps."""
        self.backlog.clear()
        for pool in [*self.engine.pools.values(), *self.outbox.stats.retired]:
            yield from dismantle(pool, self._clock())
        for remembered in self._changelog.remembered.values():
            while remembered.forget_some(math.inf):
                yield

    def _see(self, turn: _Turn) -> None:
        to_see, decoder = self.backlog.to_see, self.outbox.routes.decoder
        hosts = self._hosts.by_name
        while to_see:
            run = to_see[0]
            while run.unseen:
                for message in self.intake.see(run, decoder, turn.now):
                    if (host := hosts.get(message.pool)) is None:
                        continue
                    self.engine.touch(host.pool.name)
                    try:
                        deliver(message, host.ahead, turn.now)
                    except Exception as error:
                        run.entries[run.unseen].is_poison = True
                        return self._recover(host, error, turn.now)
                if turn.is_over():
                    return None
            to_see.popleft()
        if self._calm_until == math.inf:
            self._calm_until = 2 * turn.now - self._seen_again_at
        return None

    def _fire_timers(self, turn: _Turn) -> None:
        """Pools take turns, so that one with a burst does not make the others' timers late."""
        if not self._due and self.timers_due_at() <= turn.now:
            self._due += self.engine.due(turn.now)
        while self._due and not (turn.was_cut_short or self.backlog.to_see):
            host = self._hosts.by_name.get(self._due.popleft())
            if host is None:
                continue
            pool = self.engine.touch(host.pool.name)
            try:
                while pool.step(turn.now) and not turn.is_over():
                    pass
            except Exception as error:
                return self._recover(host, error, turn.now)
        self._are_timers_late = turn.was_cut_short
        return None

    def _evict(self, turn: _Turn) -> None:
        while self._hosts.evictions.cancel_any(turn.now) and not turn.is_over():
            pass

    def _may_release(self) -> bool:
        is_in_sight = self.backlog.is_empty() or self.backlog.ripe() is not None
        return is_in_sight and not self.intake.still_to_hold

    def _release(self, turn: _Turn) -> None:
        """Gives the policies the held requests that no record ahead names any more."""
        if turn.now >= self._gathering.ends_at:
            self._gathering.end()
            self._releasing = dict.fromkeys(self._hosts.by_name)
        while self._releasing and self._may_release():
            name = next(iter(self._releasing))
            del self._releasing[name]
            host = self._hosts.by_name.get(name)
            while host is not None and host.has_releases():
                self.engine.touch(name)
                try:
                    host.release_one(turn.now)
                except Exception as error:
                    return self._recover(host, error, turn.now)
                if turn.is_over():
                    self._releasing[name] = None
                    return None
        return None

    def _take_in(self, turn: _Turn) -> None:
        most = _SLICE_IF_LATE if self._are_timers_late else _SLICE
        while not (turn.was_cut_short or self.backlog.to_see or self.moves.stop_intake()):
            run = self.backlog.ripe()
            if run is None:
                return
            while run.entries and self._take_next(run, turn.now) and not turn.is_over(most):
                pass
            self.progress.positions[run.source] = run.position()
            if not run.entries:
                self.outbox.stats.lost_offsets += run.lost
                self.backlog.drop_oldest()

    def _take_next(self, run: Run, now: float) -> bool:
        """Takes the next record in, or does a step that must come first. False to stop there."""
        message = run.entries[-1].message
        if message is None or (host := self._hosts.by_name.get(message.pool)) is None:
            return self._take_for_no_one_pool(run, now)
        name, evictions = self.engine.touch(host.pool.name).name, self._hosts.evictions
        try:
            if evictions.by_pool and name in evictions.by_pool:  # it may be one of them, sent again
                evictions.cancel_one(name, now)
            elif not host.make_way(not self.intake.still_to_hold, now):
                self.intake.take(host, message, run, now)
        except Exception as error:
            self._recover(host, error, now)
            return False
        if host.ahead.line:
            self._releasing[name] = None
        return True

    def _take_for_no_one_pool(self, run: Run, now: float) -> bool:
        entry = run.entries[-1]
        self.intake.pass_on(run, now)
        if entry.loan_key is not None:
            self.moves.take(entry.loan_key, run.value_of(entry))
            return not self.moves.stop_intake()
        return entry.to_group is None or self._take_for_a_group(entry.to_group, now)

    def _take_for_a_group(self, record: ToGroup, now: float) -> bool:
        """Serves all its pools in one step, as a transaction cannot end within a record."""
        has_failed = False
        for message in record.messages:
            if (host := self._hosts.by_name.get(message.pool)) is not None:
                self._releasing[self.engine.touch(message.pool).name] = None
                try:
                    self.intake.hand_to(host, message, now)
                except Exception as error:
                    self._recover(host, error, now)
                    has_failed = True
        return not has_failed

    def _do_chores(self, turn: _Turn) -> None:
        if turn.now >= self._tidy_at and not self._chores:
            self._tidy_at = turn.now + _TIDY_INTERVAL
            self._chores.append(self._tidy(turn.now))
        while self._chores:
            for _ in self._chores[0]:
                if turn.is_over() or self.backlog.to_see:
                    return
            self._chores.popleft()

    def _store_again(self) -> Iterator[None]:
        self.loans.store_again()
        self.outbox.add_loans()
        yield from self._changelog.store_again()
        while self._hosts.evictions.cancel_any(self._clock()):  # it has left those out
            yield
        self.outbox.is_needed = self.outbox.stats.ends_a_rewrite = True

    def _tidy(self, now: float) -> Iterator[None]:
        """Frees what has expired, which a pool does by itself only while requests keep coming."""
        for name, remembered in list(self._changelog.remembered.items()):
            while name in self.engine.pools and self._forget_some(name, now):
                yield
            while remembered.forget_some(now):
                yield
            if not remembered.byte_count() and name not in self.engine.pools:
                del self._changelog.remembered[name]
        self.moves.follow(self.outbox.routes)
        self.outbox.is_needed |= self._changelog.has_expired(now)
        self._report_memory()

    def _forget_some(self, name: str, now: float) -> bool:
        try:
            return self.engine.touch(name).forget_some(now)
        except Exception as error:
            self._recover(self._hosts.by_name[name], error, self._clock())
            return False

    def _recover(self, host: HostedPool, error: Exception, now: float) -> None:
        self._hosts.recover(host.pool.name, error, now)
        self._see_again()

    def _see_again(self) -> None:
        """New pools know nothing of the backlog, and new settings may read it otherwise."""
        for host in self._hosts.by_name.values():
            host.ahead.forget()
        self.backlog.see_again()
        if self.backlog.to_see:
            self._seen_again_at, self._calm_until = self._clock(), math.inf
        self._releasing = dict.fromkeys(self._hosts.by_name)

    def _report_memory(self) -> None:
        total = 0
        for name, remembered in self._changelog.remembered.items():
            size, host = remembered.byte_count(), self._hosts.by_name.get(name)
            if host is not None:
                host.bytes = size = size + host.pool.queue.bytes
            total += size
        self._memory.report(total)


def dismantle(pool: Pool, now: float) -> Iterator[None]:
    with suppress(Exception):  # one that has failed is left to the collector
        yield from pool.dismantle(now)
