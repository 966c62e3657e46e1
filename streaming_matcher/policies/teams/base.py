"""What the team policies share: finding the best lobby around one request."""

from abc import abstractmethod
from typing import Final

from streaming_matcher.model.line_up import LineUp, Teams, in_teams
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import LAST_CHANCE_SHARE, Decisions
from streaming_matcher.policies.indexed import IndexedPolicy
from streaming_matcher.policies.teams.lobby import Lobby
from streaming_matcher.policies.teams.sizes import PartnersBySize
from streaming_matcher.policies.ticket import T

# Players, where rules spoil the nearest ones. By judgement: it bounds one decision's work.
_MOST_CANDIDATES: Final = 400


class TeamPolicy(IndexedPolicy[T]):
    def __init__(self, referee: Referee, decisions: Decisions) -> None:
        self._sizes: PartnersBySize[T] = PartnersBySize(referee)
        super().__init__(referee, decisions, self._sizes)
        self._prices = referee.format.prices
        self._players = referee.format.seats.players

    @abstractmethod
    def fill(self, ticket: T, near: list[T], now: float) -> Lobby:
        """A lobby of the ticket and those near it, which is full unless that proved impossible."""

    def last_chance(self, request: Request, now: float) -> LineUp | None:
        return self._last_line_up(self._new_ticket(request, now), now)

    def _match_at_last(self, ticket: T, now: float) -> bool:
        line_up = self._last_line_up(ticket, now)
        if line_up is not None:
            self._decisions.match(line_up, now)
        return line_up is not None

    def _near(self, ticket: T, players: int) -> list[T]:
        return self._sizes.nearest(ticket, players, self._format.radius)

    def _lobby_around(self, ticket: T, near: list[T], now: float) -> Lobby | None:
        """Those who may meet the ticket may still not meet each other, so it can look farther."""
        players, has_rules = self._players, bool(self._format.rules)
        while (lobby := self.fill(ticket, near, now)).room:
            players *= 3
            farther = self._near(ticket, min(players, _MOST_CANDIDATES)) if has_rules else near
            if len(farther) <= len(near):
                return None
            near = farther
        return lobby

    def _last_line_up(self, ticket: T, now: float) -> LineUp | None:
        lobby = self._lobby_around(ticket, self._near(ticket, self._players), now)
        if lobby is None:
            return None
        line_up, size = in_teams(lobby.teams()), ticket.request.size
        spared = self._penalty * (size + LAST_CHANCE_SHARE * (self._players - size))
        if self._prices.cost_of_match(line_up, now).distance > spared:
            return None
        self._let_go_all(lobby)
        return line_up

    def _start(self, lobby: Lobby, teams: Teams, now: float) -> None:
        self._let_go_all(lobby)
        self._decisions.match(in_teams(teams), now)

    def _let_go_all(self, lobby: Lobby) -> None:
        for request in lobby.requests:
            if request in self._tickets:  # one at its last chance is not
                self._let_go(self._tickets[request])
