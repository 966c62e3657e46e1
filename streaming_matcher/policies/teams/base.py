"""What all policies for teams share: who is near a request, and how a lobby starts."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import Final

from streaming_matcher.model.line_up import LineUp
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.indexed import IndexedPolicy
from streaming_matcher.policies.teams.lobby import Lobby
from streaming_matcher.policies.teams.sizes import PartnersBySize
from streaming_matcher.policies.ticket import T

# Players, where rules spoil the nearest ones. By judgement: it bounds one decision's work.
MOST_CANDIDATES: Final = 400
_MORE_FOR_CHOICES: Final = 2  # Times as many are looked at, since a plan leaves some out. Flat.
# Seats that one decision fills again, without an outlier. By judgement: it bounds the work.
_MOST_REFILLED: Final = 300
LAST_CHANCES: Final = 3  # Lobbies, under as many plans, that are compared. By judgement.


class LobbyPolicy(IndexedPolicy[T]):
    def __init__(self, referee: Referee, decisions: Decisions, sizes: PartnersBySize[T]) -> None:
        super().__init__(referee, decisions, sizes)
        self._sizes = sizes
        self._prices = referee.format.prices
        self._players = referee.format.seats.players
        self._most_spoilers = _MOST_REFILLED // self._players
        # Those who have found no lawful lobby. A new one would have a newcomer in it, so there is
        # none while this holds everyone.
        self._stuck: set[Request] = set()

    @abstractmethod
    def _last_line_up(self, ticket: T, is_flush: bool, now: float) -> LineUp | None:
        """A match that beats clearing the ticket, if any. Its requests have left the policy."""

    def last_chance(self, request: Request, now: float) -> LineUp | None:
        return self._last_line_up(self._new_ticket(request, now), False, now)

    def reconsider(self, request: Request, now: float) -> None:
        self._stuck.discard(request)
        super().reconsider(request, now)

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
        """Ever longer lists of those near it, to make plans of. Each `distance` is without toll."""
        players, known = _MORE_FOR_CHOICES * players, -1
        while len(near := self._near(ticket, players, now, radius)) > known:
            for other in near:
                other.distance -= other.toll
            yield near
            if sum([other.request.size for other in near]) < players:
                return
            players, known = min(5 * players, max(players, MOST_CANDIDATES)), len(near)

    def _note_search(self, ticket: T, found: Lobby | None) -> None:
        if found is None and self._format.limits_lobbies:
            self._stuck.add(ticket.request)
        elif found is not None and self._stuck:
            self._stuck.difference_update(found.requests)

    def _start(self, lobby: Lobby, now: float) -> None:
        self._let_go_all(lobby)
        self._decisions.match(lobby.line_up(), now)

    def _let_go_all(self, lobby: Lobby) -> None:
        for request in lobby.requests:
            if request in self._tickets:  # one at its last chance is not
                self._let_go(self._tickets[request])
