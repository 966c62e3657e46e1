"""Checks `rematch_after` and `rematch_last` in one pool, whose matches must come in their order."""

from collections import Counter
from itertools import combinations

from load_tests.rig.seats import is_backfill, shape
from load_tests.rig.sent import waiting_players

_CLOCK_ERROR = 0.005  # between two processes on one machine
_DAY = 86_400


class Rematches:
    """A request here is as in `Rulebook`."""

    def __init__(self, pool, report):
        self._expect = report.expect
        self._after, self._last = pool.get("rematch_after", 0), pool.get("rematch_last", 0)
        has_teams = pool.keys() & {"teams", "team_size", "roles"}
        self._all_oppose = not has_teams or shape(pool)[0] == 1
        self._played = Counter()  # matches, by player
        self._met = {}  # by pair: when they last did, and how many matches each had then played

    def check_match(self, event, requests):
        if not (self._after or self._last):
            return
        seated = [(r, member) for r in requests for member in r["seated"] if "player" in member]
        opposed = [
            (frozenset((x["player"], y["player"])), a is b)
            for (a, x), (b, y) in combinations(seated, 2)
            if (self._all_oppose or x["team"] != y["team"]) and not (a is b and is_backfill(a))
        ]
        for pair, is_a_party in opposed:
            if pair in self._met and not is_a_party:
                self._check_pair(event, *self._met[pair])
        self._played.update(player for request in requests for player in waiting_players(request))
        for pair, _ in opposed:
            self._met[pair] = event["time"], {player: self._played[player] for player in pair}

    def _check_pair(self, event, time, played):
        seconds = event["time"] - time + _CLOCK_ERROR
        self._expect(seconds >= self._after, "rematch", event)
        matches = min(self._played[player] - then for player, then in played.items())
        is_free = matches >= self._last or seconds >= max(_DAY, self._after)
        self._expect(is_free, "rematch of a last opponent", event)
