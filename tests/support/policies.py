"""A stilt-walker in a pool, on simulated time."""

import math
from random import Random

import pytest

from load_tests.rig.build import is_compiled
from streaming_matcher.policies.stilt_walker.policy import StiltWalker
from streaming_matcher.policies.stilt_walker.walker import Walker
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.pool import Pool
from tests.support.formats import pairs_in, request_in

with_stand_in_space = pytest.mark.skipif(is_compiled(), reason="compiled code takes no stand-in")


class Walk:
    """`decisions` are (time, request, partner or None)."""

    def __init__(self, space, seed, penalty=math.inf, **options):
        def make_policy(referee, decisions):
            self.walker = Walker(referee.format, Random(seed), **options)
            return StiltWalker(self.walker, decisions)

        self.now = 0.0
        self._ledger = Ledger("e")
        blueprint = Blueprint(pairs_in(space, penalty), make_policy, 0, 10**6, 10**6)
        self._pool = Pool("p", blueprint, self._ledger)
        self.policy = self._pool.policy
        self._requests = []
        self._decisions = []

    @property
    def decisions(self):
        for event in self._ledger.take():
            requests = [self._requests[int(served.id)] for served in event.requests]
            self._decisions.append((event.time, *requests, None)[:3])
        return self._decisions

    def add(self, point, time):
        self.run_until(time)
        self._requests.append(request_in(self._pool, str(len(self._requests)), point, time))
        self._pool.submit(self._requests[-1], time)
        return self._requests[-1]

    def run_until(self, end):
        while (deadline := self.policy.next_deadline()) <= end and deadline != math.inf:
            self._pool.advance(deadline)
        self.now = end
