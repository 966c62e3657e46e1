"""How many of the players who wait accept each role."""

from collections import Counter
from itertools import islice

from streaming_matcher.pools.pool import Pool

MOST_COUNTED = 2_000  # requests, which take about a millisecond


def waiting_by_role(pool: Pool) -> dict[str, int]:
    """A longer queue is sampled evenly."""
    seats, requests = pool.format.seats, pool.waiting.values()
    if not seats.roles:
        return {}
    step = 1 + max(0, len(requests) - 1) // MOST_COUNTED
    masks = Counter(
        seats.repertoire_of(member).mask
        for request in islice(requests, 0, None, step)
        if request.backfill is None
        for member in request.members
    )
    return {
        name: step * sum(players for mask, players in masks.items() if mask >> role & 1)
        for role, name in enumerate(seats.roles)
    }
