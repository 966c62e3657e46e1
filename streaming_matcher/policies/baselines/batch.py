"""The baseline that matches in waves, as well as each wave allows."""

import math

from streaming_matcher.policies.base import Outcomes
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.indexed import NEIGHBOURS, IndexedPolicy, Ticket
from streaming_matcher.request import Request
from streaming_matcher.timers.queue import NEVER

_GAIN_STEPS = 1e9  # the solver takes whole numbers


class Batch(IndexedPolicy):
    """Every `interval`, a maximum-weight matching on `threshold` + both waits − distance."""

    def __init__(
        self,
        model: CostModel,
        outcomes: Outcomes,
        clear_after: float | None,
        interval: float,
        threshold: float,
    ) -> None:
        super().__init__(model, outcomes)
        self._clear_after = clear_after
        self._interval = interval
        self._threshold = threshold

    def add(self, request: Request, now: float) -> None:
        ticket = Ticket(request, now)
        self._enqueue(ticket)
        self._timers.set(ticket, self._wave_after(now))

    def advance(self, now: float) -> None:
        """A wave visits only the requests that are new, or that it could now match or clear."""
        gains: dict[tuple[Ticket, Ticket], float] = {}
        chances: dict[Ticket, float] = {}
        while (ticket := self._timers.pop_due(now)) is not None:
            chances[ticket] = self._clear_due(ticket.request, self._clear_after)
            for place in self._index.nearest(ticket.place, NEIGHBOURS, self._model.max_distance):
                other: Ticket = place.item
                own, theirs = self._wait_weight(ticket.request), self._wait_weight(other.request)
                waits = own * (now - ticket.request.timestamp) + theirs * (
                    now - other.request.timestamp
                )
                gain = self._threshold + waits - place.distance
                chances[ticket] = min(chances[ticket], now - gain / (own + theirs))
                if gain > 0 and (other, ticket) not in gains:
                    gains[ticket, other] = gain

        for a, b in _best_matching(gains):
            self._match(a, b, now)
        for ticket, chance in chances.items():
            if ticket.request.ticket is None:
                continue
            if self._clear_due(ticket.request, self._clear_after) <= now:
                self._clear(ticket, now)
            else:
                self._timers.set(ticket, self._wave_after(max(now, chance)))

    def _wave_after(self, time: float) -> float:
        if time == NEVER:
            return NEVER
        wave = (math.floor(time / self._interval) + 1) * self._interval
        return wave if wave > time else max(wave + self._interval, math.nextafter(time, NEVER))


def _best_matching(gains: dict[tuple[Ticket, Ticket], float]) -> list[tuple[Ticket, Ticket]]:
    if len(gains) < 2:
        return list(gains)
    import rustworkx  # only this policy needs it

    tickets = list(dict.fromkeys(ticket for pair in gains for ticket in pair))
    node = {ticket: index for index, ticket in enumerate(tickets)}
    scale = _GAIN_STEPS / max(gains.values())
    graph: rustworkx.PyGraph[int, int] = rustworkx.PyGraph()
    graph.add_nodes_from(list(range(len(tickets))))
    graph.add_edges_from([(node[a], node[b], math.ceil(g * scale)) for (a, b), g in gains.items()])
    pairs = rustworkx.max_weight_matching(graph, weight_fn=int)
    return [(tickets[a], tickets[b]) for a, b in sorted((min(pair), max(pair)) for pair in pairs)]
