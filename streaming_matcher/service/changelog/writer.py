"""What a transaction must write to the changelog so that a restore sees the engine's state."""

from collections import defaultdict
from heapq import heapify, heappop, heappush
from typing import Any, Final

import msgspec

from streaming_matcher.messages.codec import encode
from streaming_matcher.messages.extras import write_extras
from streaming_matcher.policies.rules.opponents import RecentOpponents
from streaming_matcher.pools.pool import Pool
from streaming_matcher.pools.ruled_pool import RuledPool
from streaming_matcher.request import NO_PARTITION, Request
from streaming_matcher.service.changelog.records import (
    NO_EXTRAS,
    RULES_VERSION,
    VERSION,
    Ids,
    Met,
    Waiting,
    ids_key,
    met_key,
    waiting_key,
)

Change = tuple[bytes, bytes | None]  # a key, and its new value or None to delete it

_IDS_A_RECORD: Final = 500  # fits a batch even if every id is as long as allowed, all in escapes
_NO_DATA: Final = msgspec.Raw(b"null")


class Changelog:
    """A request that comes and goes within one transaction costs only a place in a list of ids."""

    def __init__(self, pools: dict[str, Pool], key_prefix: str) -> None:
        self._pools = pools
        self._finished: defaultdict[str, list[str]] = defaultdict(list)
        self._early_cancels: defaultdict[str, list[str]] = defaultdict(list)
        self._stored: defaultdict[str, set[str]] = defaultdict(set)
        self._expiries: list[tuple[float, bytes, Ids | Met]] = []  # keys are unique, so they decide
        self._key_prefix = key_prefix
        self._count = 0
        self._opponents = _watch_opponents(pools)

    def note_finished(self, pool: str, id: str) -> None:
        self._finished[pool].append(id)

    def note_early_cancel(self, pool: str, id: str) -> None:
        self._early_cancels[pool].append(id)

    def restore_waiting(self, record: Waiting) -> None:
        self._stored[record.pool].add(record.id)

    def restore_ids(self, key: bytes, record: Ids) -> None:
        self._expire_later(key, record)
        if pool := self._pools.get(record.pool):
            for id in record.finished:
                pool.finished.add(id, record.time)
            for id in record.early_cancels:
                pool.early_cancels.add(id, record.time)

    def restore_met(self, key: bytes, record: Met) -> None:
        self._expire_later(key, record)
        opponents = self._opponents.get(record.pool)
        if opponents is not None:
            for teams in record.matches:
                opponents.add(teams, record.time)
            opponents.unsaved = []

    def follow_reload(self, retired: dict[str, Pool]) -> None:
        """Gives the pools that take these ones' names the ids and opponents that are stored."""
        self._opponents = _watch_opponents(self._pools)
        theirs = [entry for entry in self._expiries if entry[2].pool in retired]
        self._expiries = [entry for entry in self._expiries if entry[2].pool not in retired]
        heapify(self._expiries)
        for _, key, record in sorted(theirs, key=lambda entry: entry[2].time):
            if isinstance(record, Ids):
                self.restore_ids(key, record)
            else:
                self.restore_met(key, record)

    def take(self, now: float) -> list[Change]:
        """Deletions come first, since an id can finish and be used again in one transaction."""
        records: list[Change] = []
        while self._expiries and self._expiries[0][0] <= now:
            records.append((heappop(self._expiries)[1], None))
        for pool in {**self._finished, **self._early_cancels}:
            ids = self._finished.pop(pool, [])
            stored = self._stored[pool]
            departed = stored.intersection(ids)
            stored -= departed
            records += [(waiting_key(pool, id), None) for id in departed]
            records += self._id_records(pool, ids, self._early_cancels.pop(pool, []), now)
        for pool, opponents in self._opponents.items():
            records += self._met_records(pool, opponents, now)
        for pool in self._pools:
            for request in self._unstored(pool):
                self._stored[pool].add(request.id)
                records.append((waiting_key(pool, request.id), encode(as_stored(request))))
        return records

    def _unstored(self, pool: str) -> list[Request]:
        """`waiting` is in order of arrival, so they are at its end."""
        stored, found = self._stored[pool], []
        for request in reversed(self._pools[pool].waiting.values()):
            if request.id in stored:
                break
            found.append(request)
        return found[::-1]

    def _id_records(
        self, pool: str, finished: list[str], early_cancels: list[str], now: float
    ) -> list[Change]:
        parts = [Ids(VERSION, pool, now, ids, []) for ids in _chunks(finished)]
        parts += [Ids(VERSION, pool, now, [], ids) for ids in _chunks(early_cancels)]
        records: list[Change] = []
        for part in parts:
            key = ids_key(self._unique())
            self._expire_later(key, part)
            records.append((key, encode(part)))
        return records

    def _met_records(self, pool: str, opponents: RecentOpponents, now: float) -> list[Change]:
        matches, opponents.unsaved = opponents.unsaved or [], []
        shape = self._pools[pool].rules.model.teams
        step = _IDS_A_RECORD // (2 if shape is None else shape.players())
        records: list[Change] = []
        for start in range(0, len(matches), step):
            key = met_key(self._unique())
            record = Met(RULES_VERSION, pool, now, matches[start : start + step])
            self._expire_later(key, record)
            records.append((key, encode(record)))
        return records

    def _unique(self) -> str:
        self._count += 1
        return self._key_prefix + str(self._count)

    def _expire_later(self, key: bytes, record: Ids | Met) -> None:
        pool, window = self._pools.get(record.pool), 0.0
        if pool is not None:
            rules = pool.rules
            window = rules.dedupe_window if isinstance(record, Ids) else rules.model.rematch_after
        heappush(self._expiries, (record.time + window, key, record))


def as_stored(request: Request) -> Waiting:
    data: Any = _NO_DATA if request.data is None else request.data
    partition, _, time = request.origin
    extras = write_extras(request)
    return Waiting(
        VERSION if extras is None else RULES_VERSION,
        request.pool,
        request.id,
        request.location,
        request.timestamp,
        request.player,
        data,
        (partition, time) if request.players() and partition != NO_PARTITION else None,
        request.traceparent,
        NO_EXTRAS if extras is None else msgspec.Raw(extras),
    )


def _watch_opponents(pools: dict[str, Pool]) -> dict[str, RecentOpponents]:
    watched: dict[str, RecentOpponents] = {}
    for name, pool in pools.items():
        if isinstance(pool, RuledPool) and pool.rules.model.rematch_after:
            watched[name] = pool.meeting.opponents
            watched[name].unsaved = []
    return watched


def _chunks(ids: list[str]) -> list[list[str]]:
    return [ids[start : start + _IDS_A_RECORD] for start in range(0, len(ids), _IDS_A_RECORD)]
