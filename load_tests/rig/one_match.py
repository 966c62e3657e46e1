"""Checks that a player gets at most one match from a group, and is told so in its other pools.

The pools' events lie on different partitions, so only their `time` orders them. Many steps share
one time, and where that leaves two orders open, either is allowed.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from operator import attrgetter
from typing import NamedTuple

from load_tests.rig.sent import seekers

MATCHED_ELSEWHERE = "matched_elsewhere"
SEEKERS, SECOND_GAMES = "players who sought in several pools", "players who got a second game"
_USUAL_WINDOW = 600
_time = attrgetter("time")


class _Stay(NamedTuple):
    """A request in its pool."""

    pool: str
    id: str
    seekers: list
    search: str | None
    since: float  # when an event first showed it waiting; infinite if none did
    time: float  # of its outcome
    outcome: str  # "match", or the reason
    event: str


class OneMatch:
    def __init__(self, pools, groupings, report):
        self._groupings, self._report = groupings, report
        self._windows = defaultdict(float)  # by group
        for pool, group in groupings.first_group.items():
            own = pools[pool].get("dedupe_window", _USUAL_WINDOW)
            self._windows[group] = max(self._windows[group], own)
        self._since, self._stays = {}, []
        self._matches = defaultdict(list)  # by seeker
        self._counted = defaultdict(set)  # by group and figure

    def note_waiting(self, key, time):
        if key[0] in self._groupings.first_group:
            self._since.setdefault(key, time)

    def note_outcome(self, event, served, original):
        pool, time, search = event["pool"], event["time"], served.get("search")
        names = self._groupings.names(pool, served["timestamp"], time)
        sent = str(original["search"]) if "search" in original else None
        is_right = search in {sent if name else None for name in names}
        self._report.expect(is_right, "wrong search", event)
        if pool not in self._groupings.first_group:
            is_due = event.get("reason") != MATCHED_ELSEWHERE
            self._report.expect(is_due, "not matched elsewhere", event)
            return
        since, outcome = (
            self._since.pop((pool, served["id"]), math.inf),
            event.get("reason", "match"),
        )
        own = seekers(original, search)
        self._stays.append(
            _Stay(pool, served["id"], own, search, since, time, outcome, event["id"])
        )

    def conclude(self):
        self._stays.sort(key=_time)
        by_search = defaultdict(list)
        for stay in self._stays:
            for seeker in stay.seekers:
                if stay.outcome == "match":
                    self._matches[seeker].append(stay)
                if stay.search is not None:
                    by_search[seeker, stay.search].append(stay)
        for stay in self._stays:
            self._check_the_wait(stay)
            if stay.outcome == MATCHED_ELSEWHERE:
                self._check_the_cause(stay, by_search)
        for (seeker, _), stays in by_search.items():
            self._check_the_search(seeker, stays)
        for (group, figure), found in sorted(self._counted.items()):
            self._report.groups[group][figure] = len(found)

    def _check_the_wait(self, stay):
        """No player of it was matched while it waited, but by the step that ended it."""
        if stay.outcome == "internal_error":  # it had left its pool a little earlier
            return
        for seeker in stay.seekers:
            matches = self._matches[seeker]
            first, last = (bisect_right(matches, t, key=_time) for t in (stay.since, stay.time))
            for match in matches[first:last]:
                is_rival = stay.outcome == "match" and match.since < match.time
                if match.pool != stay.pool and (match.time < stay.time or is_rival):
                    is_binding = self._groupings.are_together(match.pool, stay.pool, match.time)
                    self._note_breach(seeker, match, stay, is_binding, [match.time])

    def _check_the_cause(self, stay, by_search):
        """A match of that very step, or one that has spent its search."""
        if any(match.pool != stay.pool for match in self._matches_at(stay, stay.seekers)):
            self._count(stay, "requests ended by a match", stay)
            return
        self._count(stay, "requests ended by a spent search", stay)
        is_spent = any(
            0 <= stay.time - match.time <= self._window(stay)
            and self._may_be_together(match, stay, [match.time, stay.time])
            for seeker in stay.seekers
            for other in by_search.get((seeker, stay.search), ())
            for match in self._spenders(seeker, other)
        )
        self._report.expect(is_spent, "not matched elsewhere", stay)

    def _check_the_search(self, seeker, stays):
        """These are one player's requests of one search, in the order of their outcomes."""
        groupings = self._groupings
        for at, stay in enumerate(stays):
            for earlier in stays[:at]:
                is_shared = self._may_be_together(earlier, stay, [stay.time])
                if is_shared and earlier.pool != stay.pool and isinstance(seeker, str):
                    self._count(stay, SEEKERS, seeker)
                match = self._sure_spender(seeker, earlier, stay)
                if match and min(stay.since, stay.time) - match.time < self._window(stay):
                    is_binding = groupings.are_together(match.pool, stay.pool, stay.time)
                    is_binding &= None not in groupings.names(match.pool, match.time, match.time)
                    self._note_breach(seeker, match, stay, is_binding, [match.time, stay.time])

    def _spenders(self, seeker, stay):
        """The matches that may have spent its search for this player."""
        if stay.outcome == MATCHED_ELSEWHERE:
            return self._matches_at(stay, [seeker])
        return [stay] if stay.outcome == "match" else []

    def _sure_spender(self, seeker, earlier, stay):
        """The match by which `earlier` had spent the search, if `stay` was matched for all that."""
        if stay.outcome != "match":
            return None
        if earlier.outcome == "match":
            return earlier
        causes = {match.event for match in self._matches_at(earlier, earlier.seekers)}
        is_sure = len(causes) == 1 and earlier.since < earlier.time < stay.time
        return next(iter(self._spenders(seeker, earlier)), None) if is_sure else None

    def _matches_at(self, stay, players):
        """Those of these players in its group, at the time of its outcome."""
        found = []
        for matches in (self._matches[player] for player in players):
            first = bisect_left(matches, stay.time, key=_time)
            found += matches[first : bisect_right(matches, stay.time, key=_time)]
        return [match for match in found if self._may_be_together(match, stay, [stay.time])]

    def _may_be_together(self, a, b, times):
        return any(self._groupings.may_be_together(a.pool, b.pool, time) for time in times)

    def _note_breach(self, seeker, match, stay, is_binding, times):
        """The promise binds only pools that are together. Between two groups there is none."""
        is_game = stay.outcome == "match"
        if is_binding:
            self._report.problems["second game" if is_game else "left waiting"].append(
                (match, stay)
            )
            if is_game:
                self._count(stay, SECOND_GAMES, seeker)
        elif self._may_be_together(match, stay, times):
            what = "second games" if is_game else "waits that went on"
            self._count(stay, f"{what} excused by a move", (seeker, stay.id))

    def _window(self, stay):
        return self._windows[self._groupings.first_group[stay.pool]]

    def _count(self, stay, figure, what):
        key = (stay.pool, stay.id) if what is stay else what
        self._counted[self._groupings.first_group[stay.pool], figure].add(key)
