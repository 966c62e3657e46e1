"""Runs one policy over a pool's traffic, in the same pool that the service uses."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from streaming_matcher.config.pool_builder import build_policy
from streaming_matcher.config.settings import PolicySettings
from streaming_matcher.optimum.hindsight import hindsight_optimum
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.pools.events import Cleared, Match, Outcome
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.pool import Pool, PoolRules
from streaming_matcher.request import Request


@dataclass
class Run:
    waits: list[float] = field(default_factory=list)  # of every request
    distances: list[float] = field(default_factory=list)  # of every match
    cleared: int = 0
    penalty: float = 0.0

    def cost(self) -> float:
        return sum(self.waits) + sum(self.distances) + self.penalty

    def __add__(self, other: "Run") -> "Run":
        return Run(
            self.waits + other.waits,
            self.distances + other.distances,
            self.cleared + other.cleared,
            self.penalty + other.penalty,
        )


def simulate(traffic: Traffic, settings: PolicySettings) -> Run:
    """Stops at the last arrival and settles the rest optimally, which favours no policy."""
    room = len(traffic)
    make_policy = partial(build_policy, settings)
    ledger = Ledger("")
    pool = Pool("", PoolRules(traffic.model, make_policy, 0, room, room), ledger)
    for now, is_arrival, index in _timeline(traffic):
        while (deadline := pool.next_deadline()) <= now:
            pool.advance(deadline)
        if is_arrival:
            pool.submit(Request(str(index), "", None, traffic.points[index], now), now)
        elif str(index) in pool.waiting:
            pool.cancel(str(index), now)

    run = Run()
    for event in ledger.events:
        if isinstance(event, Outcome):
            run.waits += [served.wait for served in event.requests]
        if isinstance(event, Match):
            run.distances.append(event.distance)
        elif isinstance(event, Cleared):
            run.cleared += 1
            run.penalty += event.penalty
    _settle(traffic, [int(id) for id in pool.waiting], run)
    return run


def _timeline(traffic: Traffic) -> list[tuple[float, bool, int]]:
    arrivals, departures = traffic.arrivals.tolist(), traffic.departures.tolist()
    steps = [(time, True, index) for index, time in enumerate(arrivals)]
    steps += [(time, False, index) for index, time in enumerate(departures) if time <= arrivals[-1]]
    return sorted(steps)


def _settle(traffic: Traffic, left: list[int], run: Run) -> None:
    if not left:
        return
    end = traffic.arrivals[-1]
    run.waits += (end - traffic.arrivals[left]).tolist()
    points = [traffic.points[index] for index in left]
    as_in_a_flush = replace(traffic.model, earliest_clear=0.0)
    rest = Traffic(as_in_a_flush, points, np.full(len(left), end), traffic.departures[left])
    partners = hindsight_optimum(rest, most_for_networkx=0).partners.tolist()
    for own, (partner, alone) in enumerate(zip(partners, rest.alone_costs(), strict=True)):
        if partner > own:
            run.distances.append(traffic.model.space.distance(points[own], points[partner]))
        elif partner < 0 and alone == traffic.model.penalty != np.inf:
            run.cleared += 1
            run.penalty += float(alone)
        elif partner < 0 and alone != np.inf:
            run.waits[own - len(left)] += float(alone)  # until its cancel
