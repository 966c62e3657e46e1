"""From a trace's rows to the traffic of each pool."""

import logging
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import count

import numpy as np

from streaming_matcher.config.groups import search_window
from streaming_matcher.config.pool_builder import build_policy, formats_of
from streaming_matcher.config.pool_settings import PoolSettings
from streaming_matcher.config.space_settings import GeoSettings, ProductSettings
from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.traces.rows import Row
from streaming_matcher.messages.requests import RequestDecoder
from streaming_matcher.model.backfill import Backfill
from streaming_matcher.model.dispatch import (
    Cancel,
    Enquiry,
    Message,
    Recipient,
    deliver,
    messages_in,
)
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.model.request import Request
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.games import Games
from streaming_matcher.pools.pool import Pool
from streaming_matcher.workloads.scenario import Company, Scenario

log = logging.getLogger(__name__)


def scenarios_from(
    rows: Iterable[Row], settings: Mapping[str, PoolSettings], blueprints: Mapping[str, Blueprint]
) -> dict[str, Scenario]:
    """Only the pools that have requests."""
    engine, ranks = Engine({}, ""), count()
    streams = {
        name: _Stream(name, settings[name], pool, engine, ranks)
        for name, pool in blueprints.items()
    }
    engine.set_search_windows(blueprints)
    for now, message in _decoded(rows, blueprints):
        deliver(message, streams[message.pool], now)
    busy = {name: traffic for name, stream in streams.items() if (traffic := stream.traffic())}
    scenarios = {
        name: Scenario(
            traffic, settings[name], _unit(settings[name]), company=_company(name, busy, settings)
        )
        for name, traffic in busy.items()
    }
    if stale := sum([stream.stale_rosters for stream in streams.values()]):
        log.warning("%d backfill(s) are left out, as the real run found their rosters stale", stale)
    if not scenarios:
        raise ConfigError("the trace has no request that can be evaluated")
    return scenarios


def _company(
    own: str, busy: Mapping[str, Traffic], settings: Mapping[str, PoolSettings]
) -> Company | None:
    if (group := settings[own].group) is None:
        return None
    pools = {name: pool for name, pool in settings.items() if pool.group == group}
    present = {name: (busy[name], _seeded(pool)) for name, pool in pools.items() if name in busy}
    if len(present) == 1 < len(pools):
        log.warning(
            "the trace has requests for no other pool of group %s, so those of %s seem to seek "
            "nowhere else. export --group gives them all.",
            quoted(group),
            quoted(own),
        )
    return Company(group, own, present, search_window(pools))


def _seeded(settings: PoolSettings) -> PoolSettings:
    return settings.model_copy(update={"seed": settings.seed or 0})


def _decoded(
    rows: Iterable[Row], blueprints: Mapping[str, Blueprint]
) -> Iterator[tuple[float, Message]]:
    decoder = RequestDecoder(formats_of(blueprints))
    faults = []
    for row in rows:
        try:
            for message in messages_in(decoder.decode(row.record(row.timestamp), row.timestamp)):
                yield row.timestamp, message
        except Refusal as refusal:
            faults.append((row.line, row.fault or str(refusal)))
    if faults:
        log.warning("%d bad row(s) are left out; line %d: %s", len(faults), *min(faults))


def _unit(pool: PoolSettings) -> tuple[float, str] | None:
    factor = pool.space.seconds_per_unit
    if isinstance(factor, list) or isinstance(pool.space, ProductSettings):
        return None
    return factor, "km" if isinstance(pool.space, GeoSettings) else "the space's units"


class _Stream(Recipient):
    """A cancel, or the same player's next request, is the moment at which a request leaves.

    Whether an id is still known depends on when its request ended, so a real pool says that.
    That pool remembers no game: a recorded backfill answers the real run's matches, and not its.
    """

    def __init__(
        self,
        name: str,
        settings: PoolSettings,
        own: Blueprint,
        engine: Engine,
        ranks: Iterator[int],
    ) -> None:
        format, policy = own.format, partial(build_policy, _seeded(settings))
        blueprint = Blueprint(format, policy, settings.dedupe_window, sys.maxsize, sys.maxsize)
        self._engine, self._ranks = engine, ranks
        self._pool = Pool(name, blueprint, engine.ledger)
        engine.put(self._pool)
        self._pool.queue.games.window = 0.0
        self._games = Games(settings.dedupe_window)  # as the recorded rosters show them
        self._asked: dict[str, list[Request]] = {}  # by game, since the last that `after` named
        self.stale_rosters = 0
        self._departures: dict[Request, float] = {}  # of all that it has accepted
        self._gave_up: set[Request] = set()
        self._by_id: dict[str, Request] = {}
        self._by_player: dict[str, Request] = {}

    def submit(self, request: Request, now: float) -> None:
        self._run_until(now)
        if self._pool.knows(request.id, now):
            return
        is_cancelled = self._pool.early_cancels.has(request.id, now)
        is_spent = self._pool.queue.searches.has_matched(request, now)
        if request.backfill is not None:
            self._games.note_backfill(request.backfill, now)
            self._drop_stale_rosters(request, request.backfill)
        self._pool.submit(request.bare_copy(request.id), now)
        self._by_id[request.id], request.order = request, next(self._ranks)
        self._departures[request] = now if is_cancelled else math.inf
        for player in request.claims():
            other = self._by_player.get(player)
            if not (is_spent and player in self._pool.queue.by_player):  # it replaces nobody
                self._depart(other, now)
                self._by_player[player] = request

    def cancel(self, cancel: Cancel, now: float) -> None:
        self._run_until(now)
        self._pool.cancel(cancel, now)
        request = self._by_id.get(cancel.id or "") or self._by_player.get(cancel.player or "")
        if request is not None and self._departures[request] == math.inf:
            self._gave_up.add(request)
        self._depart(request, now)

    def report(self, enquiry: Enquiry, now: float) -> None:
        """A question changes nothing."""

    def traffic(self) -> Traffic:
        """A request that leaves as it comes costs nothing under any policy, and is left out."""
        stays = {each: left for each, left in self._departures.items() if left > each.timestamp}
        is_replaced = np.array([request not in self._gave_up for request in stays], np.bool_)
        return Traffic(self._pool.format, list(stays), np.array(list(stays.values())), is_replaced)

    def _drop_stale_rosters(self, request: Request, backfill: Backfill) -> None:
        """Its `after` was matched, so the real run rejected any since then that did not name it."""
        asked = self._asked.setdefault(backfill.game, [])
        ids = [each.id for each in asked]
        if backfill.after is not None and backfill.after in ids:
            for stale in asked[ids.index(backfill.after) + 1 :]:
                self._departures[stale] = stale.timestamp
                self.stale_rosters += 1
            asked.clear()
        asked.append(request)

    def _depart(self, request: Request | None, now: float) -> None:
        if request is not None:
            self._departures[request] = min(self._departures[request], now)

    def _run_until(self, now: float) -> None:
        self._engine.run_until(now)
        self._engine.ledger.take()
        self._engine.touch(self._pool.name)
