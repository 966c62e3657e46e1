"""The baseline that matches in waves, as well as each wave allows."""

import math
from collections import deque
from typing import Final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.baselines.base import Baseline
from streaming_matcher.policies.indexed import NEIGHBOURS, wait_weight
from streaming_matcher.policies.ticket import Ticket
from streaming_matcher.timers.deadlines import NEVER

_GAIN_STEPS: Final = 1e9  # By judgement: the solver takes whole numbers, and this is fine enough.
# Measured: the solver's time grows as the square, and is some 10 ms for this many requests.
_MOST_AT_ONCE: Final = 300


class Batch(Baseline):
    """Every `interval`, a maximum-weight matching on `threshold` + both waits − distance.

    A wave visits only the requests that are new, or that it could now match or clear. A large one
    is planned and carried out one neighbourhood at a time.
    """

    def __init__(
        self,
        referee: Referee,
        decisions: Decisions,
        clear_after: float | None,
        interval: float,
        threshold: float,
    ) -> None:
        super().__init__(referee, decisions, clear_after)
        self._interval = interval
        self._threshold = threshold
        self._planned_at = 0.0
        self._pairs: deque[tuple[Ticket, Ticket]] = deque()
        self._visited: deque[tuple[Ticket, float]] = deque()  # each with its next chance

    def join(self, request: Request, now: float) -> None:
        ticket = Ticket(request, now)
        self._keep(ticket)
        self._timers.set(ticket, self._wave_after(now))

    def next_deadline(self) -> float:
        return self._planned_at if self._visited else self._timers.earliest()

    def step(self, now: float) -> bool:
        if not self._visited:
            return super().step(now)
        if self._pairs:
            a, b = self._pairs.popleft()
            if a.is_indexed and b.is_indexed:
                self._match(a, b, now)
        else:
            ticket, chance = self._visited.popleft()
            if ticket.is_indexed:
                self._settle_or_keep(ticket, chance, now)
        return True

    def _review(self, ticket: Ticket, now: float) -> None:
        """Plans the wave from this request outward."""
        gains: dict[tuple[Ticket, Ticket], float] = {}
        frontier = deque([ticket])
        while frontier:
            for other in self._visit(frontier.popleft(), gains, now):
                if other.due <= now and len(self._visited) + len(frontier) < _MOST_AT_ONCE:
                    other.due = NEVER
                    frontier.append(other)
            if not frontier and len(self._visited) < _MOST_AT_ONCE:
                apart = self._timers.pop_due(now)
                frontier += [] if apart is None else [apart]
        self._planned_at = now
        self._pairs += _best_matching(gains)

    def _visit(
        self, ticket: Ticket, gains: dict[tuple[Ticket, Ticket], float], now: float
    ) -> list[Ticket]:
        """Notes what each match with a neighbour would gain, and returns the neighbours."""
        request = ticket.request
        neighbours = self._partners.nearest(ticket, NEIGHBOURS, self._format.dearest_pair)
        chance = self._clear_due(request, self._clear_after)
        for other in neighbours:
            gain = self._gain(ticket, other, now)
            chance = min(chance, now - gain / (wait_weight(request) + wait_weight(other.request)))
            if gain > 0 and (other, ticket) not in gains:
                gains[ticket, other] = gain
        self._visited.append((ticket, chance))
        return neighbours

    def _gain(self, ticket: Ticket, found: Ticket, now: float) -> float:
        a, b = ticket.request, found.request
        waits = wait_weight(a) * (now - a.timestamp) + wait_weight(b) * (now - b.timestamp)
        return self._threshold + waits - found.distance

    def _settle_or_keep(self, ticket: Ticket, chance: float, now: float) -> None:
        # In a crowd all name the same few neighbours, so the plan leaves out many who would gain.
        near = (
            self._partners.nearest(ticket, 1, self._format.dearest_pair)
            if chance < self._planned_at
            else []
        )
        if near and self._gain(ticket, near[0], self._planned_at) > 0:
            self._match(ticket, near[0], now)
        elif self._clear_due(ticket.request, self._clear_after) <= self._planned_at:
            self._clear(ticket, now)
        else:
            self._timers.set(ticket, self._wave_after(max(self._planned_at, chance)))

    def _wave_after(self, time: float) -> float:
        soonest = math.nextafter(time, NEVER)
        if time + self._interval <= soonest:  # waves come faster than a float can tell
            return soonest
        wave = (math.floor(time / self._interval) + 1) * self._interval
        return wave if wave > time else wave + self._interval


def _best_matching(gains: dict[tuple[Ticket, Ticket], float]) -> list[tuple[Ticket, Ticket]]:
    if len(gains) < 2:
        return list(gains)
    import rustworkx  # only this policy needs it

    tickets = list(dict.fromkeys(ticket for pair in gains for ticket in pair))
    node = {ticket: index for index, ticket in enumerate(tickets)}
    most = max(gains.values())
    graph: rustworkx.PyGraph[int, int] = rustworkx.PyGraph()
    graph.add_nodes_from(list(range(len(tickets))))
    graph.add_edges_from(
        [(node[a], node[b], math.ceil(g / most * _GAIN_STEPS)) for (a, b), g in gains.items()]
    )
    pairs = rustworkx.max_weight_matching(graph, weight_fn=int)
    return [(tickets[a], tickets[b]) for a, b in sorted((min(pair), max(pair)) for pair in pairs)]
