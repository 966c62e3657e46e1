"""The cost of a lobby that starts as soon as it may. Infinite where it is not allowed."""

from typing import NamedTuple

import numpy as np

from streaming_matcher.model.cost import cost_of_waiting
from streaming_matcher.model.line_up import LineUp, Teams, in_teams
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.model.wishes import price_of_sharing
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.policies.seats.dealing import Hand, deal
from streaming_matcher.policies.teams.blocks import block_of
from streaming_matcher.policies.teams.packing import pack
from streaming_matcher.policies.teams.splitting import split


class Lobby(NamedTuple):
    cost: float
    indexes: list[int]  # of its requests
    teams: list[int | None]  # of each of those. A backfill is on none.


class PlainCosts:
    """For plain teams: a lobby starts as its last request arrives, and is split afresh."""

    def __init__(self, traffic: Traffic) -> None:
        self.players_priced = 0
        self._requests = traffic.requests
        self._leaves = np.minimum(
            traffic.departures, traffic.arrivals + traffic.each("max_wait")
        ).tolist()
        self._format = traffic.format
        self._seats, self._prices = traffic.format.seats, traffic.format.prices
        self._referee = Referee(traffic.format)

    def at_least(self, lobby: Lobby) -> float:
        """A quick lower bound."""
        self.players_priced += self._seats.players
        requests = [self._requests[index] for index in lobby.indexes]
        start = self._start(requests)
        if any(self._leaves[index] < start for index in lobby.indexes):
            return np.inf
        waits = sum(cost_of_waiting(request, start) for request in requests)
        options = price_of_sharing([each.wishes for each in requests]) if requests[0].wishes else 0
        return waits + self._for_the_players(requests) + options

    def priced(self, lobby: Lobby) -> Lobby:
        requests, seats = [self._requests[index] for index in lobby.indexes], self._seats
        sizes = [request.size for request in requests]
        counts = tuple(sizes.count(size + 1) for size in range(seats.team_size))
        packing = pack(seats.teams, counts, (0,) * seats.team_size)
        if packing is None or self.at_least(lobby) == np.inf:
            return lobby._replace(cost=np.inf)
        blocks = [block_of(request, self._prices) for request in requests]
        return self._as_played(lobby, in_teams(split(blocks, packing, self._prices)))

    def _start(self, requests: list[Request]) -> float:
        return max(request.timestamp for request in requests)

    def _for_the_players(self, requests: list[Request]) -> float:
        """The part of the cost that depends only on who plays."""
        return self._prices.spread_within(tuple(m for r in requests for m in r.members))

    def _as_played(self, lobby: Lobby, line_up: LineUp) -> Lobby:
        start = self._start(list(line_up.requests))
        if not self._referee.allows(line_up, start):
            return lobby._replace(cost=np.inf)
        team_of = {each: number for number, team in enumerate(line_up.teams()) for each in team}
        teams = [team_of.get(self._requests[index]) for index in lobby.indexes]
        return Lobby(self._prices.cost_of_match(line_up, start).total(), lobby.indexes, teams)


class SeatsCosts(PlainCosts):
    """With seats: a lobby's `teams` must be able to seat it, and are dealt again if cheaper."""

    def __init__(self, traffic: Traffic) -> None:
        super().__init__(traffic)
        # Or one could meet their own next request, or a game be filled beside its next backfill.
        self._leaves = np.minimum(self._leaves, np.nextafter(traffic.departures, -np.inf)).tolist()

    def priced(self, lobby: Lobby) -> Lobby:
        teams: Teams = [[] for _ in range(self._seats.teams)]
        game = None
        for index, team in zip(lobby.indexes, lobby.teams, strict=True):
            if team is None:
                game = self._requests[index]
            else:
                teams[team].append(self._requests[index])
        line_up = in_teams(teams, game)
        if self.at_least(lobby) == np.inf or line_up.cast(self._seats).price == np.inf:
            return lobby._replace(cost=np.inf)
        dealt = in_teams(deal(self._hands(line_up), game, self._format), game)
        both = self._as_played(lobby, line_up), self._as_played(lobby, dealt)
        return min(both, key=lambda each: each.cost)

    def _start(self, requests: list[Request]) -> float:
        start = super()._start(requests)
        if self._empty_seats(requests):
            oldest = min(request.timestamp for request in requests)
            return max(start, *(r.clearable_at() for r in requests if r.timestamp == oldest))
        return start

    def _for_the_players(self, requests: list[Request]) -> float:
        roster = tuple(m for r in requests if r.backfill is not None for m in r.members)
        members = tuple(m for r in requests if r.backfill is None for m in r.members)
        prices = self._prices.among(len(members) + len(roster))
        spread = prices.spread_within(members) + prices.spread_between(roster, members)
        return spread + self._seats.empty_seat_penalty * self._empty_seats(requests)

    def _empty_seats(self, requests: list[Request]) -> int:
        if any(request.backfill is not None for request in requests):
            return 0
        return self._seats.players - sum(request.size for request in requests)

    def _hands(self, line_up: LineUp) -> list[Hand]:
        hands, seats = [], self._seats
        for number, team in enumerate(line_up.teams()):
            for request in team:
                hand = Hand(block_of(request, self._prices), number)
                hand.roles = line_up.cast(seats).roles[request]
                hand.is_indifferent = all(
                    seats.repertoire_of(member).is_indifferent for member in request.members
                )
                hands.append(hand)
        return hands
