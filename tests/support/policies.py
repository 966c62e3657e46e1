"""A policy by itself, on simulated time."""

import math
from random import Random

from streaming_matcher.policies.base import Outcomes, Request, Terms
from streaming_matcher.policies.stilt_walker import StiltWalker


class Walk(Outcomes):
    """A stilt-walker, and its decisions as (time, request, partner or None)."""

    def __init__(self, space, seed, penalty=math.inf, max_distance=math.inf, **options):
        self.decisions = []
        self.now = 0.0
        terms = Terms(space, penalty, max_distance)
        self.policy = StiltWalker(terms, self, Random(seed), **options)

    def add(self, point, time, id=""):
        self.run_until(time)
        request = Request(id, "", None, point, time)
        self.policy.add(request, time)
        return request

    def run_until(self, end):
        while (deadline := self.policy.next_deadline()) <= end and deadline != math.inf:
            self.policy.advance(deadline)
        self.now = end

    def match(self, a, b, now):
        self.decisions.append((now, a, b))

    def clear(self, request, now):
        self.decisions.append((now, request, None))
