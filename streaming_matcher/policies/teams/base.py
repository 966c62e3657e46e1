"""What the team policies share: finding the best lobby around one request."""

from abc import abstractmethod
from typing import Final, cast

from streaming_matcher.policies.base import Outcomes
from streaming_matcher.policies.cost_model import LAST_CHANCE_SHARE, CostModel
from streaming_matcher.policies.indexed import IndexedPolicy, Ticket
from streaming_matcher.policies.teams.cost import LobbyCost, Teams
from streaming_matcher.policies.teams.lobby import Lobby, TeamOutcomes
from streaming_matcher.policies.teams.size_index import SizeIndex
from streaming_matcher.request import Request
from streaming_matcher.spaces.index import IndexedPoint
from streaming_matcher.timers.queue import NEVER

_MOST_CANDIDATES: Final = 400  # players, where rules spoil the nearest ones


class TeamPolicy(IndexedPolicy):
    def __init__(self, model: CostModel, outcomes: Outcomes) -> None:
        super().__init__(model, outcomes)
        self._cost = LobbyCost(model)
        self._players = self._cost.shape.players()
        self._pool = cast(TeamOutcomes, outcomes)
        self._rules = self._pool if self._has_rules or model.max_distance != NEVER else None
        self._index = self._sizes = SizeIndex(model, outcomes)

    @abstractmethod
    def fill(self, ticket: Ticket, near: list[IndexedPoint], now: float) -> Lobby:
        """A lobby of the ticket and those near it, which is full unless that proved impossible."""

    def start_last_lobby(self, request: Request, now: float) -> bool:
        """For a removed request that would be cleared otherwise."""
        ticket = Ticket(request, now)
        has_started = self._take_last_chance(ticket, now)
        ticket.place.item = None
        return has_started

    def flush(self, now: float) -> None:
        for ticket in list(self._tickets):
            is_left = ticket in self._tickets and not self._take_last_chance(ticket, now)
            if is_left and self._model.penalty != NEVER:
                self._clear(ticket, now)

    def _near(self, ticket: Ticket, players: int) -> list[IndexedPoint]:
        return self._sizes.nearest(ticket.place, players, self._model.max_distance)

    def _lobby_around(self, ticket: Ticket, near: list[IndexedPoint], now: float) -> Lobby | None:
        """Those who may meet the ticket may still not meet each other, so it can look farther."""
        players = self._players
        while (lobby := self.fill(ticket, near, now)).room:
            players *= 3
            farther = self._near(ticket, min(players, _MOST_CANDIDATES)) if self._rules else near
            if len(farther) <= len(near):
                return None
            near = farther
        return lobby

    def _take_last_chance(self, ticket: Ticket, now: float) -> bool:
        lobby = self._lobby_around(ticket, self._near(ticket, self._players), now)
        if lobby is None:
            return False
        teams, size = lobby.teams(), ticket.request.size()
        spared = self._model.penalty * (size + LAST_CHANCE_SHARE * (self._players - size))
        if self._cost.distance(teams) > spared:
            return False
        self._start(lobby.tickets, teams, now)
        return True

    def _start(self, tickets: list[Ticket], teams: Teams, now: float) -> None:
        for ticket in tickets:
            self._dequeue(ticket)
        self._pool.start(teams, now)
