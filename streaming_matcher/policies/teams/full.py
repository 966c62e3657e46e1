"""What the policies for plain teams share: finding the best full lobby around one request."""

import math
from abc import abstractmethod

from streaming_matcher.model.line_up import LineUp
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import LAST_CHANCE_SHARE, Decisions
from streaming_matcher.policies.teams.base import LAST_CHANCES, MOST_CANDIDATES, LobbyPolicy
from streaming_matcher.policies.teams.lobby import Lobby
from streaming_matcher.policies.teams.plans import Appraiser, Plans
from streaming_matcher.policies.teams.search import Search
from streaming_matcher.policies.teams.sizes import PartnersBySize, sizes_add_up
from streaming_matcher.policies.ticket import T


class TeamPolicy(LobbyPolicy[T]):
    def __init__(self, referee: Referee, decisions: Decisions) -> None:
        super().__init__(referee, decisions, PartnersBySize(referee))

    @abstractmethod
    def fill(self, ticket: T, near: list[T], now: float) -> Lobby:
        """A lobby of the ticket and those near it, which is full unless that proved impossible."""

    @abstractmethod
    def _appraiser(self, now: float) -> Appraiser[T]: ...

    def could_start(self, request: Request, now: float) -> bool:
        ticket = self._tickets.get(request) or self._new_ticket(request, now)
        return self._best_lobby(ticket, now) is not None

    def _may_have_a_lobby(self, ticket: T) -> bool:
        """A quick test, so that a queue that cannot fill a lobby costs little."""
        are_all_stuck = ticket.is_indexed and len(self._stuck) == len(self._tickets)
        return not are_all_stuck and self._sizes.could_seat(ticket)

    def _best_lobby(self, ticket: T, now: float) -> Lobby | None:
        lobbies = self._lobbies(ticket, 1, now)
        return lobbies[0] if lobbies else None

    def _lobbies(self, ticket: T, count: int, now: float) -> list[Lobby]:
        """Up to `count` lawful lobbies, at any price. Only choices can give more than one."""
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
            farther = self._near(ticket, min(players, MOST_CANDIDATES), now)
            if len(farther) <= len(near):
                break
            near = farther
        return None

    def _last_line_up(self, ticket: T, is_flush: bool, now: float) -> LineUp | None:
        for lobby in sorted(self._lobbies(ticket, LAST_CHANCES, now), key=Lobby.price):
            if self._is_worth_it(lobby, is_flush, now):
                self._let_go_all(lobby)
                return lobby.line_up()
        return None

    def _is_worth_it(self, lobby: Lobby, is_flush: bool, now: float) -> bool:
        """Whether it beats clearing its first request, whose last chance this is."""
        size = lobby.requests[0].size
        penalties = size + LAST_CHANCE_SHARE * (self._players - size)
        return lobby.price() <= penalties * self._penalty
