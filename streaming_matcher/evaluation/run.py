"""What one policy did with a pool's traffic, added up from its outcomes."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from streaming_matcher.evaluation.seat_tally import SeatTally
from streaming_matcher.model.choice import Agreement
from streaming_matcher.model.cost import cost_of_waiting
from streaming_matcher.model.format import BACKFILL, Format
from streaming_matcher.model.request import Request
from streaming_matcher.optimum.lobby_costs import Lobby
from streaming_matcher.pools import endings
from streaming_matcher.pools.events import Match, TeamMatch
from streaming_matcher.pools.ledger import Booking

# How a wait can end. Only a backfill is withdrawn, and only with no penalty is one left waiting.
ENDS = ("matched", "cleared", "gave_up", "matched_elsewhere", "withdrawn", "left_waiting")
MATCHED, CLEARED, GAVE_UP, ELSEWHERE, WITHDRAWN, LEFT_WAITING = ENDS
_PLAYERS_ENDS = {
    endings.MATCH: MATCHED,
    endings.CLEARED: CLEARED,
    endings.CANCELLED: GAVE_UP,
    endings.ELSEWHERE: ELSEWHERE,
}
_BACKFILLS_ENDS = _PLAYERS_ENDS | {endings.CANCELLED: WITHDRAWN}


class Ending(NamedTuple):
    """How one wait ended. It counts from the first request that this one replaced, if any."""

    end: str
    wait: float
    cohort: str | None  # as `Format` has them


class Numbers(dict[str, list[float]]):
    """By choice: each player's number, such as a ping, for the option that their match took."""

    def note(self, agreement: Agreement) -> None:
        for choice, numbers in agreement.numbers.items():
            if numbers:
                self.setdefault(choice, []).extend(numbers)

    def __add__(self, other: "Numbers") -> "Numbers":
        return Numbers({name: self.get(name, []) + other.get(name, []) for name in self | other})


@dataclass
class Run:
    endings: list[Ending] = field(default_factory=list)
    replaced: Counter[str | None] = field(default_factory=Counter)  # by cohort
    # These three are in seconds, and of each match.
    distances: list[float] = field(default_factory=list)
    gaps: list[float] = field(default_factory=list)  # the mean between two of its players
    team_gaps: list[float] = field(default_factory=list)  # between means, if teams are balanced
    wait_cost: float = 0.0
    penalty: float = 0.0  # of clears and cancels
    spread: float = 0.0
    imbalance: float = 0.0
    choice_cost: float = 0.0
    role_cost: float = 0.0
    empty_cost: float = 0.0
    elsewhere_cost: float = 0.0
    numbers: Numbers = field(default_factory=Numbers)
    seats: SeatTally = field(default_factory=SeatTally)
    lobbies: list[Lobby] = field(default_factory=list)
    others: list[Ending] = field(default_factory=list)  # in the other pools of its group

    @property
    def waits(self) -> list[float]:
        return [ending.wait for ending in self.endings]

    @property
    def cleared(self) -> int:
        return self.count(CLEARED)

    @property
    def gave_up(self) -> int:
        return self.count(GAVE_UP)

    def count(self, end: str) -> int:
        return sum(ending.end == end for ending in self.endings)

    def cost(self) -> float:
        matches = sum(self.distances) + self.choice_cost + self.role_cost + self.empty_cost
        return self.wait_cost + matches + self.penalty + self.elsewhere_cost

    def book(self, booking: Booking, format: Format, indexes: list[int]) -> None:
        """`indexes` are those of its requests in the traffic."""
        event, cost = booking.event, booking.cost
        ending, game = endings.ending_of(event), booking.game()
        for request in booking.requests:
            cohort = BACKFILL if request is game else format.cohort_of(request)
            if ending == endings.REPLACED:
                self.replaced[cohort] += 1
            else:
                end = (_BACKFILLS_ENDS if request is game else _PLAYERS_ENDS)[ending]
                self.endings.append(Ending(end, event.time - request.sought_since(), cohort))
        if not format.seats.are_plain:
            self.seats.note(booking, format.seats)
        self.wait_cost += cost.wait
        self.penalty += cost.penalty
        self.choice_cost += cost.choice
        self.role_cost += cost.role
        self.empty_cost += cost.empty
        self.spread += cost.spread
        self.imbalance += cost.imbalance
        if booking.agreement is not None:
            self.numbers.note(booking.agreement)
        if isinstance(event, TeamMatch):
            self.distances.append(cost.distance)
            self.gaps.append(booking.mean_gap(format.seats.players))
            if format.prices.is_balanced:
                self.team_gaps.append(cost.imbalance / format.seats.team_size)
            self.lobbies.append(Lobby(cost.total(), indexes, [r.team for r in event.requests]))
        elif isinstance(event, Match):
            self.note_pair(cost.distance)

    def note_pair(self, distance: float) -> None:
        self.distances.append(distance)
        self.gaps.append(distance)

    def note_waiting(self, request: Request, format: Format, until: float, end: str) -> None:
        """Books a request that has had no outcome."""
        self.endings.append(Ending(end, until - request.sought_since(), format.cohort_of(request)))
        self.wait_cost += cost_of_waiting(request, until)

    def __add__(self, other: "Run") -> "Run":
        return Run(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))
