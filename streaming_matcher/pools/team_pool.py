"""A pool whose matches are lobbies of several teams."""

from itertools import combinations

from streaming_matcher.policies.teams.base import TeamPolicy
from streaming_matcher.policies.teams.cost import LobbyCost, Teams
from streaming_matcher.pools.events import TeamMatch
from streaming_matcher.pools.ledger import Ledger, served
from streaming_matcher.pools.pool import PoolRules
from streaming_matcher.pools.ruled_pool import RuledPool
from streaming_matcher.request import Request
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.index import Index
from streaming_matcher.timers.queue import NEVER


class TeamPool(RuledPool):
    def __init__(self, name: str, rules: PoolRules, ledger: Ledger) -> None:
        self._cost = LobbyCost(rules.model)
        self._is_ruled = rules.model.has_rules() or rules.model.max_distance != NEVER
        super().__init__(name, rules, ledger)

    def may_meet(self, a: Request, b: Request) -> bool:
        """In one lobby. Recent opponents may, as long as they are on one team."""
        return not self._is_ruled or self.meeting.may_share_a_match(a, b)

    def have_met(self, a: Request, b: Request) -> bool:
        return self.meeting.have_met(a, b)

    def partner_index(self, space: Space) -> Index:
        return super().partner_index(space) if self._is_ruled else space.index()

    def start(self, teams: Teams, now: float) -> None:
        members = [(request, number) for number, team in enumerate(teams) for request in team]
        if not self._is_lawful(teams, members):
            raise RuntimeError(f"the policy of pool {self.name!r} broke a limit or a rule")
        members.sort(key=lambda member: (member[0].timestamp, member[0].order))
        numbers: dict[int, int] = {}  # the oldest request is on team 0, and so on
        shown, waits = [], 0.0
        for request, team in members:
            self._finish(request, now)
            shown.append(served(request, now))
            shown[-1].team = numbers.setdefault(team, len(numbers))
            waits += request.size() * (now - request.timestamp)
        spread, imbalance = self._cost.spread(teams), self._cost.imbalance(teams)
        distance = spread + self._cost.imbalance_weight * imbalance
        id, cost = self._ledger.next_id(), waits + distance
        self._ledger.events.append(
            TeamMatch(id, self.name, now, distance, cost, tuple(shown), spread, imbalance)
        )
        for request, _ in members:
            self._ledger.trace(request.trace)
        players: list[list[str]] = []
        if self._model.rematch_after:
            players = [[name for request in team for name in request.players()] for team in teams]
        self._let_go()
        self._remember_opponents(players, now)

    def _is_lawful(self, teams: Teams, members: list[tuple[Request, int]]) -> bool:
        sizes = [sum([request.size() for request in team]) for team in teams]
        if sizes != [self._cost.shape.team_size] * self._cost.shape.teams:
            return False
        return not self._is_ruled or all(
            self.may_meet(a, b) if own == theirs else self.meeting.may_oppose(a, b)
            for (a, own), (b, theirs) in combinations(members, 2)
        )

    def _take_last_chance(self, request: Request, now: float) -> bool:
        assert isinstance(self.policy, TeamPolicy)
        return self.policy.start_last_lobby(request, now)
