"""Finds a lawful lobby where taking the best one at a time does not, by stepping back.

It tries the requests in their order, each on every team. A set of them is the bits of an integer.
"""

import math
from typing import Final

from streaming_matcher.model.line_up import Teams
from streaming_matcher.model.request import Request
from streaming_matcher.model.roles import ANY_TEAM, Casting
from streaming_matcher.policies.seats.brief import Brief
from streaming_matcher.policies.seats.draft import Draft
from streaming_matcher.policies.seats.evenness import Evenness
from streaming_matcher.policies.teams.search import Search

# Past this, a lobby counts as impossible. By judgement: about 2,000 tries of a seat in 5v5.
_MOST_WORK: Final = 30_000
_WORK_WITHOUT_LIMITS: Final = 2_000  # Measured: with more, a pool that lacks a role is slow.
_WORK_IN_HASTE: Final = 400  # By judgement: enough to undo a party or two.
_WORK_OF_A_TRY: Final = 8  # Besides one for each player who has a seat. By judgement.


def search_for(brief: Brief, seed: Request, others: list[Request]) -> Draft | None:
    """A lobby of the seed, which may be a game, and some of the others."""
    seats, format = brief.seats, brief.referee.format
    is_plain = not seats.roles and seed.backfill is None and brief.least == seats.players
    if not (is_plain and brief.is_thorough):
        return _Search(brief, seed, others).run()
    teams = Search([seed, *others], brief.referee).run()  # which knows more of balance
    if teams is None:
        return None
    draft = Draft(brief, None, [])
    for number, team in enumerate(teams):
        for request in team:
            draft.seat_on(request, number)
    draft.bound = set(draft.newcomers if format.pair_rules else [])
    return draft


class _Search:
    def __init__(self, brief: Brief, seed: Request, others: list[Request]) -> None:
        game = None if seed.backfill is None else seed
        self._draft = Draft(brief, game, [])
        first = seed if game is None else brief.first
        rest = _needed_first([each for each in others if each is not first], brief)
        self._requests = rest if first is None else [first, *rest]
        self._has_first = first is not None
        self._brief = brief
        self._seats = seats = brief.seats
        self._least = seats.least_in(seed.backfill) if game else brief.least
        self._prices = brief.referee.format.prices
        # Otherwise it makes no difference which team a solo player is on.
        self._pins_all = self._least < seats.players or self._prices.greatest_gap != math.inf
        # Those who have more than so many members, and those with that many who accept each role.
        self._larger: list[int] = []
        self._accepting: list[list[int]] = [[] for _ in seats.role_seats]
        self._kinds: list[str] = []  # without limits, any of a kind does as well as another
        self._of_kind: dict[str, int] = {}
        for at, request in enumerate(self._requests):
            _count_in(self._larger, request.size, at)
            masks = [brief.repertoire_of(member).mask for member in request.members]
            kind = str(at if brief.referee.format.limits_lobbies else sorted(masks))
            self._kinds.append(kind)
            self._of_kind[kind] = self._of_kind.get(kind, 0) | 1 << at
            for role, sets in enumerate(self._accepting):
                count = sum([mask >> role & 1 for mask in masks])
                _count_in(sets, min(count, seats.role_seats[role]), at)  # it is on one team
        self._relations: dict[int, tuple[int, int]] = {}
        self._seated: list[int] = []
        self._evenness = Evenness(self._prices, seats, game, self._requests)
        most = _MOST_WORK if brief.referee.format.limits_lobbies else _WORK_WITHOUT_LIMITS
        self._work_left = most if brief.is_thorough else _WORK_IN_HASTE

    def run(self) -> Draft | None:
        everyone = (1 << len(self._requests)) - 1
        if not self._has_first:
            is_found = self._extend(0, everyone)
        else:
            is_found = self._has_enough_players() and self._try(0, 0, everyone ^ 1)
        return self._draft if is_found else None

    def _has_enough_players(self) -> bool:
        """Whether there would be enough if parties could be split, and no rule held."""
        wanted = self._seats.open_by_role(self._draft.backfill)
        casting = Casting(wanted, self._seats.any_role.prices)
        for request in self._requests:
            for member in request.members:
                casting.add(self._brief.repertoire_of(member), ANY_TEAM)
                if len(casting.slots) >= self._least or self._draft.game is not None:
                    return True
        return False

    def _extend(self, seated: int, left: int) -> bool:
        if self._is_lawful():
            return True
        while left and self._draft.room and self._work_left > 0:
            if not self._could_fill(seated | left):
                break
            at = (left & -left).bit_length() - 1
            if self._try(at, seated, left ^ 1 << at):
                return True
            left &= ~self._of_kind[self._kinds[at]]
        return False

    def _try(self, at: int, seated: int, left: int) -> bool:
        """Whether a lobby can be completed with this one in it."""
        draft, request = self._draft, self._requests[at]
        may_meet, foes = self._relations_of(at)
        slots = list(draft.casting.slots)
        for team in self._teams_for(at, foes):
            self._work_left -= _WORK_OF_A_TRY + len(slots)
            if self._work_left > 0 and draft.seat_on(request, team):
                self._seated.append(at)
                is_even = self._evenness.add(at, team, 1, draft.sizes)
                if is_even and self._extend(seated | 1 << at, left & may_meet):
                    return True
                self._evenness.add(at, team, -1, draft.sizes)
                self._seated.pop()
                draft.unseat_last(slots)
        return False

    def _teams_for(self, at: int, foes: int) -> list[int]:
        """The smallest first. Of empty ones only one, since they are alike."""
        draft, request, referee = self._draft, self._requests[at], self._brief.referee
        game, sizes = draft.game, draft.sizes
        if foes or (game is not None and not referee.may_oppose(request, game)):
            draft.bound.add(request)
        elif request.size == 1 and not self._pins_all:
            return [ANY_TEAM]
        theirs = {draft.pins[n] for n, other in enumerate(self._seated) if foes >> other & 1}
        teams: list[int] = []
        for team in sorted(theirs or range(len(sizes)), key=lambda team: sizes[team]):
            if sizes[team] + request.size > self._seats.team_size or len(theirs) > 1:
                break
            if (sizes[team] or not teams) and (not game or referee.may_join(request, team, game)):
                teams.append(team)
        return teams

    def _is_lawful(self) -> bool:
        draft = self._draft
        if not draft.newcomers or not self._brief.may_start(draft.requests, draft.players()):
            return False
        if not self._pins_all:
            return True
        if not self._seats.allow(draft.sizes, draft.backfill):
            return False
        teams: Teams = [[] for _ in draft.sizes]
        for at, request in enumerate(draft.newcomers):
            teams[draft.pins[at]].append(request)
        return self._prices.are_even_enough(teams, draft.game)

    def _could_fill(self, chosen: int) -> bool:
        """Whether they are enough, in all and in each role."""
        if self._draft.game is not None:
            return True
        spare = self._seats.players - self._least
        for role, sets in enumerate(self._accepting):
            spare -= max(0, self._seats.teams * self._seats.role_seats[role] - _count(sets, chosen))
        return spare >= 0 and _count(self._larger, chosen) >= self._least

    def _relations_of(self, at: int) -> tuple[int, int]:
        """Whom it may meet, and whom of those it may not oppose."""
        referee, own = self._brief.referee, self._requests[at]
        if not referee.format.pair_rules:
            return -1, 0
        if at not in self._relations:
            may_meet = foes = 0
            for number, other in enumerate(self._requests):
                if number != at and referee.keep_the_rules(own, other):
                    may_meet |= 1 << number
                    foes |= int(not referee.may_oppose(own, other)) << number
            self._relations[at] = may_meet, foes
            self._work_left -= len(self._requests)
        return self._relations[at]


def _needed_first(requests: list[Request], brief: Brief) -> list[Request]:
    """Puts first those with a role that few solo players accept, where a lobby fails soonest."""
    lacks = list(brief.seats.open_by_role(None))
    for request in requests:
        for role in brief.repertoire_of(request.members[0]).roles if request.size == 1 else ():
            lacks[role] -= 1
    scarce = sum([1 << role for role, lack in enumerate(lacks) if lack > 0])
    return sorted(
        requests,
        key=lambda each: not any(brief.repertoire_of(m).mask & scarce for m in each.members),
    )


def _count_in(sets: list[int], count: int, at: int) -> None:
    """Puts a request in the first so many sets."""
    sets += [0] * (count - len(sets))
    for number in range(count):
        sets[number] |= 1 << at


def _count(sets: list[int], chosen: int) -> int:
    total = 0
    for members in sets:
        total += (members & chosen).bit_count()
    return total
