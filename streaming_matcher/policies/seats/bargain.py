"""Fills a lobby by what its players offer, and says by how much its price is over their offers."""

import math
from abc import abstractmethod
from typing import Final

from streaming_matcher.model.request import Request
from streaming_matcher.policies.seats.benches import Benches
from streaming_matcher.policies.seats.brief import Brief
from streaming_matcher.policies.seats.draft import Draft
from streaming_matcher.policies.teams.lobby import Candidate, members_of
from streaming_matcher.policies.teams.offers import SPREAD
from streaming_matcher.policies.teams.plans import Appraiser, Plan
from streaming_matcher.policies.ticket import T

# Seconds, in place of a penalty that is not set. By judgement: past any price, and still exact.
MOST_OFFER: Final = 1e9


class Usher(Appraiser[T]):
    """Picks the plans for one decision, and the players under each."""

    def __init__(self, brief: Brief, benches: Benches[T]) -> None:
        super().__init__(brief.seats)
        self.brief = brief
        self._benches = benches

    @abstractmethod
    def fill(self, seed: T, takers: list[T]) -> Draft | None:
        """A lawful lobby under the plan that was adopted last, taking one request at a time."""

    def could_fill(self, plan: Plan[T]) -> bool:
        seed, least = plan.seed, self.brief.least
        if not self._benches.are_enough_among(seed, plan.takers, least):
            return False
        is_short = seed.request.backfill is not None or least < self._seats.players
        return is_short or super().could_fill(plan)

    def _begin(self, seed: Request, candidates: list[Candidate]) -> Draft | None:
        draft = Draft(self.brief, None if seed.backfill is None else seed, candidates)
        return draft if draft.game is not None or draft.admit(seed) else None


class Bargain(Usher[T]):
    """Offers are for each player, or for each seat that a game has filled."""

    @abstractmethod
    def offer_of(self, ticket: T) -> float:
        """What each of its players offers, before its toll and its roles."""

    def credit_of(self, request: Request) -> float:
        return 0.0

    def offer_of_game(self, game: T, seats: int) -> float:
        return seats * self.offer_of(game)

    def could_fill(self, plan: Plan[T]) -> bool:
        requests = [plan.seed.request, *[each.request for each in plan.takers]]
        players = min(sum([request.size for request in requests]), self._seats.players)
        return self.brief.may_start(requests, players) and super().could_fill(plan)

    def promise_of(self, plan: Plan[T]) -> float:
        """The same guess as for plain teams, so it leaves roles out."""
        seed, prices = plan.seed, []
        for at, other in enumerate(plan.takers):
            price = SPREAD * other.distance + plan.tolls[at] - self.offer_of(other)
            for _ in range(other.request.size):
                prices.append(price)
        prices.sort()
        size, is_game = seed.request.size, seed.request.backfill is not None
        room = size if is_game else self._seats.players - size
        needed = 1 if is_game else self.brief.least - size
        empty = 0.0 if is_game else self._seats.empty_seat_penalty
        total = size * plan.own_toll + empty * max(0, room - len(prices))
        for at in range(min(room, len(prices))):
            total += prices[at] if at < needed else min(prices[at], empty)
        return total

    def candidate(self, ticket: T) -> Candidate:
        """Its offer is raised by its players' cheapest roles, which they would pay in any lobby."""
        each, least = Candidate(ticket.request, 0.0), 0.0
        for member in each.members:
            own = self._seats.repertoire_of(member)
            each.role_price += own.cheapest_with(self.brief.tariffs) / each.size
            least += own.least / each.size
        offer = min(self.offer_of(ticket) + least, ticket.request.terms.penalty)
        each.offer = offer - ticket.toll + (each.role_price - least)
        each.credit = self.credit_of(ticket.request)
        return each

    def fill(self, seed: T, takers: list[T]) -> Draft | None:
        """Takes next whoever is nearest to those taken so far, less what they offer."""
        draft = self._begin(seed.request, [self.candidate(other) for other in takers])
        if draft is None:
            return None
        prices, others = self.brief.referee.format.prices, self._seats.players - 1
        newest, pairs, offers, shortfalls = seed.request, 0.0, 0.0, []
        if draft.game is None:
            pairs = prices.spread_within(newest.members)
            offers = newest.size * self.candidate(seed).offer
            shortfalls.append(self._before_split(seed, draft, pairs, offers))
        while draft.room:
            scale = others / draft.players()
            for each in draft.candidates:
                each.spread += prices.spread_between(newest.members, each.members) / each.size
                each.price = each.spread * scale - each.offer - each.credit
            taken = draft.take_next()
            if taken is None:
                break
            newest = taken.request
            pairs += taken.size * taken.spread + prices.spread_within(taken.members)
            offers += taken.size * taken.offer
            shortfalls.append(self._before_split(seed, draft, pairs, offers))
        return draft.cut(shortfalls)

    def before_split(self, seed: T, draft: Draft, taken: list[Candidate]) -> float:
        """Its shortfall without its roles and its imbalance. `taken` are its newcomers."""
        prices = self.brief.referee.format.prices
        members = members_of(taken)
        pairs = prices.spread_within(members)
        if draft.game is not None:
            pairs += prices.spread_between(draft.game.members, members)
        offers = sum([each.size * each.offer for each in taken])
        return self._before_split(seed, draft, pairs, offers) - draft.price_of_roles()

    def _before_split(self, seed: T, draft: Draft, pairs: float, offers: float) -> float:
        """Its shortfall without its imbalance. `pairs` is the spread as in a full match."""
        players, seats = draft.players(), self._seats
        if draft.game is None and players < self.brief.least:
            return math.inf
        total = pairs * (seats.players - 1) / (players - 1) - offers
        if draft.game is None:
            return total + draft.price_of_roles() + seats.empty_seat_penalty * draft.room
        size = draft.game.size
        total += size * seed.toll - self.offer_of_game(seed, size - draft.room)
        return total + draft.casting.price_with_tariffs()  # a game pays the going rate for a role
