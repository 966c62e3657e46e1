"""From a trace's rows to the scenario of each pool."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from streaming_matcher.config.pool_builder import formats_of
from streaming_matcher.config.pool_settings import PolicySettings, PoolSettings
from streaming_matcher.config.space_builder import SpaceBuilder
from streaming_matcher.config.space_settings import GeoSettings, ProductSettings
from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.traces.rows import Row
from streaming_matcher.messages.requests import RequestDecoder
from streaming_matcher.model.dispatch import messages_in
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.workloads.recording import Recording
from streaming_matcher.workloads.scenario import Scenario
from streaming_matcher.workloads.stream import Stay, Stream

log = logging.getLogger(__name__)


def scenarios_from(
    rows: Iterable[Row],
    settings: Mapping[str, PoolSettings],
    blueprints: Mapping[str, Blueprint],
    spaces: SpaceBuilder | None = None,
) -> dict[str, Scenario]:
    """Only the pools that have requests. With the blueprints' `spaces`, no file is read again."""
    scenarios, spaces = {}, spaces or SpaceBuilder()
    for names, own_rows in _by_group(rows, settings, blueprints).items():
        pools = {name: settings[name] for name in names}
        recording, busy = _as_configured(Recording(names[0], pools, own_rows, spaces))
        for name, traffic in busy.items():
            own = replace(recording, own=name)
            scenarios[name] = Scenario(traffic, pools[name], _unit(pools[name]), recording=own)
        if len(busy) == 1 < len(pools):
            log.warning(
                "the trace has requests for no other pool of group %s, so those of %s seem to seek "
                "nowhere else. export --group gives them all.",
                quoted(recording.settings.group),
                quoted(next(iter(busy))),
            )
    if not scenarios:
        raise ConfigError("the trace has no request that can be evaluated")
    return {name: scenarios[name] for name in settings if name in scenarios}


def _by_group(
    rows: Iterable[Row], settings: Mapping[str, PoolSettings], blueprints: Mapping[str, Blueprint]
) -> dict[tuple[str, ...], list[Row]]:
    """The rows under the names of their group's pools, or of their own pool if it has no group."""
    groups = defaultdict(list)
    for name, pool in settings.items():
        groups[pool.group].append(name)
    company = {n: (n,) if p.group is None else tuple(groups[p.group]) for n, p in settings.items()}
    decoder, found, faults = RequestDecoder(formats_of(blueprints)), defaultdict(list), []
    for row in rows:
        try:
            first, *_ = messages_in(decoder.decode(row.record(row.timestamp), row.timestamp))
            found[company[first.pool]].append(row)
        except Refusal as refusal:
            faults.append((row.line, row.fault or str(refusal)))
    if faults:
        log.warning("%d bad row(s) are left out; line %d: %s", len(faults), *min(faults))
    return found


def _as_configured(recording: Recording) -> tuple[Recording, dict[str, Traffic]]:
    """The recording without its stale rosters, and the traffic of each pool that has any."""
    streams = recording.play(PolicySettings())
    if stale := {row for stream in streams.values() for row in _stale_rows(stream)}:
        message = "%d backfill(s) are left out, as the real run found their rosters stale"
        log.warning(message, len(stale))
        rows = [row for number, row in enumerate(recording.rows) if number not in stale]
        recording = replace(recording, rows=rows)
        streams = recording.play(PolicySettings())
    return recording, {name: each.traffic() for name, each in streams.items() if each.stays}


def _stale_rows(stream: Stream) -> Iterator[int]:
    """A backfill that an `after` names was matched, so the real run refused those in between."""
    by_game: dict[str, list[Stay]] = defaultdict(list)  # since the last that `after` named
    for stay in stream.stays.values():
        if (backfill := stay.request.backfill) is not None:
            asked = by_game[backfill.game]
            ids = [each.request.id for each in asked]
            if backfill.after is not None and backfill.after in ids:
                yield from (each.first_row for each in asked[ids.index(backfill.after) + 1 :])
                asked.clear()
            asked.append(stay)


def _unit(pool: PoolSettings) -> tuple[float, str] | None:
    factor = pool.space.seconds_per_unit
    if isinstance(factor, list) or isinstance(pool.space, ProductSettings):
        return None
    return factor, "km" if isinstance(pool.space, GeoSettings) else "the space's units"
