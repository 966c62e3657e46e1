"""Whether parties can fill every team exactly. Sizes of 3, 3 and 2 cannot make 4 against 4."""

from functools import lru_cache
from typing import Final

from streaming_matcher.model.seats import Seats

Counts = tuple[int, ...]  # how many parties there are of each size, from 1
Packing = tuple[tuple[int, ...], ...]  # the sizes on each team

_MOST_STEPS: Final = 3000  # Past this, a packing counts as impossible. Flat.


@lru_cache(maxsize=4096)
def pack(teams: int, required: Counts, optional: Counts) -> Packing | None:
    """Uses all of the required parties, and any of the optional ones."""
    return _Search(required, optional).fill(teams)


def could_fill(seats: Seats, size: int, others: list[int]) -> bool:
    """Whether a party of this size could fill every team, with some of the `others` by size."""
    room = seats.players - size
    required = tuple([int(at + 1 == size) for at in range(seats.team_size)])
    optional = tuple([min(count, room // (at + 1)) for at, count in enumerate(others)])
    return pack(seats.teams, required, optional) is not None


class _Search:
    """Depth first, the largest parties first, and the required before the optional."""

    def __init__(self, required: Counts, optional: Counts) -> None:
        self._team_size = len(required)
        self._required = [0, *required]
        self._left = [0, *[count + optional[at] for at, count in enumerate(required)]]
        self._dead_ends: set[tuple[int, ...]] = set()
        self._steps = 0

    def fill(self, teams: int) -> Packing | None:
        room = teams * self._team_size
        if _players(self._required) > room or _players(self._left) < room:
            return None
        if not teams:
            return ()
        state = tuple(self._left)
        if state in self._dead_ends:
            return None
        largest = max([size for size, count in enumerate(self._required) if count], default=0)
        if largest:
            found = self._take(largest, [], self._team_size, self._team_size, teams)
        else:
            found = self._complete([], self._team_size, self._team_size, teams)
        if found is None:
            self._dead_ends.add(state)
        return found

    def _complete(self, team: list[int], room: int, largest: int, teams: int) -> Packing | None:
        if not room:
            rest = self.fill(teams - 1)
            return None if rest is None else (tuple(team), *rest)
        for is_required in (True, False):
            for size in range(min(room, largest), 0, -1):
                if self._left[size] and (self._required[size] > 0) == is_required:
                    found = self._take(size, team, room, size, teams)
                    if found is not None:
                        return found
        return None

    def _take(
        self, size: int, team: list[int], room: int, largest: int, teams: int
    ) -> Packing | None:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            return None
        was_required = min(self._required[size], 1)
        self._required[size] -= was_required
        self._left[size] -= 1
        found = self._complete([*team, size], room - size, largest, teams)
        self._required[size] += was_required
        self._left[size] += 1
        return found


def _players(counts: list[int]) -> int:
    total = 0
    for size in range(1, len(counts)):
        total += size * counts[size]
    return total
