"""Counts of those who wait. Those on a game's roster do not. The work is bounded."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from streaming_matcher.model.format import BACKFILL
from streaming_matcher.model.request import Request
from streaming_matcher.model.seats import Seats
from streaming_matcher.monitoring.totals import PoolTotals
from streaming_matcher.pools.pool import Pool

MOST_COUNTED = 2_000  # requests, which take about a millisecond
_MOST_SEEN = 5_000  # requests at one end of the queue, which may all be backfills
_LONGEST_AMONG = 500  # docs/monitoring.md states it


def requests_waiting(pool: Pool) -> int:
    games = pool.queue.by_cohort.get(BACKFILL, 0) if pool.format.seats.has_backfill else 0
    return len(pool.waiting) - games


def players_waiting(totals: PoolTotals, pool: Pool) -> int:
    """Each member of a party counts. The figure is as of the last commit."""
    if not pool.format.seats.has_teams:
        return totals.waiting
    return sum(int(size) * n for size, n in totals.cohort_waiting.items() if size.isdecimal())


def both_ends(pool: Pool, most: int) -> list[Request]:
    """Up to `most` requests from the two ends of the queue, without backfills.

    The longest wait may be at either end, since a request that is replaced moves to the back.
    """
    requests, count = pool.waiting.values(), requests_waiting(pool)
    first = list(_first(requests, most // 2))
    return [*first, *_first(reversed(requests), min(most // 2, count - len(first)))]


def longest_now(pool: Pool, now: float) -> float | None:
    first = min((each.sought_since() for each in both_ends(pool, _LONGEST_AMONG)), default=None)
    return None if first is None else max(0.0, now - first)


def waiting_by_role(pool: Pool) -> dict[str, int]:
    """How many waiting players accept each role. A long queue is sampled evenly."""
    seats, requests = pool.format.seats, pool.waiting.values()
    if not seats.roles:
        return {}
    step = 1 + max(0, len(requests) - 1) // MOST_COUNTED
    sample = accepting_each_role(seats, islice(requests, 0, None, step))
    return {name: step * players for name, players in sample.items()}


def accepting_each_role(seats: Seats, requests: Iterable[Request]) -> dict[str, int]:
    masks = Counter(
        seats.repertoire_of(member).mask
        for request in requests
        if request.backfill is None
        for member in request.members
    )
    return {
        name: sum(players for mask, players in masks.items() if mask >> role & 1)
        for role, name in enumerate(seats.roles)
    }


def _first(requests: Iterable[Request], count: int) -> Iterator[Request]:
    return islice((each for each in islice(requests, _MOST_SEEN) if each.backfill is None), count)
