"""Minimum-cost matching in which a request may also stay alone, at a cost of its own."""

import networkx
import numpy as np
from scipy.sparse import csc_matrix, csgraph, csr_array

from streaming_matcher.optimum.traffic import Bools, Floats, Ints

ALONE = -1
SPARSE_ROUNDING = 2**-22  # the most that `solve_sparse` errs a request, in its largest lone cost
_STEPS = 2**48  # networkx is exact only on whole numbers
EXACT_ROUNDING = 1 / _STEPS  # likewise for `solve_exactly`, and for two sides times their count


def solve_exactly(earlier: Ints, later: Ints, costs: Floats, alone: Floats) -> Ints:
    """Each request's partner, or ALONE. Cubic time."""
    savings = alone[earlier] + alone[later] - costs
    steps = np.rint(savings * (_STEPS / savings.max(initial=1))).astype(np.int64)
    graph = networkx.Graph()
    graph.add_weighted_edges_from(
        zip(earlier.tolist(), later.tolist(), steps.tolist(), strict=True)
    )
    partners = np.full(len(alone), ALONE)
    for a, b in networkx.max_weight_matching(graph):
        partners[a], partners[b] = b, a
    return partners


def solve_sparse(earlier: Ints, later: Ints, costs: Floats, alone: Floats) -> Ints:
    """The same through PyMatching, which is fast but rounds costs to 24 bits."""
    import pymatching  # slow to import

    count, pairs = len(alone), len(costs)
    ends = np.concatenate([np.column_stack([earlier, later]).ravel(), np.arange(count)])
    starts = np.concatenate([np.arange(0, 2 * pairs, 2), 2 * pairs + np.arange(count + 1)])
    # PyMatching may join two requests through a third, which could step round a limit. A toll on
    # every end of an edge makes that too dear, and costs every true matching the same.
    toll = alone.max()
    matching = pymatching.Matching.from_check_matrix(
        csc_matrix((np.ones(len(ends), np.uint8), ends, starts), shape=(count, pairs + count)),
        weights=np.concatenate([costs + 2 * toll, alone + toll]) / (toll or 1),
        faults_matrix=csc_matrix((1, pairs + count), dtype=np.uint8),
        use_virtual_boundary_node=True,
    )
    partners = np.full(count, ALONE)
    for a, b in matching.decode_to_matched_dets_array(np.ones(count, np.uint8)).tolist():
        if ALONE not in (a, b):
            partners[a], partners[b] = b, a
    # Over two edges that cost nothing, such a detour ties with both staying alone.
    is_taken, is_paired = partners[earlier] == later, np.zeros(count, np.bool_)
    is_paired[earlier[is_taken]] = is_paired[later[is_taken]] = True
    return np.where(is_paired, partners, ALONE)


def solve_two_sided(
    earlier: Ints, later: Ints, costs: Floats, alone: Floats, is_first: Bools
) -> Ints:
    """Exactly, as an assignment: each of the first side takes one of the second, or itself."""
    count, firsts = len(alone), np.flatnonzero(is_first)
    own, other = np.where(is_first[earlier], [earlier, later], [later, earlier])
    rows = (np.cumsum(is_first) - 1)[np.concatenate([own, firsts])]
    weights = np.concatenate([costs - alone[other], alone[firsts]])
    # Whole numbers, or rounding can keep the solver in a loop. And a zero would be no edge.
    weights -= weights.min(initial=0)
    steps = np.rint(weights * (_STEPS / count / weights.max(initial=1))) + 1
    ends = rows.astype(np.int32), np.concatenate([other, firsts]).astype(np.int32)
    graph = csr_array((steps, ends), shape=(len(firsts), count))
    taken = csgraph.min_weight_full_bipartite_matching(graph)[1]
    partners, is_pair = np.full(count, ALONE), taken != firsts
    partners[firsts[is_pair]], partners[taken[is_pair]] = taken[is_pair], firsts[is_pair]
    return partners
