"""Made-up traffic that is built to defeat one policy each."""

import math

from numpy.random import Generator

from streaming_matcher.model.format import Format
from streaming_matcher.model.terms import Terms
from streaming_matcher.optimum.traffic import Traffic, without_cancels
from streaming_matcher.spaces.base import Point, Space
from streaming_matcher.spaces.line import Line
from streaming_matcher.spaces.perfect_tree import PerfectTree

_HASTE_DISTANCE = 30.0


def adversary(count: int, rate: float, random: Generator) -> Traffic:
    """The lower bound of Emek, Kutten and Wattenhofer, on a tree of about `count / 2` leaves.

    Just before a vertex's timer ends, decoys move its stilts. Their twins come just after, which
    leaves two requests under each child where the vertex had two in all.
    """
    height = max(3, round(math.log2(count / 2)))
    tree = PerfectTree(height)
    moment = 1e-3 / 2**height
    requests = [(0.0, 0), (0.0, 2**height - 1)]
    pairs, start = [(0, 2**height - 1)], 0.0
    for level in range(height, 2, -1):
        end = start + tree.weights[level]
        lead = (height - level + 1) * moment  # more than the timer ran while earlier decoys waited
        cousin, nephew = 1 << level - 2, 1 << level - 3
        decoys = [leaf ^ step for pair in pairs for leaf in pair for step in (nephew, cousin)]
        requests += [(time, leaf) for time in (end - lead, end + moment) for leaf in decoys]
        pairs = [(leaf, leaf ^ cousin) for pair in pairs for leaf in pair]
        start = end + moment
    return _traffic(tree, requests)


def haste(count: int, rate: float, random: Generator) -> Traffic:
    """Two requests come far apart, and `1 / rate` seconds later each one's twin."""
    round_length = 10 * _HASTE_DISTANCE + 2 / rate
    return _traffic(
        Line(1.0),
        [
            (number * round_length + delay, place)
            for number in range(max(1, count // 4))
            for delay in (0, 1 / rate)
            for place in (0, _HASTE_DISTANCE)
        ],
    )


def nested(count: int, rate: float, random: Generator) -> Traffic:
    """Two copies of the last level, a little closer together than each is wide, all at once.

    After Reingold and Tarjan, "On a Greedy Heuristic for Complete Matching" (1981).
    """
    places = [0.0, 1.0]
    while 2 * len(places) <= count:
        places += [1.99 * places[-1] + place for place in places]
    late = 10 * places[-1]  # a last pair, so that every policy has to finish by itself
    return _traffic(Line(1.0), [(0.0, place) for place in places] + [(late, 0.0)] * 2)


def _traffic(space: Space, requests: list[tuple[float, Point]]) -> Traffic:
    times, points = zip(*requests, strict=True)
    return without_cancels(Format(space, Terms()), list(points), times)
