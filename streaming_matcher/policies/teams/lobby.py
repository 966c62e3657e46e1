"""A lobby in the making.

Invariant: those who are in it, with some of the candidates that are left, can fill every team.
"""

import math

from streaming_matcher.model.cost import Prices
from streaming_matcher.model.line_up import LineUp, Teams, in_teams
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Members, Request
from streaming_matcher.policies.teams.blocks import Block, block_of
from streaming_matcher.policies.teams.packing import Packing, pack
from streaming_matcher.policies.teams.splitting import split


class Candidate:
    """`price` is a policy's own measure. The cheapest candidate who fits is taken next."""

    __slots__ = ("credit", "members", "offer", "price", "request", "role_price", "size", "spread")

    def __init__(self, request: Request, price: float, offer: float = 0.0) -> None:
        self.request = request
        self.price = price
        self.offer = offer
        self.credit = 0.0  # for a head start, which wins a seat but pays for nothing
        self.spread = 0.0  # that each of its players would add to those taken so far
        self.role_price = 0.0  # that each of them would add, as last quoted
        self.members = request.members
        self.size = request.size


def members_of(candidates: list[Candidate]) -> Members:
    return tuple([member for candidate in candidates for member in candidate.members])


class Lobby:
    def __init__(self, referee: Referee, candidates: list[Candidate]) -> None:
        self.candidates = candidates
        self.requests: list[Request] = []
        self.room = referee.format.seats.players
        self._referee = referee
        self._format = referee.format
        self._blocks: list[Block] = []
        self._packing: Packing = ()
        self._teams: Teams | None = None
        self._open_places: list[int] = []  # the sizes in `_packing` that nobody has taken

    def take_cheapest(self) -> Request | None:
        """Admits the cheapest candidate who fits, and returns it. None once none fits."""
        while self.candidates:
            best, price = 0, self.candidates[0].price
            for at, candidate in enumerate(self.candidates):
                if candidate.price < price:
                    best, price = at, candidate.price
            cheapest = self.candidates.pop(best)
            if self.admit(cheapest.request):
                return cheapest.request
        return None

    def admit(self, request: Request) -> bool:
        referee = self._referee
        block = block_of(request, self._format.prices)
        blocks, left = [*self._blocks, block], self.candidates
        if self._format.pair_rules:
            blocks = _with_teammates_joined(self._blocks, block, referee)
            left = [each for each in left if referee.may_meet(request, each.request)]
        is_as_planned = len(left) == len(self.candidates) and blocks[-1] is block
        if is_as_planned and block.size in self._open_places:
            self._open_places.remove(block.size)
        elif not self._plan(blocks, left):
            if is_as_planned:  # then no other of its size will ever fit
                self.candidates = [each for each in left if each.size != block.size]
            return False
        self._blocks, self.candidates = blocks, left
        self.requests.append(request)
        self.room -= block.size
        return True

    def fill_by_price(self) -> None:
        while self.room and self.take_cheapest() is not None:
            pass

    def with_swap(self, at: int, newcomer: Request) -> "Lobby | None":
        """A copy of this full lobby with a newcomer of the same size in one place, if lawful."""
        requests = [*self.requests[:at], newcomer, *self.requests[at + 1 :]]
        other = Lobby(self._referee, [])
        if not self._format.limits_lobbies:  # then the plan still holds
            other.requests, other.room, other._packing = requests, 0, self._packing
            block = block_of(newcomer, self._format.prices)
            other._blocks = [*self._blocks[:at], block, *self._blocks[at + 1 :]]
        else:
            other.candidates = [Candidate(request, 0.0) for request in requests]
            other.fill_by_price()
        return other if other.is_lawful() else None

    def teams(self) -> Teams:
        """Splits it into teams. It must be full."""
        if self._teams is None:
            self._teams = split(self._blocks, self._packing, self._format.prices)
        return self._teams

    def line_up(self) -> LineUp:
        return in_teams(self.teams())

    def members(self) -> Members:
        return tuple([member for request in self.requests for member in request.members])

    def price(self) -> float:
        """Its whole cost but for the waits."""
        return self._format.prices.cost_of_teams(self.line_up()).total()

    def prices(self) -> Prices:
        """The prices for a match of its size."""
        return self._format.prices

    def price_of_roles(self) -> float:
        return 0.0

    def price_of_recasting(self, at: int, newcomer: Request) -> float:
        """About what a swap would add to the price of its roles."""
        return 0.0

    def price_of_seating(self) -> float:
        return self.price_of_imbalance() + self.price_of_roles()

    def price_of_imbalance(self) -> float:
        prices = self._format.prices
        return prices.imbalance_weight * prices.imbalance(self.teams())

    def is_lawful(self) -> bool:
        prices = self._format.prices
        has_limit = prices.greatest_gap != math.inf
        return not self.room and (not has_limit or prices.are_even_enough(self.teams()))

    def seat(self, teams: Teams, first: Request) -> None:
        """Fills an empty lobby from lawful teams. It keeps those only if its own split is not."""
        others = [request for team in teams for request in team if request is not first]
        self.candidates = [Candidate(request, 0.0) for request in [first, *others]]
        self.fill_by_price()
        if not self.is_lawful():
            self.requests, self.room, self._teams = [first, *others], 0, teams

    def _plan(self, blocks: list[Block], candidates: list[Candidate]) -> bool:
        seats = self._format.seats
        required, optional, room = [0] * seats.team_size, [0] * seats.team_size, seats.players
        for block in blocks:
            if block.size > seats.team_size:
                return False
            required[block.size - 1] += 1
            room -= block.size
        for candidate in candidates:
            if (optional[candidate.size - 1] + 1) * candidate.size <= room:
                optional[candidate.size - 1] += 1
        packing = pack(seats.teams, tuple(required), tuple(optional))
        if packing is None:
            return False
        self._packing, self._open_places = packing, [size for team in packing for size in team]
        for block in blocks:
            self._open_places.remove(block.size)
        return True


def _with_teammates_joined(blocks: list[Block], new: Block, referee: Referee) -> list[Block]:
    """Those who may not be opponents must be on one team."""
    newcomer, apart = new.requests[0], []
    for block in blocks:
        if not all(referee.may_oppose(newcomer, request) for request in block.requests):
            new = new.joined_with(block)
        else:
            apart.append(block)
    return [*apart, new]
