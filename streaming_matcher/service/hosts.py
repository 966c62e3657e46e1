"""A partition's pools, through restores, reloads and bugs. Nobody who waits in one is lost.

A pool that raises is never called again. Those who waited go to a stand-in that holds them, until
a new pool has been built. docs/guarantees.md says who is cancelled on the way.
"""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Final

from streaming_matcher.errors import quoted
from streaming_matcher.model.request import Request
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.engine import Engine
from streaming_matcher.service.changelog.records import Snapshot, Waiting
from streaming_matcher.service.changelog.revival import as_sent
from streaming_matcher.service.changelog.writer import Changelog
from streaming_matcher.service.evictions import Evictions
from streaming_matcher.service.hosted_pool import HostedPool
from streaming_matcher.service.outbox import Outbox
from streaming_matcher.service.successor import Successor

log = logging.getLogger(__name__)

BUG: Final = "internal_error"
_MISFIT: Final = "config_changed"
# So many failures in so many seconds, and the cause is taken to be among all those who wait.
_MOST_FAILURES: Final = 3
_FAILURE_WINDOW: Final = 60.0
_REST: Final = 1.0  # seconds, before such a pool is built again


class Hosts:
    def __init__(self, engine: Engine, changelog: Changelog, outbox: Outbox) -> None:
        self.by_name: dict[str, HostedPool] = {}
        self.evictions = Evictions(engine.ledger, changelog)
        self.resting_until: dict[str, float] = {}
        self._blueprints: dict[str, Blueprint] = {}
        self._engine = engine
        self._changelog = changelog
        self._outbox = outbox
        self._failures: dict[str, list[float]] = {}  # the latest times
        self._logged_at: dict[str, float] = {}

    def outdated(self, wanted: Mapping[str, Blueprint], now: float) -> dict[str, Blueprint]:
        """The pools to be built. One whose very `format` is still there goes on as it is."""
        return {
            name: blueprint
            for name, blueprint in wanted.items()
            if name not in self.by_name
            or self._blueprints[name].format is not blueprint.format
            or self.resting_until.get(name, math.inf) <= now
        }

    def switch(
        self, wanted: Mapping[str, Blueprint], successors: list[Successor], now: float
    ) -> None:
        self._outbox.publish()
        self._outbox.is_needed = True
        for name in [name for name in self.by_name if name not in wanted]:
            old = self.by_name.pop(name).pool
            self._engine.drop(name)
            self.resting_until.pop(name, None)
            self.evictions.add(old.queue.unanswered(), _MISFIT, now)
            self._outbox.retire(old)
        self._blueprints = dict(wanted)
        for successor in successors:
            owed = self._owed(successor.name)
            misfits = successor.complete(owed, now)
            if successor.failure is None:
                self._install(successor.host)
                self.evictions.add(misfits, _MISFIT, now)
            else:
                self.recover(successor.name, successor.failure, now)
        for name in self.by_name:
            self._engine.touch(name).follow(wanted[name], now)

    def restore(self, snapshot: Snapshot, clock: Callable[[], float]) -> Iterator[None]:
        """Restores in steps, into pools that are in place and empty. It uses the snapshot up."""
        remembered, now = self._changelog.remembered, clock()
        snapshot.memories.reverse()
        while snapshot.memories:
            key, memory = snapshot.memories.pop()
            remembered[memory.pool].restore(key, memory, self._blueprints.get(memory.pool), now)
            yield
        for name, each in remembered.items():
            if each.searches.group and name not in self._blueprints:  # they still count
                self._engine.group(each.searches.group).take_in(each.searches)
        snapshot.games.reverse()
        while snapshot.games:
            game = snapshot.games.pop()
            remembered[game.pool].restore_game(game, game.pool in self._blueprints, now)
            yield
        snapshot.waiting.reverse()
        while snapshot.waiting:
            self._readmit(snapshot.waiting.pop(), clock())
            yield

    def recover(self, name: str, error: Exception, now: float) -> None:
        """Puts a stand-in in the place of a pool that has raised, and cancels the suspects."""
        self._outbox.publish()
        failures = [t for t in self._failures.get(name, []) if t > now - _FAILURE_WINDOW]
        self._failures[name] = failures = [*failures, now][-_MOST_FAILURES:]
        self._outbox.stats.failures.append(name)
        self.report(name, error, now)

        owed = self._owed(name)
        suspect = self.by_name[name].suspect if name in self.by_name else None
        unended = self.by_name[name].pool.unended if name in self.by_name else []
        is_hopeless = len(failures) == _MOST_FAILURES
        kept = [] if is_hopeless else [r for r in owed if r is not suspect and r not in unended]
        stand_in = Successor(name, self._blueprints[name], self._engine.ledger, rests=True)
        stand_in.host.inherit(self._changelog.remembered[name])
        misfits = stand_in.complete(kept, now)
        if stand_in.failure is not None:
            kept, misfits = [], []
            stand_in = Successor(name, self._blueprints[name], self._engine.ledger, rests=True)
        self._install(stand_in.host)
        self.resting_until[name] = now + (_REST if is_hopeless else 0.0)
        spared = set(kept)
        self.evictions.add([request for request in owed if request not in spared], BUG, now)
        self.evictions.add(misfits, _MISFIT, now)

    def report(self, name: str, error: Exception, now: float) -> None:
        """Logs a bug in a pool, or with no name one in reading a record, at most once a minute."""
        if now >= self._logged_at.get(name, -math.inf) + _FAILURE_WINDOW:
            self._logged_at[name] = now
            what = f"pool {quoted(name)} starts afresh" if name else "a record is rejected"
            log.error("%s because of a bug, which we would like to hear of", what, exc_info=error)

    def _readmit(self, record: Waiting, now: float) -> None:
        host = self.by_name.get(record.pool)
        reason = _MISFIT
        try:
            if host is not None and host.readmit(record, True, now):
                return
        except Exception as error:
            reason = BUG
            self.by_name[record.pool].pool.waiting.pop(record.id, None)
            self.recover(record.pool, error, now)
        misfit = as_sent(record, now)
        misfit.is_stored = True
        self.evictions.add([misfit], reason, now)

    def _owed(self, name: str) -> list[Request]:
        return self.by_name[name].pool.queue.unanswered() if name in self.by_name else []

    def _install(self, host: HostedPool) -> None:
        name = host.pool.name
        if name in self.by_name:
            self._outbox.retire(self.by_name[name].pool)
            host.pool.accepted = self.by_name[name].pool.accepted
        host.inherit(self._changelog.remembered[name])
        self.by_name[name] = host
        self._engine.put(host.pool)
        self._engine.touch(name)
        self.resting_until.pop(name, None)
