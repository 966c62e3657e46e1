"""The adaptive policy with seats: of the lobbies and games that offers cover, the best starts."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Final

from streaming_matcher.model.cost import ROUNDING
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.adaptive.bid import Bid, sooner
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.seats.bargain import Bargain
from streaming_matcher.policies.seats.base import MOST_FOR_SWAPS, SeatsPolicy
from streaming_matcher.policies.seats.brief import Brief
from streaming_matcher.policies.seats.guess import least_shortfall
from streaming_matcher.policies.seats.offers import LastOffers, Offers
from streaming_matcher.policies.seats.values import SeatValues
from streaming_matcher.policies.seniority import MOST_LEEWAY
from streaming_matcher.policies.teams.lobby import Lobby
from streaming_matcher.policies.teams.offers import SPREAD, reach_of, sight_of
from streaming_matcher.policies.teams.seniors import with_seniors
from streaming_matcher.policies.teams.swaps import Proposal

_MOST_GAMES: Final = 4  # That are compared for one newcomer. By judgement: it bounds the work.
# Of a lobby's values, that a review waits for. Measured: sooner ones gain nothing, as its other
# players look too.
_LEAST_SHORTFALL: Final = 0.2
_NEIGHBOURS: Final = 2  # Whose wish for a smaller match a request follows. Measured: it saves 1%.
_RIVALS: Final = 4  # For a seat in a match of two. By judgement: few wait near one player.
_REST: Final = 0.1  # Offers. By judgement: they grow by a few percent meanwhile.


class _Best:
    """The best that one decision has found. A shortfall may be only a guess, with no lobby."""

    def __init__(self) -> None:
        self.shortfall = math.inf
        self.lobby: Lobby | None = None
        self.tolls: dict[Request, float] = {}  # of all who could be in it

    def note(self, proposal: Proposal, bids: list[Bid]) -> None:
        if proposal.shortfall < self.shortfall:
            self.shortfall, self.lobby = proposal.shortfall, proposal.lobby
            if self.shortfall <= 0:
                self.tolls = {bid.request: bid.toll * bid.request.size for bid in bids}


class SeatsAdaptive(SeatsPolicy[Bid]):
    def __init__(self, referee: Referee, decisions: Decisions) -> None:
        super().__init__(referee, decisions)
        self._values = SeatValues(referee.format, decisions, self._benches)
        self._rests_until: dict[Bid, float] = {}

    def learn(self, request: Request, now: float) -> None:
        self._values.learn(request, now)

    def join(self, request: Request, now: float) -> None:
        bid = self._joining_ticket(request, now)
        self._keep(bid)
        self._decide(bid, now)

    def arrive(self, request: Request, now: float) -> None:
        bid = self._values.learn(request, now)
        self._keep(bid)
        self._decide(bid, now)

    def rivals_of(self, request: Request) -> float:
        return 0.0 if request.backfill is not None else self._values.lines.excess_of(request)

    def is_giving_up_on(self, request: Request, now: float) -> bool:
        bid = self._tickets.get(request)
        return bid is not None and self._values.is_surplus(bid)

    def dismantle(self) -> Iterator[None]:
        return chain(super().dismantle(), self._values.dismantle())

    def _new_ticket(self, request: Request, now: float) -> Bid:
        return Bid(request, now)

    def _joining_ticket(self, request: Request, now: float) -> Bid:
        return self._values.bid_of(request, now)

    def _reach(self, bid: Bid) -> float:
        return bid.value

    def _let_go(self, bid: Bid) -> Request:
        self._values.lines.remove(bid)
        self._rests_until.pop(bid, None)
        return super()._let_go(bid)

    def _last_bargain(self, bid: Bid, is_flush: bool, now: float) -> Bargain[Bid]:
        brief = Brief(self._referee, now)
        return LastOffers(brief, self._benches, self._values, None if is_flush else bid)

    def _is_spoilt(self, lobby: Lobby, now: float) -> bool:
        return self._spoiler_of(lobby, now) is not None

    def _review(self, bid: Bid, now: float) -> None:
        self._values.revalue(bid, now)
        self._decide(bid, now)

    def _decide(self, bid: Bid, now: float) -> None:
        values = self._values
        values.stand_in_line(bid)
        gives_up_at = self._once_clearable(bid.request, values.gives_up_at(bid, now))
        # One of a surplus has seniors who would do as well, unless a rule stands in their way.
        is_surplus, is_over = values.is_surplus(bid), gives_up_at <= now
        looks = self._format.limits_lobbies if is_surplus else not is_over
        best = self._search(bid, now) if looks else _Best()
        if best.lobby is None or best.shortfall > 0:
            if is_over:
                self._give_up(bid, not is_surplus, now)
            else:
                self._timers.set(bid, self._next_review(bid, best.shortfall, gives_up_at, now))
            return
        self._start(self._with_seniors(best.lobby, best.tolls, now), now)
        if bid.is_indexed:  # a senior has taken its seat
            self._timers.set(bid, now)

    def _give_up(self, bid: Bid, has_a_last_chance: bool, now: float) -> None:
        line_up = self._last_line_up(bid, False, now) if has_a_last_chance else None
        if line_up is not None:
            self._decisions.match(line_up, now)
            return
        if bid.request.backfill is None:
            self._values.pace.clears.count_clear()
        self._clear(bid, now)

    def _next_review(self, bid: Bid, shortfall: float, gives_up_at: float, now: float) -> float:
        shortfall = max(shortfall, _LEAST_SHORTFALL * self._players * bid.value)
        if not (self._will_take_fewer(bid, now) and self._benches.could_seat(bid)):
            return self._values.next_review(bid, shortfall, gives_up_at, now)
        due = self._values.next_review(bid, min(shortfall, bid.value), gives_up_at, now)
        return sooner(due, bid.request.clearable_at(), now)

    def _will_take_fewer(self, bid: Bid, now: float) -> bool:
        """Whether time alone will let it start with fewer than now."""
        if not self._seats.may_be_short or bid.request.backfill is not None:
            return False
        return self._least_for(bid) > self._seats.min_players or now < bid.request.clearable_at()

    def _least_for(self, bid: Bid) -> int:
        return max(self._seats.min_players, bid.holds_out_for - self._values.market.vacancies())

    def _search(self, bid: Bid, now: float) -> _Best:
        best, brief = _Best(), Brief(self._referee, now)
        brief.tariffs, brief.least = self._values.market.tariffs, self._least_for(bid)
        if brief.least > self._seats.min_players:  # they would start it at their next review
            for other in self._benches.neighbours(bid, _NEIGHBOURS, self._penalty):
                brief.least = min(brief.least, self._least_for(other))
        may_be_stuck = self._format.limits_lobbies or bid.overdue_value(now) >= bid.value
        brief.is_thorough = may_be_stuck and not self._will_take_fewer(bid, now)
        offers = Offers(brief, self._benches, self._values)
        if now < self._rests_until.get(bid, now):
            best.shortfall = ROUNDING
        else:
            self._search_around(bid, offers, best, now)
        games = self._benches.games_for(bid, self._format.dearest_pair)
        shortfalls = [(self._least_for_game(g, bid, offers), at) for at, g in enumerate(games)]
        for shortfall, at in sorted(shortfalls)[:_MOST_GAMES]:
            if shortfall <= 0 and (proposal := self._refill(games[at], bid, offers, now)):
                best.note(proposal, [])
            elif shortfall > 0:
                best.shortfall = min(best.shortfall, shortfall)
        return best

    def _search_around(self, seed: Bid, offers: Offers, best: _Best, now: float) -> None:
        """Once a plan has given a lawful lobby, it tries only those that look as if they pay."""
        radius = math.inf  # with no penalty, one who sees no lobby does not look again
        if self._penalty != math.inf:
            radius = sight_of(seed, self._benches.players / self._players, now)
        if not self._is_worth_a_search(seed, offers.brief.least, radius, now):
            return
        has_tried = False
        for plan in self._plans(seed, offers, radius, now):
            if best.shortfall != math.inf and (plan is None or plan.promise > 0):
                return
            if plan is not None:
                self._try_among(seed, plan.adopt(), offers, best, now)
                has_tried = True
                if best.shortfall > 0 and self._players > MOST_FOR_SWAPS:
                    self._let_rest(seed, plan.takers, now)
            if best.shortfall <= 0:
                return
        if has_tried and best.shortfall == math.inf and offers.brief.is_thorough:
            has_seen_all = radius == math.inf and not self._format.choices
            if has_seen_all or not self.could_start(seed.request, now):
                self._stuck.add(seed.request)

    def _is_worth_a_search(self, seed: Bid, least: int, radius: float, now: float) -> bool:
        """Every lobby needs a player of the scarce role, so only those and newcomers search."""
        benches, request = self._benches, seed.request
        role = benches.scarce_role(least) if request.backfill is None else None
        if role is None or self._penalty == math.inf:
            return request not in self._stuck  # or else a newcomer's search will find it
        looks = benches.players_for(role, request) > 0 or seed.joined == now
        return looks and not benches.lacks(role, seed, least, radius)

    def _let_rest(self, seed: Bid, takers: list[Bid], now: float) -> None:
        """The players of a large lobby would each find about the same one, so they pause."""
        are_few = self._benches.players < 2 * self._players
        for bid in takers[: self._players]:
            if are_few or bid.distance <= reach_of(seed, now) + reach_of(bid, now):
                self._rests_until[bid] = now + _REST * reach_of(bid, now) / bid.haste

    def _try_among(
        self, seed: Bid, takers: list[Bid], offers: Offers, best: _Best, now: float
    ) -> None:
        if (guess := least_shortfall(seed, takers, offers)) > 0:
            best.shortfall = min(best.shortfall, guess)
            return
        for _ in range(self._most_spoilers + 1):
            proposal = self._proposal(seed, takers, offers)
            if proposal is None:
                return
            self._note_search(seed, proposal.lobby)
            spoiler = None if proposal.shortfall > 0 else self._spoiler_of(proposal.lobby, now)
            if spoiler is None:
                best.note(proposal, [seed, *takers])
            if spoiler is None or spoiler is seed.request:
                return
            takers = [other for other in takers if other.request is not spoiler]

    def _least_for_game(self, game: Bid, newcomer: Bid, offers: Offers) -> float:
        """A quick guess at the shortfall. The game's `distance` is from the newcomer."""
        size = newcomer.request.size
        self._values.revalue(game, offers.brief.now)  # or a junior's fresher value could win
        offered = offers.offer_of_game(game, size) + size * offers.offer_of(newcomer)
        return size * SPREAD * (game.distance - game.toll) + game.toll - offered

    def _spoiler_of(self, lobby: Lobby, now: float) -> Request | None:
        if lobby.requests[0].backfill is not None:
            return None
        return self._values.spoiler_of(lobby, self._tickets, now)

    def _with_seniors(self, lobby: Lobby, tolls: dict[Request, float], now: float) -> Lobby:
        if not tolls or len(lobby.requests) > MOST_FOR_SWAPS:
            return lobby
        if self._players == 2 == len(lobby.requests) and not self._format.choices:
            # The seed's rivals wait because they cannot meet it, so only its partner sees them.
            for rival in self._near(self._tickets[lobby.requests[1]], _RIVALS, now):
                tolls.setdefault(rival.request, 0.0)
        return with_seniors(lobby, tolls, lobby.prices(), MOST_LEEWAY * self._penalty, now)
