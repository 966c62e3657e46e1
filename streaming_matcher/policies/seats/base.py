"""What the policies with seats share: the lawful lobbies for one request, new or in a game."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import Final

from streaming_matcher.model.line_up import LineUp
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.model.roles import only_role
from streaming_matcher.model.wishes import narrowed
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.seats.bargain import Bargain, Usher
from streaming_matcher.policies.seats.benches import Benches
from streaming_matcher.policies.seats.brief import Brief
from streaming_matcher.policies.seats.draft import Draft
from streaming_matcher.policies.seats.search import search_for
from streaming_matcher.policies.teams.base import LAST_CHANCES, LobbyPolicy
from streaming_matcher.policies.teams.lobby import Lobby
from streaming_matcher.policies.teams.plans import Plan, Plans
from streaming_matcher.policies.teams.swaps import Proposal, best_proposal
from streaming_matcher.policies.ticket import T

_SPARES_FOR_A_GAME: Final = 3  # Players, beyond its open seats, that a game picks from. Flat.
# In a lobby that is improved by swaps. By judgement: in a larger one, one player matters little.
MOST_FOR_SWAPS: Final = 24


class SeatsPolicy(LobbyPolicy[T]):
    def __init__(self, referee: Referee, decisions: Decisions) -> None:
        self._benches: Benches[T] = Benches(referee)
        super().__init__(referee, decisions, self._benches)
        self._seats = referee.format.seats

    @abstractmethod
    def _last_bargain(self, ticket: T, is_flush: bool, now: float) -> Bargain[T]:
        """The offers at the last chance of one who would be cleared otherwise."""

    def could_start(self, request: Request, now: float) -> bool:
        ticket = self._tickets.get(request) or self._new_ticket(request, now)
        return bool(self._last_proposals(ticket, self._last_bargain(ticket, True, now), 1, now))

    def missing_roles(self, request: Request, now: float) -> list[int]:
        """Those left open by a lobby of the nearest who fit each other."""
        ticket = self._tickets.get(request) or self._new_ticket(request, now)
        draft = Draft(Brief(self._referee, now), request if request.backfill else None, [])
        wishes = request.wishes
        if draft.game is None:
            draft.admit(request)
        for other in self._near(ticket, 2 * self._players_for(ticket), now):
            shared = narrowed(wishes, other.request.wishes)
            if shared is not None and draft.admit(other.request):
                wishes = shared
        roles = len(self._seats.role_seats)
        quotes = [draft.casting.quote(only_role(role, roles)) for role in range(roles)]
        return [role for role, quote in enumerate(quotes) if quote != math.inf]

    def _players_for(self, seed: T) -> int:
        """About how many near it are worth a look."""
        request = seed.request
        return self._players if request.backfill is None else request.size + _SPARES_FOR_A_GAME

    def _plans(
        self, seed: T, usher: Usher[T], radius: float, now: float
    ) -> Iterator[Plan[T] | None]:
        """The most promising first. A None marks where the search widens to farther players."""
        if self._benches.could_seat(seed):
            plans = Plans(seed, self._seats, usher)
            for near in self._ever_farther(seed, self._players_for(seed), radius, now):
                yield from plans.among(near)
                yield None

    def _draft(self, seed: T, takers: list[T], usher: Usher[T]) -> Draft | None:
        """Takes one at a time, and steps back only where parties or limits can make that fail."""
        draft = usher.fill(seed, takers)
        if draft is not None:
            return draft
        requests = [each.request for each in takers]
        has_party = seed.request.size > 1 or any(each.size > 1 for each in requests)
        may_be_short = seed.request.backfill is not None or usher.brief.least < self._players
        if has_party or self._format.limits_lobbies or (may_be_short and self._seats.teams > 1):
            return search_for(usher.brief, seed.request, requests)
        return None

    def _proposal(self, seed: T, takers: list[T], bargain: Bargain[T]) -> Proposal | None:
        draft = self._draft(seed, takers, bargain)
        if draft is None:
            return None
        tickets = {each.request: each for each in (seed, *takers)}
        taken = [bargain.candidate(tickets[request]) for request in draft.newcomers]
        before_split = bargain.before_split(seed, draft, taken)
        if (least := before_split + draft.price_of_roles()) > 0:
            return Proposal(draft, least)
        if draft.game is not None:
            taken.insert(0, bargain.candidate(seed))
        if len(draft.casting.slots) > MOST_FOR_SWAPS:
            draft.candidates = []
        return best_proposal(draft, taken, draft.prices(), before_split)

    def _last_proposals(
        self, ticket: T, bargain: Bargain[T], count: int, now: float
    ) -> list[Proposal]:
        """Lawful lobbies at any price: up to `count` new ones, and as many games."""
        found: list[Proposal] = []
        for plan in self._plans(ticket, bargain, math.inf, now):
            if len(found) == count or (found and plan is None):
                break
            if plan is not None and (proposal := self._proposal(ticket, plan.adopt(), bargain)):
                found.append(proposal)
        most = len(found) + count
        for game in self._benches.games_for(ticket, self._format.dearest_pair):
            if len(found) < most and (proposal := self._refill(game, ticket, bargain, now)):
                found.append(proposal)
        return found

    def _refill(self, game: T, newcomer: T, bargain: Bargain[T], now: float) -> Proposal | None:
        """The game's best lobby that has this newcomer in it."""
        near = next(self._ever_farther(game, self._players_for(game), math.inf, now))
        near = [newcomer, *[each for each in near if each is not newcomer]]
        newcomer.distance = self._format.space.distance(game.point, newcomer.point)
        bargain.brief.first = newcomer.request
        found = None
        for plan in Plans(game, self._seats, bargain).among(near):
            if found is None and plan.takers[0] is newcomer:
                found = self._proposal(game, plan.adopt(), bargain)
        bargain.brief.first = None
        return found

    def _last_line_up(self, ticket: T, is_flush: bool, now: float) -> LineUp | None:
        bargain = self._last_bargain(ticket, is_flush, now)
        proposals = self._last_proposals(ticket, bargain, LAST_CHANCES, now)
        for proposal in sorted(proposals, key=lambda each: each.shortfall):
            if proposal.shortfall <= 0 and (is_flush or not self._is_spoilt(proposal.lobby, now)):
                self._let_go_all(proposal.lobby)
                return proposal.lobby.line_up()
        return None

    def _is_spoilt(self, lobby: Lobby, now: float) -> bool:
        return False
