"""What the team policies share: finding the best lobby around one request."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import Final

from streaming_matcher.model.line_up import LineUp, Teams, in_teams
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import LAST_CHANCE_SHARE, Decisions
from streaming_matcher.policies.indexed import IndexedPolicy
from streaming_matcher.policies.teams.lobby import Lobby
from streaming_matcher.policies.teams.plans import Appraiser, Plans
from streaming_matcher.policies.teams.search import Search
from streaming_matcher.policies.teams.sizes import PartnersBySize, sizes_add_up
from streaming_matcher.policies.ticket import T

# Players, where rules spoil the nearest ones. By judgement: it bounds one decision's work.
_MOST_CANDIDATES: Final = 400
_MORE_FOR_CHOICES: Final = 2  # Times as many are looked at, since a plan leaves some out. Flat.
_LAST_CHANCES: Final = 3  # Lobbies, under as many plans, that are compared. By judgement.


class TeamPolicy(IndexedPolicy[T]):
    def __init__(self, referee: Referee, decisions: Decisions) -> None:
        self._sizes: PartnersBySize[T] = PartnersBySize(referee)
        super().__init__(referee, decisions, self._sizes)
        self._prices = referee.format.prices
        self._players = referee.format.seats.players
        # Those who have found no lawful lobby. A new one would have a newcomer in it, so there is
        # none while this holds everyone.
        self._stuck: set[Request] = set()

    @abstractmethod
    def fill(self, ticket: T, near: list[T], now: float) -> Lobby:
        """A lobby of the ticket and those near it, which is full unless that proved impossible."""

    @abstractmethod
    def _appraiser(self, now: float) -> Appraiser[T]: ...

    def last_chance(self, request: Request, now: float) -> LineUp | None:
        return self._last_line_up(self._new_ticket(request, now), False, now)

    def reconsider(self, request: Request, now: float) -> None:
        self._stuck.discard(request)
        super().reconsider(request, now)

    def could_start(self, request: Request, now: float) -> bool:
        ticket = self._tickets.get(request) or self._new_ticket(request, now)
        return self._best_lobby(ticket, now) is not None

    def _match_at_last(self, ticket: T, now: float) -> bool:
        line_up = self._last_line_up(ticket, True, now)
        if line_up is not None:
            self._decisions.match(line_up, now)
        return line_up is not None

    def _let_go(self, ticket: T) -> Request:
        if self._stuck:
            self._stuck.discard(ticket.request)
        return super()._let_go(ticket)

    def _near(self, ticket: T, players: int, now: float, radius: float = math.inf) -> list[T]:
        return self._sizes.nearest(ticket, players, min(radius, self._format.dearest_pair))

    def _ever_farther(
        self, ticket: T, players: int, radius: float, now: float
    ) -> Iterator[list[T]]:
        """Those near it, for plans, and then more. Their `distance` has no toll in it."""
        players, known = _MORE_FOR_CHOICES * players, -1
        while len(near := self._near(ticket, players, now, radius)) > known:
            for other in near:
                other.distance -= other.toll
            yield near
            if sum([other.request.size for other in near]) < players:
                return
            players, known = min(5 * players, max(players, _MOST_CANDIDATES)), len(near)

    def _may_have_a_lobby(self, ticket: T) -> bool:
        """Cheaply, so that a queue that cannot fill one costs little."""
        are_all_stuck = ticket.is_indexed and len(self._stuck) == len(self._tickets)
        return not are_all_stuck and self._sizes.could_seat(ticket)

    def _note_search(self, ticket: T, found: Lobby | None) -> None:
        if found is None and self._format.limits_lobbies:
            self._stuck.add(ticket.request)
        elif found is not None and self._stuck:
            self._stuck.difference_update(found.requests)

    def _best_lobby(self, ticket: T, now: float) -> Lobby | None:
        lobbies = self._lobbies(ticket, 1, now)
        return lobbies[0] if lobbies else None

    def _lobbies(self, ticket: T, count: int, now: float) -> list[Lobby]:
        """Lawful ones, at any price. Only choices can give more than one."""
        found: list[Lobby] = []
        if not self._may_have_a_lobby(ticket):
            return found
        if not self._format.choices:
            lobby = self._lobby_around(ticket, self._near(ticket, self._players, now), now)
            return found if lobby is None else [lobby]
        plans = Plans(ticket, self._format.seats, self._appraiser(now))
        for near in self._ever_farther(ticket, self._players, math.inf, now):
            for plan in plans.among(near):
                if (lobby := self._lobby_around(ticket, plan.adopt(), now)) is not None:
                    found.append(lobby)
                if len(found) == count:
                    break
            if found:
                break
        return found

    def _lobby_around(self, ticket: T, near: list[T], now: float) -> Lobby | None:
        """Those who may meet the ticket may still not fit each other, so it can look farther."""
        lobby = self.fill(ticket, near, now)
        if lobby.is_lawful():
            return lobby
        players = self._players
        # The nearest hold a lobby's worth of each size, so more would not make the sizes add up.
        while self._format.limits_lobbies and sizes_add_up(self._format.seats, ticket, near):
            search = Search([ticket.request, *[each.request for each in near]], self._referee)
            teams = search.run()
            if teams is not None:
                lobby = Lobby(self._referee, [])
                lobby.seat(teams, ticket.request)
                return lobby
            # It would try the same ones first again. And those farther off belong to no plan.
            if search.has_given_up() or self._format.choices:
                break
            players *= 3
            farther = self._near(ticket, min(players, _MOST_CANDIDATES), now)
            if len(farther) <= len(near):
                break
            near = farther
        return None

    def _last_line_up(self, ticket: T, is_flush: bool, now: float) -> LineUp | None:
        for lobby in sorted(self._lobbies(ticket, _LAST_CHANCES, now), key=Lobby.price):
            if self._is_worth_it(lobby, is_flush, now):
                self._let_go_all(lobby)
                return in_teams(lobby.teams())
        return None

    def _is_worth_it(self, lobby: Lobby, is_flush: bool, now: float) -> bool:
        """For the first in it, who would be cleared otherwise."""
        size = lobby.requests[0].size
        penalties = size + LAST_CHANCE_SHARE * (self._players - size)
        return lobby.price() <= penalties * self._penalty

    def _start(self, lobby: Lobby, teams: Teams, now: float) -> None:
        self._let_go_all(lobby)
        self._decisions.match(in_teams(teams), now)

    def _let_go_all(self, lobby: Lobby) -> None:
        for request in lobby.requests:
            if request in self._tickets:  # one at its last chance is not
                self._let_go(self._tickets[request])
