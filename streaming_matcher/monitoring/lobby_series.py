"""The metrics of choices, roles, short matches and backfills, which only some pools have."""

from collections.abc import Iterator, Mapping

from streaming_matcher.monitoring.census import waiting_by_role
from streaming_matcher.monitoring.endings import Endings
from streaming_matcher.monitoring.exposition import (
    Labels,
    Text,
    counter,
    gauge,
    histogram,
    passing_counter,
)
from streaming_matcher.monitoring.metrics import Metrics

_POOL = ("pool",)


def lobby_families(metrics: Metrics) -> list[Text]:
    return [
        *_choice_metrics(metrics),
        *_role_metrics(metrics),
        *_start_metrics(metrics),
        *_backfill_metrics(metrics),
    ]


def by_outcome(pools: Mapping[str, Endings]) -> dict[Labels, float]:
    return {
        (name, outcome): count
        for name, endings in pools.items()
        for outcome, count in endings.by_outcome().items()
    }


def _choice_metrics(metrics: Metrics) -> Iterator[Text]:
    pools, now = metrics.pools.items(), metrics.clock()
    choices = [(n, choice, totals) for n, pool in pools for choice, totals in pool.choices.items()]
    if not choices:
        return
    yield passing_counter(
        "choice_matches",
        "Matches by the option that they took. The empty option stands for all that are not named.",
        ("pool", "choice", "option"),
        {
            (name, choice, option): count
            for name, choice, totals in choices
            for option, count in totals.matches(now).items()
        },
    )
    yield histogram(
        "choice_value",
        "Each matched player's number, such as a ping, for the option taken. Buckets end at 1,000.",
        ("pool", "choice"),
        {(n, choice): each.values for n, choice, each in choices if any(each.values.counts)},
    )


def _role_metrics(metrics: Metrics) -> Iterator[Text]:
    roles = {
        (name, role): totals
        for name, pool in metrics.pools.items()
        for role, totals in (pool.seats.roles.items() if pool.seats else ())
    }
    if not roles:
        return
    labels = "pool", "role"
    yield gauge(
        "role_waiting_players",
        "Waiting players who accept the role, from a sample where over 2,000 requests wait.",
        labels,
        {
            (name, role): players
            for name, pool in metrics.owned.items()
            for role, players in waiting_by_role(pool).items()
        },
    )
    yield histogram(
        "role_wait_seconds",
        "Each matched player's wait, by the role that they got.",
        labels,
        {key: role.waits for key, role in roles.items() if any(role.waits.counts)},
    )
    yield counter(
        "role_fallbacks",
        "Players who got the role though another was cheaper to them.",
        labels,
        {key: role.fallbacks for key, role in roles.items()},
    )


def _start_metrics(metrics: Metrics) -> Iterator[Text]:
    names = [name for name, pool in metrics.settings.items() if pool.min_players]
    pools = [(name, metrics.pools[name].seat_totals()) for name in names]
    if not pools:
        return
    yield counter(
        "starts",
        "New matches, by whether every seat was taken.",
        ("pool", "kind"),
        {(name, "full"): pool.full_starts for name, pool in pools}
        | {(name, "short"): pool.short_starts for name, pool in pools},
    )
    empty: dict[Labels, float] = {(name,): pool.empty_seats for name, pool in pools}
    yield counter("empty_seats", "Seats that new matches left empty.", _POOL, empty)


def _backfill_metrics(metrics: Metrics) -> Iterator[Text]:
    names = [name for name, pool in metrics.settings.items() if pool.backfill]
    pools = [(name, metrics.pools[name].seat_totals().backfills) for name in names]
    if not pools:
        return
    waiting: dict[Labels, float] = {(n,): metrics.pools[n].backfills_waiting for n in names}
    yield gauge("backfill_waiting_requests", "Backfills waiting.", _POOL, waiting)
    yield counter(
        "backfill_outcomes",
        "Backfills that have had their outcome.",
        ("pool", "outcome"),
        by_outcome({name: pool.endings for name, pool in pools}),
    )
    yield counter(
        "backfill_seats",
        "Seats that were filled, and those that a backfill asked for until it was cleared.",
        ("pool", "result"),
        {(name, "filled"): pool.seats_filled for name, pool in pools}
        | {(name, "in_vain"): pool.seats_cleared for name, pool in pools},
    )
    yield histogram(
        "backfill_wait_seconds",
        "A backfill's wait until an outcome.",
        _POOL,
        {(name,): pool.endings.waits for name, pool in pools if pool.endings.waits_ended()},
    )
