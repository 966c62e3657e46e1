"""A bounded picture of the stilts, for the live page."""

from itertools import islice

from streaming_matcher.policies.stilt_walker.stilts import BOTH, Fork, Leaf, Stilts, Vertex, is_odd
from streaming_matcher.timers.deadlines import NEVER


def sketch_stilts(stilts: Stilts, now: float, limit: int) -> dict[str, object]:
    heads = sorted(islice(stilts.heads.values(), limit), key=lambda head: head.path)
    opened = _widest_first([head.low for head in heads], limit)

    def draw(vertex: Vertex) -> dict[str, object]:
        drawing: dict[str, object] = {"odd": is_odd(vertex)}
        if isinstance(vertex, Leaf):
            drawing["wait"] = now - vertex.request.timestamp
        elif isinstance(vertex, Fork) and vertex in opened:
            drawing["timer"] = _timer(vertex, now)
            drawing["children"] = [draw(vertex.low), draw(vertex.high)]
        return drawing

    return {"cells": [{"timer": _timer(head, now), "children": [draw(head.low)]} for head in heads]}


def _widest_first(roots: list[Vertex], limit: int) -> set[Vertex]:
    """The vertices to open so that about `limit` ends show, nearest the roots first."""
    opened: set[Vertex] = set()
    queue = list(roots)
    for vertex in queue:
        if isinstance(vertex, Fork) and len(roots) + len(opened) < limit:
            opened.add(vertex)
            queue += (vertex.low, vertex.high)
    return opened


def _timer(fork: Fork, now: float) -> float | None:
    return max(0.0, fork.due - now) if fork.odd == BOTH and fork.due != NEVER else None
