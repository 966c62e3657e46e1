"""What keeps a pool's players from a match, in words.

It takes a few of those who have waited longest or were cleared last, and holds each against a
sample of the others. So its work is bounded, and it never touches the pool's own policy.
"""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from streaming_matcher.config.pool_settings import PoolSettings
from streaming_matcher.errors import listed
from streaming_matcher.model.request import Request
from streaming_matcher.model.rule import Rule
from streaming_matcher.monitoring.census import accepting_each_role, both_ends
from streaming_matcher.monitoring.words import amount, counted, distance_in
from streaming_matcher.policies.teams.packing import could_fill
from streaming_matcher.policies.waiting_room import waiting_room
from streaming_matcher.pools.pool import Pool
from streaming_matcher.spaces.product import Product

_SUBJECTS = 4  # of each kind
_MOST_PLAYERS = 60  # beyond those that a match takes
_MOST_SEEN = 400  # requests
_NOTICEABLE = 2.0  # seconds of waiting


class Obstacle(NamedTuple):
    kind: str  # in two or three words
    words: str


def obstacles(
    pool: Pool, settings: PoolSettings, cleared: list[Request], now: float
) -> list[Obstacle]:
    """The commonest obstacle, and a second if that is common. `cleared` has the latest first."""
    waiting = sorted(both_ends(pool, _MOST_SEEN), key=Request.sought_since)
    stuck = [each for each in waiting[:_SUBJECTS] if now - each.sought_since() >= _NOTICEABLE]
    found = [
        _Case(pool, settings, subject, company, is_cleared, now).obstacle()
        for subjects, company, is_cleared in (
            (cleared[:_SUBJECTS], [*cleared, *waiting], True),
            (stuck, waiting, False),
        )
        for subject in subjects
    ]
    first = {each.kind: each for each in reversed(found)}
    kinds = Counter(each.kind for each in found).most_common(2)
    return [first[kind] for at, (kind, count) in enumerate(kinds) if at == 0 or count > 1]


class _Case:
    """Why one request, the `subject`, finds no match among its `company`."""

    def __init__(
        self,
        pool: Pool,
        settings: PoolSettings,
        subject: Request,
        company: list[Request],
        is_cleared: bool,
        now: float,
    ) -> None:
        self._pool, self._settings, self._now = pool, settings, now
        self._format, self._seats = pool.format, pool.format.seats
        self._subject, self._is_cleared = subject, is_cleared
        self._others = self._nearest_of(company)
        self._who = "who were cleared or still wait" if is_cleared else "who wait"

    def obstacle(self) -> Obstacle:
        subject = self._subject
        if self._is_cleared and subject.timestamp + subject.terms.max_wait < subject.joined:
            words = "Too late: their max_wait had passed when they were read, by their timestamps."
            return Obstacle("past max_wait on arrival", words)
        if found := self._too_few(self._others) or self._missing_roles(self._others, self._who):
            return found
        bars = {other: self._bar_to(other) for other in self._others}
        allowed = [other for other, bar in bars.items() if bar is None]
        barred = [bar for bar in bars.values() if bar is not None]
        if barred and self._too_few(allowed):
            commonest = Counter(bar.kind for bar in barred).most_common(1)[0][0]
            return next(bar for bar in barred if bar.kind == commonest)
        return (
            self._missing_roles(allowed, "whom the rules let meet")
            or self._no_option_for_all(allowed)
            or self._no_lobby(allowed)
            or self._not_worth_it(allowed)
        )

    def _nearest_of(self, company: list[Request]) -> list[Request]:
        """Each player once, though they may have been cleared again and again."""
        subject, opposite = self._subject, self._format.opposite[self._subject.terms.side]
        seen, others = set(subject.players()), list[Request]()
        for other in company:
            names = other.players()
            if other is not subject and other.terms.side == opposite and seen.isdisjoint(names):
                seen.update(names)
                others.append(other)
        others.sort(key=self._distance_to)
        room = _MOST_PLAYERS + self._seats.players
        return [other for other in others if (room := room - other.size) >= 0]

    def _distance_to(self, other: Request) -> float:
        return self._format.prices.pair_distance(self._subject, other)

    def _players_with(self, others: Iterable[Request]) -> int:
        return self._subject.size + sum(other.size for other in others)

    def _too_few(self, others: list[Request]) -> Obstacle | None:
        players, needed = self._players_with(others), self._seats.min_players
        if players >= needed:
            return None
        if (side := self._format.opposite[self._subject.terms.side]) is not None:
            words = f"the side {self._subject.terms.side} finds nobody of the side {side}"
        else:
            words = f"a match takes {needed}, and those {self._who} are only {players}"
        if unplayed := [role for role, count in self._accepting(others).items() if not count]:
            words += f", of whom none plays {listed(unplayed, 'or')}"
        return Obstacle("too few players", f"Too few players: {words}.")

    def _accepting(self, others: list[Request]) -> dict[str, int]:
        return accepting_each_role(self._seats, [self._subject, *others])

    def _missing_roles(self, others: list[Request], who: str) -> Obstacle | None:
        seats, accepting = self._seats, self._accepting(others)
        wanted = {role: seats.teams * count for role, count in seats.roles.items()}
        if not wanted or sum(min(accepting[r], wanted[r]) for r in wanted) >= seats.min_players:
            return None
        lacking = [
            f"{role} ({accepting[role]} for {counted(count, 'seat')})"
            for role, count in wanted.items()
            if accepting[role] < count
        ]
        words = f"A role is missing: too few of those {who} play {listed(lacking)}."
        return Obstacle("a missing role", words)

    def _bar_to(self, other: Request) -> Obstacle | None:
        subject, referee = self._subject, self._pool.referee
        if (rule := referee.rule_against(subject, other)) is not None:
            name = self._name_of(rule, other)
            nearest = distance_in(self._format.space, self._distance_to(other))
            words = (
                f"A limit keeps them apart: {name} forbids a match with one who is {nearest} away."
            )
            return Obstacle(f"a limit: {name}", words)
        for name, own, theirs in zip(
            self._format.choices, subject.wishes, other.wishes, strict=True
        ):
            if own is not None and theirs is not None and own.keys().isdisjoint(theirs):
                return self._no_shared(name)
        return None

    def _name_of(self, rule: Rule[Any], other: Request) -> str:
        if rule.field is not None:
            return f"a request's own {rule.field.name}"
        in_units, in_seconds = self._settings.space.max_difference, self._settings.max_distance
        if rule.is_a_radius and in_units is not None and rule.setting != in_seconds:
            return f"max_difference = {in_units:g}"
        if isinstance(space := self._format.space, Product) and isinstance(rule.setting, list):
            a, b = self._subject.members, other.members
            gaps = [space.differences(own.point, theirs.point) for own in a for theirs in b]
            for at, (name, part) in enumerate(space.parts.items()):
                most = rule.setting[at]
                if most is not None and any(gap[at] > part.seconds(most) for gap in gaps):
                    return f"{name}.{rule.key} = {most:g}"
        if not rule.key:
            return "the file of distances"
        return f"{rule.key} = {rule.setting}".removesuffix(".0")

    def _no_shared(self, choice: str) -> Obstacle:
        most = self._format.choices[choice].max_value
        within = "" if most is None else f" within its max_value of {amount(most)}"
        words = f"No shared {choice}: too few of those {self._who} accept the same one{within}."
        return Obstacle(f"no shared {choice}", words)

    def _no_option_for_all(self, allowed: list[Request]) -> Obstacle | None:
        for at, name in enumerate(self._format.choices):
            own = self._subject.wishes[at] or ()
            takers = ([r for r in allowed if option in (r.wishes[at] or own)] for option in own)
            if own and all(map(self._too_few, takers)):
                return self._no_shared(name)
        return None

    def _no_lobby(self, allowed: list[Request]) -> Obstacle | None:
        seats, subject = self._seats, self._subject
        if not seats.has_teams:
            return None
        room = waiting_room(self._pool.referee, self._pool.queue)
        for request in (subject, *allowed):
            room.join_quietly(request, self._now)
        could_start = room.could_start(subject, self._now)
        for request in (subject, *allowed):  # or it would be left to the garbage collector
            room.remove(request, self._now)
        if could_start:
            return None
        sizes = Counter(other.size for other in allowed)
        counts = [sizes[size + 1] for size in range(seats.team_size)]
        if not (seats.may_be_short or could_fill(seats, subject.size, counts)):
            words = f"The parties of those {self._who} do not add up to teams of {seats.team_size}."
            return Obstacle("parties do not add up", words)
        if (most := self._settings.max_imbalance) is not None:
            name = f"max_imbalance = {most:g}"
            return Obstacle(f"a limit: {name}", f"A limit keeps them apart: no teams keep {name}.")
        words = (
            f"No lobby of those {self._who} fits all of their parties, roles, options and limits."
        )
        return Obstacle("no lawful lobby", words)

    def _not_worth_it(self, allowed: list[Request]) -> Obstacle:
        """For those who could have met. It goes by the farthest player of the nearest match."""
        subject, seconds = self._subject, 0.0
        for at, other in enumerate(allowed):
            if self._players_with(allowed[:at]) < self._seats.min_players:
                seconds = self._distance_to(other)
        away = f"the nearest match is {distance_in(self._format.space, seconds)} away"
        penalty, max_wait = subject.terms.penalty, subject.terms.max_wait
        waited = self._now - subject.sought_since()
        if seconds > min(penalty, max_wait, math.inf if self._is_cleared else waited):
            limit = f", and max_wait is {amount(max_wait)} s" if seconds > max_wait else ""
            clear = f", and a clear costs {amount(penalty)} s" if seconds > penalty else limit
            words = f"Too far apart: {away}{clear}. seconds_per_unit sets what distance costs."
            return Obstacle("too far apart", words)
        if self._is_cleared:
            words = (
                "Too few players at a time: those who were cleared could have met, had they waited."
            )
            return Obstacle("too few at a time", words)
        return Obstacle(
            "waiting for better", f"The policy waits for a better match, though {away}."
        )
