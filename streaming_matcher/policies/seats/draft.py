"""A lobby in the making whose seats have roles, may stay empty, or are those of a running game.

Invariant: all who are in it have a seat, in the cheapest roles for where its parties are. A party
is put on a team as it comes. A solo player is on any team until the lobby is dealt.
"""

import math
from typing import Final

from streaming_matcher.model.cost import ROUNDING, Prices
from streaming_matcher.model.line_up import LineUp, Teams, in_teams
from streaming_matcher.model.request import Request
from streaming_matcher.model.roles import ANY_TEAM, Casting
from streaming_matcher.policies.seats.brief import Brief
from streaming_matcher.policies.seats.dealing import Hand, deal
from streaming_matcher.policies.teams.blocks import block_of
from streaming_matcher.policies.teams.lobby import Candidate, Lobby

_MOST_TEAMS: Final = 3  # That a party could go to, and that are compared. By judgement.
_MOST_CUTS: Final = 3  # Sizes of a short match that are dealt. By judgement: dealing is dear.


class Draft(Lobby):
    """A game that it would fill is the first of its `requests`."""

    def __init__(self, brief: Brief, game: Request | None, candidates: list[Candidate]) -> None:
        super().__init__(brief.referee, candidates)
        self.game = game
        self.backfill = None if game is None else game.backfill
        self.casting = Casting(brief.seats.room_in(self.backfill), brief.tariffs)
        self.newcomers: list[Request] = []
        self.pins: list[int] = []  # the team of each newcomer
        self.sizes = brief.seats.sizes_in(self.backfill)  # of its teams, without those on any
        self.bound: set[Request] = set()  # those whom a rule keeps on their team
        self._brief = brief
        self._first = brief.first
        self._seats = brief.seats
        self._line_up: LineUp | None = None
        if game is not None:
            self.requests, self.room = [game], game.size
        # With few solo players to close a gap, the sizes of those who are taken must add up.
        solos = sum([each.size == 1 for each in candidates])
        is_full = game is None and brief.least == self.room
        self._plans_sizes = is_full and solos < self.room and solos < len(candidates)

    def players(self) -> int:
        return self._seats.players - self.room

    def take_cheapest(self) -> Request | None:
        taken = self.take_next()
        return None if taken is None else taken.request

    def take_next(self) -> Candidate | None:
        """Admits the cheapest by `price` and its roles, whose quote can only rise as seats fill."""
        if self._first is not None and not self.newcomers:
            first = self.candidates.pop(0)
            return first if self._take(first, is_a_must=True) else None
        while self.candidates:
            best, least = -1, math.inf
            for at, each in enumerate(self.candidates):
                if each.price + each.role_price < least:
                    each.role_price = max(each.role_price, self._quote(each))
                    if each.price + each.role_price < least:
                        best, least = at, each.price + each.role_price
            if best < 0:
                return None
            cheapest = self.candidates.pop(best)
            if self._take(cheapest):
                return cheapest
        return None

    def admit(self, request: Request) -> bool:
        return self._take(Candidate(request, 0.0), is_a_must=True)

    def seat_on(self, request: Request, team: int) -> bool:
        """Seats it without asking the rules. False, with no change, if its roles do not fit."""
        before = list(self.casting.slots) if request.size > 1 else None
        for member in request.members:
            if not self.casting.add(self._brief.repertoire_of(member), team):
                if before is not None:
                    self.casting.go_back_to(before)
                return False
        self.requests.append(request)
        self.newcomers.append(request)
        self.pins.append(team)
        self.room -= request.size
        if team != ANY_TEAM:
            self.sizes[team] += request.size
        return True

    def unseat_last(self, slots: list[int]) -> None:
        """`slots` are those of its casting before that one came."""
        request, team = self.newcomers.pop(), self.pins.pop()
        self.requests.pop()
        self.casting.go_back_to(slots)
        self.room += request.size
        if team != ANY_TEAM:
            self.sizes[team] -= request.size

    def cut(self, shortfalls: list[float]) -> "Draft | None":
        """The best lawful lobby of its first n newcomers. `shortfalls` has one for each n."""
        players, largest, cuts = self.players() - len(self.casting.slots), 0, []
        for at, request in enumerate(self.newcomers):
            players, largest = players + request.size, max(largest, request.size)
            if self._could_start(at + 1, players, largest):
                cuts.append((shortfalls[at], -players, at + 1))
        for _, _, count in sorted(cuts)[:_MOST_CUTS]:
            draft = self if count == len(self.newcomers) else self._of(self.newcomers[:count])
            if draft is not None and draft.is_lawful():
                return draft
        return None

    def with_swap(self, at: int, newcomer: Request) -> "Draft | None":
        leaver = self.requests[at]
        if (
            leaver is self.game
            or leaver is self._first
            or not self._keeps_the_rules(newcomer, leaver)
        ):
            return None
        other = self._of([newcomer if each is leaver else each for each in self.newcomers])
        return other if other is not None and other.is_lawful() else None

    def price_of_recasting(self, at: int, newcomer: Request) -> float:
        """A guess, from the newcomer's price for the very roles that the leaver has."""
        first = sum([each.size for each in self.requests[:at] if each is not self.game])
        leaver, total = self.requests[at], 0.0
        if leaver is self.game or not self._seats.roles:
            return math.inf if leaver is self.game else 0.0
        for number, member in enumerate(leaver.members):
            role = self.casting.role_of(first + number)
            total += min([self._brief.repertoire_of(m).prices[role] for m in newcomer.members])
            total -= self._brief.repertoire_of(member).prices[role]
        return total

    def price_of_roles(self) -> float:
        return self.casting.price()

    def price_of_imbalance(self) -> float:
        prices = self._format.prices
        return prices.imbalance_weight * prices.imbalance(self.teams(), self.game)

    def prices(self) -> Prices:
        return self._format.prices.among(self.players())

    def teams(self) -> Teams:
        if self._teams is None:
            hands, first = [], 0
            for request in self.newcomers:
                hand = Hand(block_of(request, self._format.prices), self.casting.team_of(first))
                hand.is_bound = request in self.bound
                hand.roles = [self.casting.role_of(first + at) for at in range(request.size)]
                for member in request.members:
                    hand.is_indifferent &= self._brief.repertoire_of(member).is_indifferent
                hands.append(hand)
                first += request.size
            self._teams = deal(hands, self.game, self._format)
        return self._teams

    def line_up(self) -> LineUp:
        if self._line_up is None:
            self._line_up = in_teams(self.teams(), self.game)
        return self._line_up

    def is_lawful(self) -> bool:
        if not self._brief.may_start(self.requests, self.players()):
            return False
        prices = self._format.prices
        if self.room and self._seats.teams > 1:
            sizes = self._seats.sizes_in(self.backfill)
            for number, team in enumerate(self.teams()):
                sizes[number] += sum([request.size for request in team])
            if not self._seats.allow(sizes, self.backfill):
                return False
        return prices.greatest_gap == math.inf or prices.are_even_enough(self.teams(), self.game)

    def _quote(self, candidate: Candidate) -> float:
        """What its roles would add, for each of its players. A party may yet have to pay more."""
        if candidate.size > self.room:
            return math.inf
        total = 0.0
        for member in candidate.members:
            total += self.casting.quote(self._brief.repertoire_of(member))
        return total / candidate.size

    def _take(self, candidate: Candidate, is_a_must: bool = False) -> bool:
        """A party that turns out dearer than its quote goes back among the candidates."""
        request, team = candidate.request, ANY_TEAM
        if not self._keeps_the_rules(request, None):
            return False
        if request.size > 1:
            team, price = self._best_team(request)
            if price == math.inf:
                return False
            if not is_a_must and price > candidate.role_price + ROUNDING * (1 + abs(price)):
                candidate.role_price = price
                self.candidates.append(candidate)
                return False
        return self._keeps_sizes_whole(request) and self.seat_on(request, team)

    def _best_team(self, party: Request) -> tuple[int, float]:
        """The cheapest team, and its price a player. A tie goes to the fullest, to leave room."""
        fitting = [
            t for t, size in enumerate(self.sizes) if size + party.size <= self._seats.team_size
        ]
        fitting.sort(key=lambda team: -self.sizes[team])
        if len(fitting) > _MOST_TEAMS:
            del fitting[_MOST_TEAMS - 1 : -1]
        best, least, has_tried_empty = ANY_TEAM, math.inf, False
        slots, before = list(self.casting.slots), self.casting.price_with_tariffs()
        for team in fitting:
            if not has_tried_empty and self.seat_on(party, team):
                price = (self.casting.price_with_tariffs() - before) / party.size
                self.unseat_last(slots)
                if price < least - ROUNDING:
                    best, least = team, price
            has_tried_empty = not self.sizes[team]
        return best, least

    def _keeps_the_rules(self, request: Request, leaver: Request | None) -> bool:
        """Whether it could be on any team. Those who must be teammates are left to the search."""
        referee = self._referee
        for other in self.requests if self._format.pair_rules else ():
            if other is not leaver:
                if not referee.keep_the_rules(other, request):
                    return False
                if self._seats.teams > 1 and not referee.may_oppose(other, request):
                    return False
        return self.backfill is None or self.backfill.barred.isdisjoint(request.players())

    def _keeps_sizes_whole(self, request: Request) -> bool:
        if not self._plans_sizes:
            return True
        blocks = [*self._blocks, block_of(request, self._format.prices)]
        if request.size in self._open_places:
            self._open_places.remove(request.size)
        elif not self._plan(blocks, self.candidates):
            self.candidates = [each for each in self.candidates if each.size != request.size]
            return False
        self._blocks = blocks
        return True

    def _could_start(self, newcomers: int, players: int, largest: int) -> bool:
        """A quick test, before they are dealt. `largest` is the size of their largest party."""
        if self.game is not None or players == self._seats.players:
            return True
        teams, gap = self._seats.teams, self._seats.widest_gap_in(None)
        if players < largest + (teams - 1) * (largest - gap) or (not gap and players % teams):
            return False
        return self._brief.may_start(self.newcomers[:newcomers], players)

    def _of(self, newcomers: list[Request]) -> "Draft | None":
        """A new draft with these newcomers, each on the team of the one whose place it takes."""
        other = Draft(self._brief, self.game, [])
        other.bound = self.bound
        for at, request in enumerate(newcomers):
            if not other.seat_on(request, self.pins[at]):
                return None
        return other
