"""A lobby in the making.

Invariant: those who are in it, with some of the candidates that are left, can fill every team.
"""

from typing import Protocol

from streaming_matcher.policies.indexed import Ticket
from streaming_matcher.policies.teams.cost import LobbyCost, Teams, points_of
from streaming_matcher.policies.teams.packing import Packing, pack
from streaming_matcher.policies.teams.splitting import Block, split
from streaming_matcher.request import Request


class TeamOutcomes(Protocol):
    """What a pool of teams offers its policy, beyond `Outcomes`."""

    def may_meet(self, a: Request, b: Request) -> bool: ...

    def have_met(self, a: Request, b: Request) -> bool: ...

    def start(self, teams: Teams, now: float) -> None: ...


class Candidate:
    """`price` is a policy's own measure. The cheapest candidate who fits is taken next."""

    __slots__ = ("offer", "points", "price", "size", "spread", "ticket")

    def __init__(self, ticket: Ticket, price: float, offer: float = 0.0) -> None:
        self.ticket = ticket
        self.price = price
        self.offer = offer
        self.spread = 0.0  # that each of its players would add to those taken so far
        self.points = points_of(ticket.request)
        self.size = len(self.points)


class Lobby:
    def __init__(
        self, cost: LobbyCost, candidates: list[Candidate], rules: TeamOutcomes | None
    ) -> None:
        self.candidates = candidates
        self.tickets: list[Ticket] = []
        self.room = cost.shape.players()
        self._cost = cost
        self._rules = rules
        self._blocks: list[Block] = []
        self._packing: Packing = ()
        self._open_places: list[int] = []  # the sizes in `_packing` that nobody has taken

    def take_cheapest(self) -> Ticket | None:
        """None once no candidate fits."""
        while self.candidates:
            best, price = 0, self.candidates[0].price
            for at, candidate in enumerate(self.candidates):
                if candidate.price < price:
                    best, price = at, candidate.price
            cheapest = self.candidates.pop(best)
            if self.admit(cheapest.ticket):
                return cheapest.ticket
        return None

    def admit(self, ticket: Ticket) -> bool:
        request, rules = ticket.request, self._rules
        block = self._block_of(ticket)
        blocks, left = [*self._blocks, block], self.candidates
        if rules is not None:
            blocks = _with_recent_opponents_joined(self._blocks, block, rules)
            left = [each for each in left if rules.may_meet(request, each.ticket.request)]
        is_as_planned = len(left) == len(self.candidates) and blocks[-1] is block
        if is_as_planned and block.size in self._open_places:
            self._open_places.remove(block.size)
        elif not self._plan(blocks, left):
            if is_as_planned:  # then no other of its size will ever fit
                self.candidates = [each for each in left if each.size != block.size]
            return False
        self._blocks, self.candidates = blocks, left
        self.tickets.append(ticket)
        self.room -= block.size
        return True

    def fill_by_price(self) -> None:
        while self.room and self.take_cheapest() is not None:
            pass

    def with_swap(self, at: int, newcomer: Ticket) -> "Lobby | None":
        """Once it is full: another, with a newcomer of the same size, unless rules forbid it."""
        tickets = [*self.tickets[:at], newcomer, *self.tickets[at + 1 :]]
        other = Lobby(self._cost, [], self._rules)
        if self._rules is None:  # then the plan still holds
            other.tickets, other.room, other._packing = tickets, 0, self._packing
            other._blocks = [*self._blocks[:at], self._block_of(newcomer), *self._blocks[at + 1 :]]
        else:
            other.candidates = [Candidate(ticket, 0.0) for ticket in tickets]
            other.fill_by_price()
        return None if other.room else other

    def teams(self) -> Teams:
        """Once it is full."""
        return split(self._blocks, self._packing)

    def _block_of(self, ticket: Ticket) -> Block:
        request = ticket.request
        return Block([request], request.size(), self._cost.strength(request))

    def _plan(self, blocks: list[Block], candidates: list[Candidate]) -> bool:
        shape = self._cost.shape
        required, optional, room = [0] * shape.team_size, [0] * shape.team_size, shape.players()
        for block in blocks:
            if block.size > shape.team_size:
                return False
            required[block.size - 1] += 1
            room -= block.size
        for candidate in candidates:
            if (optional[candidate.size - 1] + 1) * candidate.size <= room:
                optional[candidate.size - 1] += 1
        packing = pack(shape.teams, tuple(required), tuple(optional))
        if packing is None:
            return False
        self._packing, self._open_places = packing, [size for team in packing for size in team]
        for block in blocks:
            self._open_places.remove(block.size)
        return True


def _with_recent_opponents_joined(
    blocks: list[Block], new: Block, rules: TeamOutcomes
) -> list[Block]:
    newcomer, apart = new.requests[0], []
    for block in blocks:
        if any(rules.have_met(newcomer, request) for request in block.requests):
            new = Block(
                new.requests + block.requests, new.size + block.size, new.strength + block.strength
            )
        else:
            apart.append(block)
    return [*apart, new]
