"""Pairs that a file marks as never to meet. They get a distance too, as a space is a metric."""

import numpy as np

from streaming_matcher.files.distances.lengths import INFINITE, NEVER
from streaming_matcher.files.distances.measurements import Notes, Pairs, listed_pairs
from streaming_matcher.spaces.metric import Edges, Mask, Matrix, joined_by

_MOST_NAMED = 50


def take_marks(names: list[str], lengths: Matrix, pairs: Pairs | None = None) -> Pairs:
    """Takes the marks out of a square table, or of the lengths of `pairs`, and leaves NaN."""
    at = np.nonzero(np.isinf(lengths))
    ends = at if pairs is None else (pairs.sources[at], pairs.targets[at])
    marks = Pairs(names, ends[0].astype(np.int32), ends[1].astype(np.int32), lengths[at])
    lengths[at] = np.nan
    return marks


def never_pairs(marks: Pairs, edges: Edges, is_graph: bool, notes: Notes) -> Mask | None:
    """`never` always counts. `inf` may be a time-out, so it yields to any measurement."""
    if not marks.lengths.size:
        return None
    never = _marked(marks, NEVER)
    if not is_graph:  # there it is a closed road, with a way round
        infinite = _marked(marks, INFINITE) & ~never
        measured = infinite & joined_by(edges)
        infinite &= ~measured
        if measured.any():
            notes.warn(
                "inf was taken for a time-out in pairs that also have a number, so they can meet: "
                f"{listed_pairs(measured, marks.names)}. To keep a pair apart, write never."
            )
        if infinite.any():
            notes.warn(
                f"inf was taken to mean never: {listed_pairs(infinite, marks.names)}. Write never "
                "to confirm it, or timeout where a measurement only failed."
            )
        never |= infinite
    return never if never.any() else None


def part_the_islands(lengths: Matrix, never: Mask, names: list[str], notes: Notes) -> None:
    """Marks pairs with no path between them as never to meet, and as farthest apart, in place."""
    has_no_path = np.isinf(lengths)
    if (unmarked := has_no_path & ~never).any():  # as when a name beside a mark is misspelt
        notes.warn(f"pairs with no path between them never meet: {listed_pairs(unmarked, names)}")
    never |= has_no_path
    lengths[has_no_path] = lengths.max(where=~has_no_path, initial=0) or 1
    listed = listed_pairs(never, names, _MOST_NAMED)
    notes.count(int(never.sum()) // 2, f"pairs must never meet: {listed}")


def _marked(marks: Pairs, mark: float) -> Mask:
    chosen = (marks.lengths == mark) & (marks.sources != marks.targets)
    marked = np.zeros((len(marks.names), len(marks.names)), np.bool_)
    marked[marks.sources[chosen], marks.targets[chosen]] = True
    return marked | marked.T
