"""Runs one policy over a pool's traffic, in the same pool that the service uses."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from streaming_matcher.config.pool_builder import build_policy
from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.optimum.hindsight import hindsight_optimum
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.pools.engine import new_pool
from streaming_matcher.pools.events import Cleared, Event, Match, Outcome, TeamMatch
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.pool import PoolRules


@dataclass
class Run:
    waits: list[float] = field(default_factory=list)  # of every request
    groups: list[str | None] = field(default_factory=list)  # the side or party size of each wait
    distances: list[float] = field(default_factory=list)  # of every match
    wait_cost: float = 0.0
    cleared: int = 0
    penalty: float = 0.0
    spread: float = 0.0
    imbalance: float = 0.0
    # Each as its cost, and the indexes of its requests.
    lobbies: list[tuple[float, list[int]]] = field(default_factory=list)

    def cost(self) -> float:
        return self.wait_cost + sum(self.distances) + self.penalty

    def __add__(self, other: "Run") -> "Run":
        return Run(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


def simulate(traffic: Traffic, settings: PolicySettings) -> Run:
    """Stops at the last arrival, and settles the rest in a way that favours no policy."""
    room, ledger = len(traffic), Ledger("")
    pool = new_pool(
        "", PoolRules(traffic.model, partial(build_policy, settings), 0, room, 100 * room), ledger
    )
    for now, is_arrival, index in _timeline(traffic):
        while (deadline := pool.next_deadline()) <= now:
            pool.advance(deadline)
        if is_arrival:
            pool.submit(traffic.request(index), now)
        elif str(index) in pool.waiting:
            pool.cancel(str(index), now)

    end = float(traffic.arrivals[-1])
    if traffic.model.teams:
        pool.flush(end)
    run = Run()
    for event in ledger.events:
        _book(event, traffic, run)
    left = [int(id) for id in pool.waiting]
    for index in left:
        _book_wait(index, end - traffic.arrivals[index], traffic, run)
    if left and not traffic.model.teams:
        _settle(traffic.only(left), end, run)
    return run


def _timeline(traffic: Traffic) -> list[tuple[float, bool, int]]:
    arrivals, departures = traffic.arrivals.tolist(), traffic.departures.tolist()
    steps = [(time, True, index) for index, time in enumerate(arrivals)]
    steps += [(time, False, index) for index, time in enumerate(departures) if time <= arrivals[-1]]
    return sorted(steps)


def _book(event: Event, traffic: Traffic, run: Run) -> None:
    if isinstance(event, Outcome):
        for served in event.requests:
            _book_wait(int(served.id), served.wait, traffic, run)
    if isinstance(event, Match):
        run.distances.append(event.distance)
    elif isinstance(event, Cleared):
        run.cleared += 1
        run.penalty += event.penalty
    if isinstance(event, TeamMatch):
        run.spread += event.spread
        run.imbalance += event.imbalance
        run.lobbies.append((event.cost, [int(served.id) for served in event.requests]))


def _book_wait(index: int, wait: float, traffic: Traffic, run: Run) -> None:
    request = traffic.requests[index] if traffic.requests else None
    run.waits.append(wait)
    run.groups.append(request.group() if request else None)
    run.wait_cost += (
        wait * traffic.model.of(request).wait_weight * request.size() if request else wait
    )


def _settle(rest: Traffic, end: float, run: Run) -> None:
    """Optimally, as if anyone could be cleared at once. Those who are, pay for the wait too."""
    owed = (rest.alone_costs() - rest.each("wait_weight") * (end - rest.arrivals)).tolist()
    sides = {name: replace(side, earliest_clear=0.0) for name, side in rest.model.sides.items()}
    model = replace(rest.model, earliest_clear=0.0, sides=sides)
    rest = replace(rest, model=model, arrivals=np.full(len(rest), end))
    partners = hindsight_optimum(rest, most_for_networkx=0).partners.tolist()
    penalties = rest.each("penalty")
    for own, (partner, alone) in enumerate(zip(partners, rest.alone_costs().tolist(), strict=True)):
        if partner > own:
            run.distances.append(model.space.distance(rest.points[own], rest.points[partner]))
        elif partner < 0 and alone == penalties[own] != np.inf:
            run.cleared += 1
            run.penalty += alone
            run.wait_cost += max(0.0, owed[own] - alone)  # until `earliest_clear`
        elif partner < 0 and alone != np.inf:
            run.wait_cost += alone  # until its cancel
