"""The stilt-walker beside a slow model that recounts the whole tree after every step."""

import math
from collections import defaultdict
from random import Random

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from streaming_matcher.policies.stilt_walker.stilts import BOTH, HIGH, LOW, Leaf
from streaming_matcher.policies.stilt_walker.walker import CELL_PENALTIES
from tests.support.policies import Walk
from tests.support.spaces import SPACES, draw_points


class Model:
    """A vertex is (level, path >> level), whether or not the engine stores it."""

    def __init__(self, tree, cell_weight):
        self.tree, self.cell_weight = tree, cell_weight
        self.waiting = []

    def recount(self):
        self.below, self.cells, self.weights = defaultdict(list), set(), {}
        for request in self.waiting:
            path, weights = self.tree.leaf(request.point)
            levels = [level for level, w in enumerate(weights) if w <= self.cell_weight]
            for level in levels:
                self.below[level, path >> level].append(request)
                self.weights[level, path >> level] = weights[level]
            self.cells.add((levels[-1], path >> levels[-1]))

    def is_odd(self, vertex):
        return len(self.below.get(vertex, ())) % 2 == 1

    def children(self, vertex):
        return [(vertex[0] - 1, 2 * vertex[1] + side) for side in (0, 1)] if vertex[0] else []

    def foot(self, vertex):
        while vertex[0]:
            [vertex] = filter(self.is_odd, self.children(vertex))
        [request] = self.below[vertex]
        return request

    def forks(self):
        """For each vertex with requests on both sides: its weight, and which sides are odd."""
        return {
            frozenset(requests): (self.weights[vertex], [*map(self.is_odd, self.children(vertex))])
            for vertex, requests in self.below.items()
            if vertex[0] and all(child in self.below for child in self.children(vertex))
        }

    def allowed_decisions(self):
        pairs = [
            {self.foot(child) for child in self.children(vertex)}
            for vertex in self.below
            if vertex[0] and all(map(self.is_odd, self.children(vertex)))
        ]
        return pairs + [{self.foot(cell), None} for cell in self.cells if self.is_odd(cell)]


def requests_under(vertex):
    return (
        {vertex.request}
        if isinstance(vertex, Leaf)
        else requests_under(vertex.low) | requests_under(vertex.high)
    )


class StiltsAgree(RuleBasedStateMachine):
    @initialize(
        kind=st.sampled_from(list(SPACES)),
        seed=st.integers(0, 999),
        penalty=st.sampled_from([math.inf, 3.0, 20.0]),
        deterministic=st.booleans(),
    )
    def start(self, kind, seed, penalty, deterministic):
        self.points = draw_points(kind, 24, Random(seed))
        self.penalty = penalty
        options = {"last_chance": False, "deterministic": deterministic}
        self.walk = Walk(SPACES[kind][0], seed, penalty, **options)
        self.model = Model(self.walk.walker.tree, CELL_PENALTIES * penalty)

    @rule(indexes=st.lists(st.integers(0, 23), min_size=1, max_size=5))
    def arrive(self, indexes):
        leaf = self.model.tree.leaf
        for point in [self.points[index] for index in indexes]:
            sharing = [r for r in self.model.waiting if leaf(r.point)[0] == leaf(point)[0]]
            request = self.walk.add(point, self.walk.now)
            if sharing:
                assert self.walk.decisions.pop() == (self.walk.now, *sharing, request)
                self.model.waiting.remove(*sharing)
            else:
                self.model.waiting.append(request)
            assert not self.walk.decisions

    @precondition(lambda self: self.model.waiting)
    @rule(index=st.integers(0, 99))
    def cancel(self, index):
        waiting = self.model.waiting
        self.walk.policy.remove(waiting.pop(index % len(waiting)), self.walk.now)

    @rule(seconds=st.sampled_from([0.01, 0.5, 4.0]))
    def wait(self, seconds):
        self.walk.run_until(self.walk.now + seconds)
        self._follow_decisions()

    @precondition(lambda self: len(self.model.waiting) > 8)
    @rule()
    def flush(self):
        self.walk.policy.flush(self.walk.now)
        self._follow_decisions()
        assert len(self.model.waiting) <= (self.penalty == math.inf)

    @invariant()
    def odd_vertices_and_armed_timers_agree(self):
        self.model.recount()
        stilts, now = self.walk.walker.stilts, self.walk.now
        forks = stilts.forks()
        assert self.model.forks() == {
            frozenset(requests_under(v)): (v.weight, [bool(v.odd & LOW), bool(v.odd & HIGH)])
            for v in forks
        }
        assert {frozenset(self.model.below[c]): self.model.is_odd(c) for c in self.model.cells} == {
            frozenset(requests_under(head.low)): head.odd == BOTH for head in stilts.heads.values()
        }
        for vertex in [*forks, *stilts.heads.values()]:
            if vertex.odd == BOTH and vertex.weight < math.inf:
                assert now <= self.walk.policy.next_deadline() <= vertex.due < math.inf

    def _follow_decisions(self):
        for _, a, b in self.walk.decisions:
            self.model.recount()
            assert {a, b} in self.model.allowed_decisions()
            self.model.waiting = [r for r in self.model.waiting if r not in (a, b)]
        self.walk.decisions.clear()


TestStiltsAgree = StiltsAgree.TestCase
TestStiltsAgree.settings = settings(max_examples=80, stateful_step_count=25)
