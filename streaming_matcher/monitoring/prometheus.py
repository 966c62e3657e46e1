"""The metrics for Prometheus. docs/monitoring.md lists them."""

from collections.abc import Iterator, Mapping
from typing import get_args

from streaming_matcher.config.pool_settings import State
from streaming_matcher.monitoring.census import longest_now, players_waiting
from streaming_matcher.monitoring.endings import Endings
from streaming_matcher.monitoring.exposition import (
    Labels,
    Text,
    counter,
    gauge,
    histogram,
)
from streaming_matcher.monitoring.health import CAUSES
from streaming_matcher.monitoring.histogram import Histogram
from streaming_matcher.monitoring.history import extreme_waits
from streaming_matcher.monitoring.lobby_series import by_outcome, lobby_families
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.totals import PoolTotals
from streaming_matcher.pools.endings import ELSEWHERE, ENDINGS
from streaming_matcher.pools.events import MATCHED_ELSEWHERE, REJECTION_REASONS

_POOL = ("pool",)


def families(metrics: Metrics) -> list[Text]:
    """As they stand now, between two commits, so that the figures agree."""
    return [
        *_pool_counters(metrics),
        *_pool_gauges(metrics),
        *_pool_histograms(metrics),
        *_cohort_metrics(metrics),
        *lobby_families(metrics),
        *_instance_metrics(metrics),
    ]


def _pool_counters(metrics: Metrics) -> Iterator[Text]:
    pools = metrics.pools.items()
    yield counter("requests", "Requests accepted.", _POOL, {(n,): p.requests for n, p in pools})
    yield counter(
        "outcomes",
        "Requests of any type that ended in a match, or as cleared or cancelled.",
        ("pool", "outcome"),
        by_outcome({name: pool.all_endings() for name, pool in pools}),
    )
    yield counter(
        "endings",
        "Players' requests by how they ended. Each counts under one ending. Take shares from "
        "match, cleared and cancelled, since the others end no wait.",
        ("pool", "ending"),
        _by_ending(metrics, {(name,): pool.players for name, pool in _active(metrics).items()}),
    )
    yield counter(
        "pool_rejected",
        "Records for the pool that were not accepted.",
        ("pool", "reason"),
        {
            (name, reason): metrics.rejected_by_pool[name][reason]
            for name in metrics.pools
            if name in metrics.owned or metrics.rejected_by_pool[name]
            for reason in REJECTION_REASONS
            if reason != "unknown_pool"
        },
    )
    if groups := {name: each.group for name, each in metrics.settings.items() if each.group}:
        yield counter(
            "matched_elsewhere",
            "Requests that were cancelled for a match in another pool of the group.",
            ("pool", "group"),
            {(n, g): metrics.pools[n].players.counts[ELSEWHERE] for n, g in groups.items()},
        )
    yield counter(
        "cost_seconds",
        "Cost of all outcomes. Waits are weighted, and count for each player or open seat.",
        ("pool", "component"),
        _costs(metrics),
    )
    guarded = [name for name, pool in metrics.settings.items() if pool.policy == "guarded"]
    yield counter(
        "guard_interventions",
        "Times that the guard has overruled the adaptive policy, with a veto or a force.",
        ("pool", "kind"),
        {(name, "veto"): metrics.pools[name].vetoes for name in guarded}
        | {(name, "force"): metrics.pools[name].forces for name in guarded},
    )
    unknown: dict[Labels, float] = {(name,): pool.unknown_fields for name, pool in pools}
    yield counter(
        "unknown_fields", "Unknown fields that were ignored. The log names them.", _POOL, unknown
    )
    failures: dict[Labels, float] = {(name,): pool.failures for name, pool in pools}
    yield counter("pool_failures", "Times that a bug made a pool start afresh.", _POOL, failures)


def _costs(metrics: Metrics) -> dict[Labels, float]:
    """An optional part stays once its key has been removed, so that the parts still add up."""
    costs: dict[Labels, float] = {}
    for name, pool in metrics.pools.items():
        settings = metrics.settings[name]
        keys = {
            "choice": settings.choices,
            "matched_elsewhere": settings.group,
            "role": settings.roles,
            "empty_seats": settings.min_players,
        }
        for part, cost in (pool.costs() | {"matched_elsewhere": pool.elsewhere_cost}).items():
            if cost or keys.get(part, True):
                costs[name, part] = cost
    return costs


def _pool_gauges(metrics: Metrics) -> Iterator[Text]:
    pools, now = metrics.pools.items(), metrics.clock()
    here = [(name, pool, metrics.owned[name]) for name, pool in pools if name in metrics.owned]
    yield gauge(
        "pool_state",
        "1 for the present one of open, draining and paused, by this instance's settings. "
        "A pool is draining if any side is, and paused goes before that.",
        ("pool", "state"),
        {
            (name, state): state == present
            for name, settings in metrics.settings.items()
            for present in [settings.state()]
            for state in get_args(State)
        },
    )
    yield gauge("waiting_requests", "Requests waiting.", _POOL, {(n,): p.waiting for n, p in pools})
    yield gauge(
        "waiting_players",
        "Players waiting, with each member of a party. Only the pool's own instance has it.",
        _POOL,
        {(name,): players_waiting(totals, pool) for name, totals, pool in here},
    )
    yield gauge(
        "longest_waiting_seconds",
        "The longest wait among the players who are still waiting.",
        _POOL,
        {(name,): longest_now(pool, now) or 0.0 for name, _, pool in here},
    )
    yield gauge(
        "optimality_ratio",
        "Cost of recent outcomes over their hindsight optimum.",
        _POOL,
        {(name,): pool.optimality_ratio for name, pool in pools},
    )
    yield gauge(
        "max_wait_seconds",
        "The pool's max_wait setting.",
        _POOL,
        {(name,): settings.max_wait for name, settings in metrics.settings.items()},
    )
    yield gauge(
        "longest_wait_seconds",
        "The longest wait that ended in the last five minutes.",
        _POOL,
        {(name,): extreme_waits(totals.lately(now))[1] for name, totals, _ in here},
    )


def _pool_histograms(metrics: Metrics) -> Iterator[Text]:
    active = _active(metrics).items()
    waits: dict[Labels, Histogram] = {(name,): pool.players.waits for name, pool in active}
    yield histogram("wait_seconds", "Wait until an outcome, through any resends.", _POOL, waits)
    distances: dict[Labels, Histogram] = {(name,): pool.distances for name, pool in active}
    yield histogram(
        "match_distance_seconds", "Distance between matched requests.", _POOL, distances
    )


def _cohort_metrics(metrics: Metrics) -> Iterator[Text]:
    """Series of their own, so that those of the whole pool keep their labels."""
    for kind, label, names in (
        ("side", "side", [name for name, pool in metrics.settings.items() if pool.sides]),
        ("party", "size", [name for name, pool in metrics.settings.items() if pool.shape()]),
    ):
        pools = [(name, metrics.pools[name]) for name in names]
        yield gauge(
            f"{kind}_waiting_requests",
            f"Requests waiting, by {label}.",
            ("pool", label),
            {
                (n, cohort): count
                for n, pool in pools
                for cohort, count in pool.cohort_waiting.items()
            },
        )
        cohorts: dict[Labels, Endings] = {
            (name, cohort): endings
            for name, pool in pools
            for cohort, endings in pool.cohorts.items()
        }
        yield counter(
            f"{kind}_endings",
            f"Requests by how they ended, by {label}.",
            ("pool", label, "ending"),
            _by_ending(metrics, cohorts),
        )
        yield histogram(
            f"{kind}_wait_seconds",
            f"Wait until an outcome, by {label}.",
            ("pool", label),
            {key: endings.waits for key, endings in cohorts.items()},
        )
    draining: dict[Labels, float] = {
        (name, side): side in pool.closed()
        for name, pool in metrics.settings.items()
        for side in pool.sides or ()
    }
    yield gauge("side_draining", "1 for a side that is closed.", ("pool", "side"), draining)


def _instance_metrics(metrics: Metrics) -> Iterator[Text]:
    for name, text, value in (
        ("ready", "1 while /readyz succeeds.", metrics.is_ready()),
        ("reload_failing", "1 while the last reload has failed.", bool(metrics.reloads.error)),
        ("stopped_partitions", "Partitions that wait for a verdict.", len(metrics.stopped)),
        ("pool_memory_bytes", "What the pools hold, as max_memory counts it.", metrics.memory[0]),
        ("max_memory_bytes", "The max_memory setting.", metrics.memory[1]),
    ):
        yield gauge(name, text, (), {(): value})
    lag = {str(partition): records for partition, records in metrics.lag.items()}
    yield gauge(
        "lag_records",
        "Input offsets not yet taken in, also those behind an open transaction.",
        ("partition",),
        _keyed(lag),
    )
    present = {stall.cause for stall in metrics.health.stalls}
    stalled = _keyed({cause: cause in present for cause in CAUSES})
    yield gauge("stalled", "1 while this cause holds matching up.", ("cause",), stalled)
    for name, text, label, counts in (
        ("rejected", "Records that were not accepted.", "reason", metrics.rejected),
        ("ignored", "Records that changed nothing.", "reason", metrics.ignored),
        (
            "bad_timestamps",
            "Requests whose time is impossible, far behind or far ahead.",
            "kind",
            metrics.bad_timestamps,
        ),
        ("reloads", "Reloads that were applied, or that failed.", "result", metrics.reloads.counts),
        ("repaired_transactions", "Torn transactions finished.", "verdict", metrics.repairs),
    ):
        yield counter(name, text, (label,), _keyed(counts))
    for name, text, count in (
        ("forwarded", "Records forwarded to their pool's partition.", metrics.forwarded),
        ("lost_offsets", "Input offsets that retention removed unread.", metrics.lost_offsets),
        ("skipped_offsets", "Input offsets passed over for skip_before.", metrics.skipped_offsets),
        ("clock_steps", "Steps of this host's clock.", metrics.clock_steps),
        ("restores", "Partitions restored from the changelog.", sum(metrics.restores.counts)),
    ):
        yield counter(name, text, (), {(): count})
    for name, text, times in (
        ("commit_seconds", "Time to commit a transaction.", metrics.commits),
        ("restore_seconds", "Time to take over a partition.", metrics.restores),
        ("timer_lateness_seconds", "How late timers fire.", metrics.timer_lateness),
        ("clock_skew_seconds", "How far ahead future timestamps are.", metrics.clock_skew),
    ):
        yield histogram(name, text, (), {(): times})


def _active(metrics: Metrics) -> dict[str, PoolTotals]:
    """Those that have run here. A thousand others would add 50,000 empty series."""
    return {n: pool for n, pool in metrics.pools.items() if n in metrics.owned or pool.finished()}


def _by_ending(metrics: Metrics, of: Mapping[Labels, Endings]) -> dict[Labels, float]:
    """Each key begins with a pool."""
    return {
        (*key, ending): count
        for key, endings in of.items()
        for ending, count in zip(ENDINGS, endings.counts, strict=True)
        if ending != MATCHED_ELSEWHERE or count or metrics.settings[key[0]].group
    }


def _keyed(values: Mapping[str, int]) -> dict[Labels, float]:
    return {(label,): value for label, value in values.items()}
