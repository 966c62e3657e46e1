"""Solves a long, dense stream a window at a time: a solver's time grows faster than its input.

A window's requests may also pair with later ones outside it, at an estimated price. Only the pairs
that start in its first half are kept, and the next window takes up the rest.
"""

import numpy as np

from streaming_matcher.optimum.candidates import Candidates
from streaming_matcher.optimum.solvers import ALONE, solve_sparse
from streaming_matcher.optimum.traffic import Floats, Ints

WINDOW = 4000
_UNDECIDED = -2


def rough_shares(pairs: Candidates, alone: Floats) -> Floats:
    """A guess at what each request adds to the total, for where few pairs leave a window."""
    cheapest = alone.copy()
    np.minimum.at(cheapest, pairs.earlier, pairs.costs)
    np.minimum.at(cheapest, pairs.later, pairs.costs)
    return 0.7 * cheapest


def solve_in_windows(pairs: Candidates, alone: Floats, shares: Floats) -> Ints:
    """`pairs` must be sorted by their earlier request. `shares` are what each adds to the total."""
    count = len(alone)
    partners = np.full(count, _UNDECIDED)
    position = np.zeros(count, np.intp)
    for start in range(0, count, WINDOW // 2):
        end = min(count, start + WINDOW)
        members = np.flatnonzero(partners[:end] == _UNDECIDED)
        if not members.size:
            continue
        position[members] = np.arange(len(members))
        span = slice(*np.searchsorted(pairs.earlier, [members[0], end]))
        earlier, later, costs = pairs.earlier[span], pairs.later[span], pairs.costs[span]
        is_open = (partners[earlier] == _UNDECIDED) & (partners[later] == _UNDECIDED)
        inside, leaving = is_open & (later < end), is_open & (later >= end)

        way_out = alone[members]
        np.minimum.at(way_out, position[earlier[leaving]], (costs - shares[later])[leaving])
        found = solve_sparse(
            position[earlier[inside]], position[later[inside]], costs[inside], way_out
        )

        is_early = members < (count if end == count else start + WINDOW // 2)
        paired = is_early & (found != ALONE)
        partners[members[paired]] = members[found[paired]]
        partners[members[found[paired]]] = members[paired]
        partners[members[is_early & (found == ALONE) & (way_out == alone[members])]] = ALONE
    return partners
