"""What the policies' costs are divided by: the optimum, or else the best schedule found."""

import math
from enum import Enum
from typing import NamedTuple

from streaming_matcher.evaluation.run import ELSEWHERE, Run
from streaming_matcher.optimum.hindsight import NEGLIGIBLE, hindsight_optimum
from streaming_matcher.optimum.schedule import savings_in_hindsight
from streaming_matcher.optimum.traffic import Traffic


class Kind(Enum):
    """From the surest down, each in the words that say so."""

    EXACT = "exact"
    CLOSE = "a close upper bound"
    OTHER_DUPLICATES = (
        "the best schedule found, as the policies differ on which rows are duplicates"
    )
    BESIDE_OTHERS = "the best schedule found, with the other pools' matches as they fell"
    FOUND = "the best schedule found, so the optimum may be lower"


class Reference(NamedTuple):
    cost: float
    kind: Kind


def least_sure(kinds: list[Kind]) -> Kind:
    return max(kinds, key=list(Kind).index)


def solved(traffic: Traffic) -> Reference:
    """The reference for pairs."""
    optimum = hindsight_optimum(traffic)
    doubt = Kind.FOUND if traffic.format.remembers_opponents else Kind.CLOSE
    return Reference(optimum.cost, Kind.EXACT if optimum.is_exact else doubt)


def improved(run: Run, traffic: Traffic) -> Reference:
    """The reference for teams."""
    return Reference(run.cost() - max(0.0, savings_in_hindsight(traffic, run.lobbies)), Kind.FOUND)


class Search:
    """Improves on the first reference with the policies' runs, each of which is a real schedule.

    A run may have met other traffic than the configured one did, which makes the result less sure.
    """

    def __init__(self, traffic: Traffic, first: Reference, start: Run | None) -> None:
        """`start` is the run that was improved for `first`."""
        self._traffic, self._first, self._start = traffic, first, start
        self._doubts = {Kind.BESIDE_OTHERS} if traffic.has_exits() else set()
        self._cheapest: tuple[Run, Traffic] | None = None

    def note(self, run: Run, traffic: Traffic) -> None:
        if run.count(ELSEWHERE):
            self._doubts.add(Kind.BESIDE_OTHERS)
        elif not traffic.has_the_requests_of(self._traffic):
            self._doubts.add(Kind.OTHER_DUPLICATES)
        if self._cheapest is None or run.cost() < self._cheapest[0].cost():
            self._cheapest = run, traffic

    def best(self) -> Reference:
        if self._cheapest is None:
            return self._first
        (run, traffic), (cost, kind) = self._cheapest, self._first
        if self._start is not None and run.cost() < self._start.cost():
            cost = min(cost, improved(run, traffic).cost)
        elif self._start is None and self._doubts:
            cost, kind = min(cost, solved(traffic).cost), least_sure(list(self._doubts))
        # A run can differ from the exact optimum by rounding. Anything more would be a fault.
        if kind is not Kind.EXACT or math.isclose(run.cost(), cost, rel_tol=NEGLIGIBLE):
            cost = min(cost, run.cost())
        return Reference(cost, kind)
