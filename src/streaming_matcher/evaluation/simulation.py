"""Runs one policy over an instance, in the same pool that the service uses."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from streaming_matcher.config.pool_builder import build_policy
from streaming_matcher.config.settings import PolicySettings
from streaming_matcher.evaluation.instance import Instance, without_cancels
from streaming_matcher.evaluation.optimum import hindsight_optimum
from streaming_matcher.policies.base import Request
from streaming_matcher.pools.events import Cleared, Match, Outcome
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.pool import Pool, PoolRules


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


def simulate(instance: Instance, settings: PolicySettings) -> Run:
    """Stops at the last arrival and settles the rest optimally, which favours no policy."""
    room = len(instance)
    make_policy = partial(build_policy, settings)
    ledger = Ledger("")
    pool = Pool(
        "", PoolRules(instance.terms, make_policy, instance.max_wait, 0, room, room), ledger
    )
    for now, is_arrival, index in _timeline(instance):
        while (deadline := pool.next_deadline()) <= now:
            pool.advance(deadline)
        if is_arrival:
            pool.submit(Request(str(index), "", None, instance.points[index], now), now)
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
    _settle(instance, [int(id) for id in pool.waiting], run)
    return run


def _timeline(instance: Instance) -> list[tuple[float, bool, int]]:
    arrivals, departures = instance.arrivals.tolist(), instance.departures.tolist()
    steps = [(time, True, index) for index, time in enumerate(arrivals)]
    steps += [(time, False, index) for index, time in enumerate(departures) if time <= arrivals[-1]]
    return sorted(steps)


def _settle(instance: Instance, left: list[int], run: Run) -> None:
    if not left:
        return
    end = instance.arrivals[-1]
    run.waits += (end - instance.arrivals[left]).tolist()
    points = [instance.points[index] for index in left]
    rest = without_cancels(instance.terms, points, np.full(len(left), end))
    rest = replace(rest, departures=instance.departures[left])
    partners = hindsight_optimum(rest, most_for_networkx=0).partners.tolist()
    for own, (partner, alone) in enumerate(zip(partners, rest.alone_costs(), strict=True)):
        if partner > own:
            run.distances.append(instance.terms.space.distance(points[own], points[partner]))
        elif partner < 0 and alone == instance.terms.penalty != np.inf:
            run.cleared += 1
            run.penalty += float(alone)
        elif partner < 0 and alone != np.inf:
            run.waits[own - len(left)] += float(alone)  # until its cancel
