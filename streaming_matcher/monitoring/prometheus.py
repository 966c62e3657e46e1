"""The metrics in Prometheus's format. docs/operations.md describes each."""

from collections.abc import Iterator, Mapping
from itertools import accumulate

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.totals import Histogram

Labels = tuple[str, ...]


def registry_for(metrics: Metrics) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Collector(metrics))
    return registry


class _Collector(Collector):
    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics

    def collect(self) -> Iterator[Metric]:
        yield from _pool_metrics(self._metrics)
        yield from _group_metrics(self._metrics)
        yield from _instance_metrics(self._metrics)


def _pool_metrics(metrics: Metrics) -> Iterator[Metric]:
    pools = list(metrics.pools.items())
    yield _counter("requests", "Requests accepted.", ["pool"], {(n,): p.requests for n, p in pools})
    yield _counter(
        "outcomes",
        "Requests that have had their outcome.",
        ["pool", "outcome"],
        {(name, "match"): pool.matched for name, pool in pools}
        | {(name, "cleared"): pool.cleared for name, pool in pools}
        | {(name, "cancelled"): pool.cancelled for name, pool in pools},
    )
    yield _counter(
        "cost_seconds",
        "Cost of all outcomes.",
        ["pool", "component"],
        {(name, "distance"): pool.distances.total for name, pool in pools}
        | {(name, "wait"): pool.wait_cost for name, pool in pools}
        | {(name, "penalty"): pool.penalty for name, pool in pools},
    )
    guarded = [name for name, pool in metrics.settings.items() if pool.policy == "guarded"]
    yield _counter(
        "guard_interventions",
        "Times that the guard has overruled the adaptive policy.",
        ["pool", "kind"],
        {(name, "veto"): metrics.pools[name].vetoes for name in guarded}
        | {(name, "force"): metrics.pools[name].forces for name in guarded},
    )
    waiting = {name: metrics.pools[name].waiting for name in metrics.settings}
    yield _gauge("waiting_requests", "Requests waiting.", "pool", waiting)
    yield _gauge(
        "optimality_ratio",
        "Cost of recent outcomes over their hindsight optimum.",
        "pool",
        {name: pool.optimality_ratio for name, pool in pools},
    )
    yield _gauge(
        "max_wait_seconds",
        "The pool's max_wait setting.",
        "pool",
        {name: settings.max_wait for name, settings in metrics.settings.items()},
    )
    # Only where a pool has run: a thousand pools would put 50,000 empty series on each instance.
    active = [(name, pool) for name, pool in pools if name in metrics.owned or pool.finished()]
    yield _histogram(
        "wait_seconds", "Wait until an outcome.", ["pool"], {(n,): p.waits for n, p in active}
    )
    yield _histogram(
        "match_distance_seconds",
        "Distance between matched requests.",
        ["pool"],
        {(name,): pool.distances for name, pool in active},
    )


def _group_metrics(metrics: Metrics) -> Iterator[Metric]:
    """Series of their own, so that those of the whole pool keep their labels."""
    for kind, label, names in (
        ("side", "side", [name for name, pool in metrics.settings.items() if pool.sides]),
        ("party", "size", [name for name, pool in metrics.settings.items() if pool.shape()]),
    ):
        pools = [(name, metrics.pools[name]) for name in names]
        waiting = GaugeMetricFamily(
            f"matcher_{kind}_waiting_requests",
            f"Requests waiting, by {label}.",
            labels=["pool", label],
        )
        for name, pool in pools:
            for group, count in pool.group_waiting.items():
                waiting.add_metric([name, group], count)
        yield waiting
        yield _histogram(
            f"{kind}_wait_seconds",
            f"Wait until an outcome, by {label}.",
            ["pool", label],
            {(n, group): waits for n, pool in pools for group, waits in pool.group_waits.items()},
        )


def _instance_metrics(metrics: Metrics) -> Iterator[Metric]:
    yield GaugeMetricFamily("matcher_ready", "1 while /readyz succeeds.", int(metrics.is_ready()))
    lag = {str(partition): records for partition, records in list(metrics.lag.items())}
    yield _gauge("lag_records", "Input offsets not yet read.", "partition", lag)
    yield GaugeMetricFamily(
        "matcher_stopped_partitions", "Partitions that wait for an operator.", len(metrics.stopped)
    )
    for name, text, label, counts in (
        ("rejected", "Records that were not accepted.", "reason", metrics.rejected),
        ("ignored", "Records that changed nothing.", "reason", metrics.ignored),
        ("bad_timestamps", "Requests whose time is far off.", "kind", metrics.bad_timestamps),
        ("reloads", "Times that SIGHUP had the pools read again.", "result", metrics.reloads),
        ("repaired_transactions", "Torn transactions finished.", "verdict", metrics.repairs),
    ):
        yield _counter(name, text, [label], {(key,): n for key, n in counts.items()})
    for name, text, count in (
        ("forwarded", "Records forwarded to their pool's partition.", metrics.forwarded),
        ("lost_offsets", "Input offsets that retention removed unread.", metrics.lost_offsets),
        ("skipped_offsets", "Input offsets passed over for skip_before.", metrics.skipped_offsets),
        ("clock_steps", "Steps of this host's clock.", metrics.clock_steps),
        ("restores", "Partitions restored from the changelog.", sum(metrics.restores.counts)),
    ):
        yield _counter(name, text, [], {(): count})
    for name, text, histogram in (
        ("commit_seconds", "Time to commit a transaction.", metrics.commits),
        ("restore_seconds", "Time to take over a partition.", metrics.restores),
        ("timer_lateness_seconds", "How late timers fire.", metrics.timer_lateness),
        ("clock_skew_seconds", "How far ahead future timestamps are.", metrics.clock_skew),
    ):
        yield _histogram(name, text, [], {(): histogram})


def _counter(name: str, text: str, labels: list[str], values: Mapping[Labels, float]) -> Metric:
    family = CounterMetricFamily(f"matcher_{name}", text, labels=labels)
    for key, value in values.items():
        family.add_metric(key, value)
    return family


def _gauge(name: str, text: str, label: str, values: Mapping[str, float | None]) -> Metric:
    family = GaugeMetricFamily(f"matcher_{name}", text, labels=[label])
    for key, value in values.items():
        if value is not None:
            family.add_metric([key], value)
    return family


def _histogram(name: str, text: str, labels: list[str], of: Mapping[Labels, Histogram]) -> Metric:
    family = HistogramMetricFamily(f"matcher_{name}", text, labels=labels)
    for key, histogram in of.items():
        bounds = [*map(str, histogram.bounds), "+Inf"]
        buckets = list(zip(bounds, accumulate(histogram.counts), strict=True))
        family.add_metric(key, buckets, histogram.total)
    return family
