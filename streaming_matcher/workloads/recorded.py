"""From a trace's rows to the traffic of each pool."""

import logging
import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from streaming_matcher.config.pool_builder import models_of
from streaming_matcher.config.pool_settings import PoolSettings
from streaming_matcher.config.space_settings import GeoSettings, ProductSettings
from streaming_matcher.errors import ConfigError
from streaming_matcher.files.traces.rows import Row
from streaming_matcher.messages.requests import Cancel, Item, RequestDecoder
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.pools.events import Refusal
from streaming_matcher.pools.pool import PoolRules
from streaming_matcher.request import Request
from streaming_matcher.workloads.scenario import Scenario

log = logging.getLogger(__name__)


def scenarios_from(
    rows: Iterable[Row], settings: Mapping[str, PoolSettings], rules: Mapping[str, PoolRules]
) -> dict[str, Scenario]:
    """Only the pools that have requests."""
    streams = {name: _Stream(pool) for name, pool in rules.items()}
    for now, item in _decoded(rows, rules):
        if isinstance(item, Request):
            streams[item.pool].submit(item, now)
        elif isinstance(item, Cancel):
            streams[item.pool].cancel(item, now)
    scenarios = {
        name: Scenario(traffic, settings[name], _unit(settings[name]))
        for name, stream in streams.items()
        if (traffic := stream.traffic())
    }
    if not scenarios:
        raise ConfigError("the trace has no request that can be evaluated")
    return scenarios


def _decoded(rows: Iterable[Row], rules: Mapping[str, PoolRules]) -> Iterator[tuple[float, Item]]:
    decoder = RequestDecoder(models_of(rules))
    faults = []
    for row in rows:
        try:
            yield row.timestamp, decoder.decode(row.record(row.timestamp), row.timestamp)
        except Refusal as refusal:
            faults.append((row.line, row.fault or str(refusal)))
    if faults:
        log.warning("%d bad row(s) are left out; line %d: %s", len(faults), *min(faults))


def _unit(pool: PoolSettings) -> tuple[float, str] | None:
    factor = pool.space.seconds_per_unit
    if isinstance(factor, list) or isinstance(pool.space, ProductSettings):
        return None
    return factor, "km" if isinstance(pool.space, GeoSettings) else "units"


class _Stream:
    """A cancel, or the same player's next request, is the moment at which a request leaves."""

    def __init__(self, rules: PoolRules) -> None:
        self._rules = rules
        self._requests: list[Request] = []
        self._departures: dict[Request, float] = {}
        self._by_id: dict[str, Request] = {}
        self._by_player: dict[str, Request] = {}
        self._early_cancels: dict[str, float] = {}

    def submit(self, request: Request, now: float) -> None:
        forgotten = now - self._rules.dedupe_window
        if request.id in self._by_id and self._by_id[request.id].timestamp > forgotten:
            return
        self._requests.append(request)
        self._by_id[request.id] = request
        if self._early_cancels.pop(request.id, -math.inf) > forgotten:
            self._departures[request] = now
        for player in request.players():
            if player in self._by_player:
                self._departures.setdefault(self._by_player[player], now)
            self._by_player[player] = request

    def cancel(self, cancel: Cancel, now: float) -> None:
        request = self._by_id.get(cancel.id or "") or self._by_player.get(cancel.player or "")
        if request is not None:
            self._departures.setdefault(request, now)
        elif cancel.id is not None:
            self._early_cancels[cancel.id] = now

    def traffic(self) -> Traffic:
        """A request that leaves as it comes costs nothing under any policy, and is left out."""
        stays = [(r, self._departures.get(r, math.inf)) for r in self._requests]
        stays = [(request, leaves) for request, leaves in stays if leaves > request.timestamp]
        model = self._rules.model
        return Traffic(
            model,
            [request.point for request, _ in stays],
            np.array([request.timestamp for request, _ in stays]),
            np.array([leaves for _, leaves in stays]),
            [request for request, _ in stays] if model.has_rules() or model.teams else [],
        )
