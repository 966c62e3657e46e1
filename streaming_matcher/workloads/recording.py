"""The rows of one pool, or of its whole group, which can be played again under other settings."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace

from streaming_matcher.config.pool_builder import build_pools, formats_of
from streaming_matcher.config.pool_settings import PolicySettings, PoolSettings
from streaming_matcher.config.settings import Settings
from streaming_matcher.config.space_builder import SpaceBuilder
from streaming_matcher.files.traces.rows import Row
from streaming_matcher.messages.requests import RequestDecoder
from streaming_matcher.model.backfill import Backfill
from streaming_matcher.model.dispatch import deliver, messages_in
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.events import MATCHED_ELSEWHERE, Cancelled, Match
from streaming_matcher.pools.games import Games
from streaming_matcher.pools.ledger import Booking
from streaming_matcher.workloads.stream import Stream


def opened(pool: PoolSettings) -> PoolSettings:
    """A pool is judged as open to all: whom it turned away would cost it nothing."""
    room = {"max_waiting": sys.maxsize, "max_remembered_ids": sys.maxsize}
    sides = pool.sides and {n: s.model_copy(update={"drain": None}) for n, s in pool.sides.items()}
    return pool.model_copy(update={"drain": False, "paused": False, "sides": sides, **room})


@dataclass(frozen=True)
class Recording:
    own: str  # the pool that is being compared
    pools: Mapping[str, PoolSettings]  # it, and any others of its group
    rows: list[Row]
    spaces: SpaceBuilder

    @property
    def settings(self) -> PoolSettings:
        return self.pools[self.own]

    def between(self, first: float, last: float) -> "Recording":
        return replace(self, rows=[row for row in self.rows if first <= row.timestamp <= last])

    def play(self, pasted: PolicySettings) -> dict[str, Stream]:
        """As `replay` would, with the keys that are set in `pasted` put into its own pool."""
        keys = {key: getattr(pasted, key) for key in pasted.model_fields_set}
        pools = {**self.pools, self.own: self.settings.model_copy(update=keys)}
        as_run = {name: _as_run(pool) for name, pool in pools.items()}
        playback = _Playback(Settings.model_construct(pools=as_run), self.spaces)
        for row in self.rows:
            playback.take(row)
        playback.run_until(math.inf)
        return playback.streams


def _as_run(pool: PoolSettings) -> PoolSettings:
    """The pool as it is replayed: open, seeded, and with no time spent on estimates."""
    return opened(pool).model_copy(update={"seed": pool.seed or 0, "acknowledge": False})


class _TrustingGames(Games):
    def check_roster(self, backfill: Backfill, pool: str, id: str, now: float) -> None:
        """A recorded backfill answers the real run's matches, and not these."""


class _Playback:
    def __init__(self, settings: Settings, spaces: SpaceBuilder) -> None:
        blueprints = build_pools(settings, spaces)
        self._engine = Engine(blueprints, "e")
        self._decoder = RequestDecoder(formats_of(blueprints), is_quiet=True)
        self._is_a_group = any(each.format.group is not None for each in blueprints.values())
        self._latest: dict[str, tuple[int, float]] = {}  # by player: which match, and their share
        self._matches = 0
        self.streams = {name: Stream(pool) for name, pool in self._engine.pools.items()}
        for pool in self._engine.pools.values():
            pool.queue.games = _TrustingGames(pool.blueprint.dedupe_window)

    def take(self, row: Row) -> None:
        now = row.timestamp
        self.run_until(now)
        try:
            messages = messages_in(self._decoder.decode(row.record(now), now))
        except Refusal:  # a location that another seconds_per_unit puts out of range
            messages = ()
        for message in messages:
            self._engine.touch(message.pool)
            deliver(message, self.streams[message.pool], now)
        self._share_out()
        for stream in self.streams.values():
            stream.row += 1

    def run_until(self, end: float) -> None:
        self._engine.run_until(end)
        self._share_out()

    def _share_out(self) -> None:
        for booking in self._engine.ledger.bookings:
            stream = self.streams[booking.event.pool]
            stream.bookings.append(booking)
            if self._is_a_group:
                self._price_exits(booking, stream)
        self._engine.ledger.take()

    def _price_exits(self, booking: Booking, stream: Stream) -> None:
        """One who is matched elsewhere pays their share of that match.

        Otherwise the cheapest policy would be one that leaves all the work to the other pools.
        """
        event, cost = booking.event, booking.cost
        stays = [stream.stays[request] for request in booking.requests]
        if isinstance(event, Match):
            seekers = [stay.request for stay in stays if stay.request.backfill is None]
            share = (cost.total() - cost.wait) / sum(request.size for request in seekers)
            self._matches += 1
            for request in seekers:
                self._latest |= dict.fromkeys(request.claims(), (self._matches, share))
        elif isinstance(event, Cancelled) and event.reason == MATCHED_ELSEWHERE:
            request = stays[0].request
            _, share = max(self._latest.get(claim, (0, 0.0)) for claim in request.claims())
            stream.note_exit(stays[0], event.time, share * request.size)
