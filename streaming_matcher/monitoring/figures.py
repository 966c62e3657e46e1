"""The figures behind the live page. They hold no request's id, player or data."""

import time
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate

from streaming_matcher.monitoring.choice_figures import picture_choice
from streaming_matcher.monitoring.histogram import COST_BOUNDS, Histogram
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.queue_picture import first_of_players, picture_queue
from streaming_matcher.monitoring.role_census import waiting_by_role
from streaming_matcher.monitoring.totals import LATELY, Moment, PoolTotals
from streaming_matcher.pools.pool import Pool
from streaming_matcher.spaces.geo import Geo

_MOST_SIDE_BY_SIDE = 4  # more pools than this get a table, and one of them in full
_MOST_ROWS = 100
_MOST_SKETCHED = 48  # waiting requests in a picture of the algorithm
_LONGEST_AMONG = 50  # the first to arrive; a request that is sent again late can be older still
_SMOOTHING = 8  # moments of history that one point on a chart spans

Figures = dict[str, object]


def figures(metrics: Metrics, wanted: str, chosen: str, with_sketch: bool) -> Figures:
    names = [
        name
        for name, pool in metrics.settings.items()
        if any(wanted.casefold() in each.casefold() for each in (name, pool.group or ""))
    ]
    names.sort(key=lambda name: (name != wanted, name not in metrics.owned))
    rows: list[str] = []
    in_full = names
    if len(names) > _MOST_SIDE_BY_SIDE:
        rows = names[:_MOST_ROWS]
        in_full = [chosen if chosen in names else names[0]]
    return {
        "ready": metrics.is_ready(),
        "configured": len(metrics.settings),
        "matching": len(names),
        "rows": [_summary(metrics, name) for name in rows],
        "pools": [_summary(metrics, n) | _details(metrics, n, with_sketch) for n in in_full],
    }


def _summary(metrics: Metrics, name: str) -> Figures:
    totals, pool, settings = metrics.pools[name], metrics.owned.get(name), metrics.settings[name]
    end = totals.moment(time.monotonic())
    start = next((each for each in totals.history if each.time >= end.time - LATELY), end)
    first = first_of_players(pool.waiting.values(), _LONGEST_AMONG) if pool else ()
    oldest = min((request.timestamp for request in first), default=None)
    return _outcomes(start, end, totals.longest_wait_since(start.time)) | {
        "name": name,
        "policy": settings.policy,
        "shape": settings.shape(),
        "group": settings.group,
        "is_here": pool is not None,
        "is_closed": settings.drain,
        "waiting": end.waiting,
        "longest": None if oldest is None else max(0.0, time.time() - oldest),
        "quality": _quality(start, end, pool) if pool and end.matches > start.matches else None,
        "ratio": totals.optimality_ratio,
    }


def _details(metrics: Metrics, name: str, with_sketch: bool) -> Figures:
    totals, pool = metrics.pools[name], metrics.owned.get(name)
    moments = [*totals.history, totals.moment(time.monotonic())]
    history = []
    for index, end in enumerate(moments):
        start, *later = moments[max(0, index - _SMOOTHING) : index + 1]
        longest = max((moment.longest_wait for moment in later), default=0.0)
        age = moments[-1].time - end.time
        history.append(
            _outcomes(start, end, longest)
            | {"age": age, "waiting": end.waiting, "ratio": end.optimality_ratio}
        )
    now, settings = time.time(), metrics.settings[name]
    return {
        "matched": totals.matched,
        "cleared": totals.cleared,
        "timed_out": totals.timed_out,
        "matched_elsewhere": totals.matched_elsewhere,
        "vetoes": totals.vetoes,
        "forces": totals.forces,
        "sides": list(settings.sides or ()),
        "cohorts": _cohorts(totals),
        "roles": _roles(totals, pool) if pool and settings.roles else [],
        "starts": _starts(totals) if settings.min_players else None,
        "backfills": _backfills(totals) if settings.backfill else None,
        "choices": [
            picture_choice(choice, each.recent(moments[-1].time))
            for choice, each in (totals.choices.items() if pool else ())
        ],
        "history": history,
        "where": picture_queue(pool, totals, now, now - LATELY) if pool else None,
        "sketch": pool.policy.sketch(now, _MOST_SKETCHED) if pool and with_sketch else None,
    }


def _outcomes(start: Moment, end: Moment, longest: float) -> Figures:
    """Of the requests that finished between the two. Each is None where none did."""
    finished = end.finished - start.finished
    elsewhere = end.matched_elsewhere - start.matched_elsewhere
    counts = [b - a for a, b in zip(start.wait_counts, end.wait_counts, strict=True)]
    costs = {
        "wait": end.wait - start.wait,
        "distance": end.distance - start.distance,
        "choice": end.choice - start.choice,
        "role": end.role - start.role,
        "empty_seats": end.empty_seats - start.empty_seats,
        "penalty": end.penalty - start.penalty,
    }
    means: Figures = {key: _mean(total, finished) for key, total in costs.items()}
    return means | {
        "mean_wait": _mean(end.waited - start.waited, sum(counts)),
        "share_cleared": _mean(end.cleared - start.cleared, sum(counts)),
        "share_elsewhere": _mean(elsewhere, sum(counts) + elsewhere),
        "p50": _quantile(counts, 0.5, longest),
        "p95": _quantile(counts, 0.95, longest),
    }


def _quality(start: Moment, end: Moment, pool: Pool) -> Figures:
    """The mean gap between two players of a match, and between its teams' mean players."""
    format, matches = pool.format, end.matches - start.matches
    unit = format.space.seconds_per_unit
    gap, team_gap = end.distance - start.distance, None
    if format.seats.has_teams:
        gap, imbalance = end.lobby_gaps - start.lobby_gaps, end.imbalance - start.imbalance
        team_gap = imbalance / format.seats.team_size / matches / (unit or 1)
    return {
        "gap": max(0.0, gap / matches / (unit or 1)),
        "team_gap": team_gap,
        "unit": "s" if unit is None else "km" if isinstance(format.space, Geo) else "",
    }


def _cohorts(totals: PoolTotals) -> list[Figures]:
    """Each side, or each size of party."""
    rows: list[Figures] = []
    for name in sorted({*totals.cohort_waiting, *totals.cohort_waits}, key=lambda n: (len(n), n)):
        waits = totals.cohort_waits.get(name) or Histogram(COST_BOUNDS)
        cleared = _mean(totals.cohort_cleared.get(name, 0), sum(waits.counts))
        rows.append(_row(name, totals.cohort_waiting, waits) | {"share_cleared": cleared})
    return rows


def _roles(totals: PoolTotals, pool: Pool) -> list[Figures]:
    waiting = waiting_by_role(pool)
    return [
        _row(name, waiting, role.waits)
        | {"share_fallback": _mean(role.fallbacks, sum(role.waits.counts))}
        for name, role in totals.seat_totals().roles.items()
    ]


def _row(name: str, waiting: dict[str, int], waits: Histogram) -> Figures:
    return {
        "name": name,
        "waiting": waiting.get(name, 0),
        "mean_wait": _mean(waits.total, sum(waits.counts)),
        "p95": _quantile(waits.counts, 0.95, waits.most),
    }


def _starts(totals: PoolTotals) -> Figures:
    seats = totals.seat_totals()
    short = seats.short_starts
    return {"all": seats.full_starts + short, "short": short, "empty_seats": seats.empty_seats}


def _backfills(totals: PoolTotals) -> Figures:
    backfills = totals.seat_totals().backfills
    return {
        "waiting": totals.backfills_waiting,
        "filled": backfills.seats_filled,
        "in_vain": backfills.seats_cleared,
        "mean_wait": _mean(backfills.waits.total, sum(backfills.waits.counts)),
    }


def _mean(total: float, count: int) -> float | None:
    return total / count if count else None


def _quantile(counts: Sequence[int], share: float, longest: float) -> float | None:
    """Evenly spread within a bucket, which ends at the longest wait that there was."""
    running = list(accumulate(counts))
    if not running[-1]:
        return None
    rank = share * running[-1]
    bucket = bisect_left(running, rank)
    bounds = [0.0, *COST_BOUNDS, longest]
    low = bounds[bucket]
    high = max(low, min(bounds[bucket + 1], longest))
    return high - (high - low) * (running[bucket] - rank) / counts[bucket]
