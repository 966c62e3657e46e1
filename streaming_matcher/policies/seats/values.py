"""What a wait is worth where roles may be scarce, a match may start short, or a game asks."""

import math
from typing import Final

from streaming_matcher.model.format import Format
from streaming_matcher.model.line_up import Teams
from streaming_matcher.model.request import Member, Request
from streaming_matcher.policies.adaptive.bid import LONGEST_WAIT, Bid
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.seats.benches import Benches
from streaming_matcher.policies.seats.lines import Lines
from streaming_matcher.policies.seats.market import Market
from streaming_matcher.policies.teams.values import Values

# All but the last were set on other draws of the traffic in load_tests/seats.py.
_FOR_ROLES: Final = 1.7  # Times the value, since not everyone near will do. Measured.
_FOR_SHORT: Final = 1.4  # The same, where to wait is to risk an empty seat. Measured.
_COST_OF_FULL: Final = 2.8  # Values. Derived as 2 for solo players; measured with parties.
_EVIDENCE: Final = 0.05  # Of a wait, added to that, since it hints at a slower pool. Measured.
_FOR_A_GAME: Final = 1.5  # Times the value of waiting for one player. Measured: 1 to 3 do alike.
_SHARE_OF_LACK: Final = 0.75  # Of the time until a role is complete, that others wait. Flat.
_MANY_LOBBIES: Final = 10  # By judgement: so many wait in vain before a surplus is believed.


class SeatValues(Values):
    """A game's value is for each seat that is filled. It teaches nothing."""

    def __init__(self, format: Format, decisions: Decisions, benches: Benches[Bid]) -> None:
        super().__init__(format, decisions, benches)
        self.market = Market(format)
        self.lines = Lines(format, benches)
        self._benches = benches
        self._seats = format.seats
        self._has_roles = len(format.seats.roles) > 1
        self._scale = (
            _FOR_ROLES if self._has_roles else _FOR_SHORT if self._seats.may_be_short else 1.0
        )

    def learn(self, request: Request, now: float) -> Bid:
        if request.backfill is not None:
            return self.bid_of(request, now)
        bid = super().learn(request, now)
        for member in request.members if self._has_roles else ():
            player, gap = self._seats.repertoire_of(member), self.pace.gap_between_players()
            wait = self._benches.players * gap / 2  # the mean, by Little's law
            self.market.arrive(player, max(self.typical(), wait), gap)
        return bid

    def for_empty_seats(self, bid: Bid) -> float:
        """Each player's share of the empty seats' cost, in the match that it holds out for."""
        players = bid.holds_out_for or self._players
        return self._seats.empty_seat_penalty * (self._players - players) / players

    def imbalance_of(self, game: Request) -> float:
        """The price of its teams' present imbalance, which is not its newcomers' doing."""
        nobody: Teams = [[] for _ in range(self._seats.teams)]
        return self._prices.imbalance_weight * self._prices.imbalance(nobody, game)

    def stand_in_line(self, bid: Bid) -> None:
        """Puts it in the lines of its roles, unless those have a surplus."""
        if self._has_roles and bid.request.backfill is None and not self.lines.has(bid):
            gap = self.pace.gap_between_players()
            self.lines.admit(bid, self.lines.longest(gap, self.market.flow, self.typical()))

    def gives_up_at(self, bid: Bid, now: float) -> float:
        if self.is_surplus(bid):  # the more there are, the less likely it is only a dip
            doubt = 1 / (1 + self.lines.refused / (_MANY_LOBBIES * self._players)) ** 2
            return bid.joined + min(doubt, self.pace.clears.benefit_of_doubt()) * self._penalty
        if bid.request.backfill is None:
            return super().gives_up_at(bid, now)
        # Its players are not kept from playing, so it tries for a while even in a dead pool.
        return bid.joined + self._penalty * (1.0 if self.is_hopeless(bid, now) else LONGEST_WAIT)

    def is_hopeless(self, bid: Bid, now: float) -> bool:
        if bid.request.backfill is not None:
            return self.pace.gap_between_players() >= self._penalty * bid.share
        penalty, players = self._penalty - self.for_empty_seats(bid), bid.holds_out_for
        if self.is_surplus(bid) or self._is_too_slow(bid, players or self._players, penalty, now):
            return True
        return self._is_too_far(bid, self._scale * penalty - self._price_of_roles(bid.request))

    def is_surplus(self, bid: Bid) -> bool:
        return self._has_roles and bid.is_indexed and self.lines.has_refused(bid)

    def _for_its_lobby(self, bid: Bid, value: float, now: float) -> float:
        elasticity = self._arrivals.elasticity()
        if bid.request.backfill is not None:
            return _FOR_A_GAME * value * math.pow(self._players - 1, -elasticity)
        if self._seats.may_be_short:
            full = _COST_OF_FULL * value + _EVIDENCE * bid.waited(now)
            bid.holds_out_for = self._best_size(full, elasticity)
            value *= math.pow((bid.holds_out_for - 1) / (self._players - 1), elasticity)
        return self._scale * value

    def _best_size(self, full: float, elasticity: float) -> int:
        """The size of match that costs each player least, where a full one would cost `full`.

        Each player fewer saves the same wait. In a quiet pool, where this matters, that is exact.
        """
        best, least, seats = self._players, full, self._seats
        for players in range(self._players - 1, seats.min_players - 1, -1):
            cost = full * (1 - elasticity * (self._players - players) / (self._players - 1))
            cost += seats.empty_seat_penalty * (self._players - players) / players
            if cost > least:
                break
            best, least = players, cost
        return best

    def _with_own_spread(self, value: float, request: Request) -> float:
        """A game's newcomer is at least about as far from its players as the most central is."""
        if request.backfill is None:
            return super()._with_own_spread(value, request)
        prices = self._prices.among(len(request.members) + 1)
        return value + prices.spread_between(request.members, (Member(request.point),))

    def _wait_to_fill(self, bid: Bid, players: int) -> float:
        """The wait for enough players, or for the slowest role if that is longer."""
        wait, seats = super()._wait_to_fill(bid, players), self._seats
        gap, spare = self.pace.gap_between_players() / bid.share, self._players - seats.min_players
        for role, count in enumerate(self._benches.accepting if self._has_roles else []):
            lack = seats.teams * seats.role_seats[role] - spare - math.ceil(count * bid.share)
            wait = max(wait, _SHARE_OF_LACK * lack * gap / self.market.share_of(role))
        return wait

    def _price_of_roles(self, request: Request) -> float:
        """The mean for its players, with tariffs. It is negative for a scarce role."""
        total = 0.0
        for member in request.members:
            own = self._seats.repertoire_of(member)
            total += min(own.least, own.cheapest_with(self.market.tariffs))
        return total / request.size
