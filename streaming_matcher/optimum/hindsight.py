"""The least cost that an oracle, knowing the whole stream, could reach."""

from dataclasses import dataclass, replace

import numpy as np

from streaming_matcher.model.line_up import pair
from streaming_matcher.model.referee import Referee
from streaming_matcher.optimum.candidates import Candidates, candidate_pairs
from streaming_matcher.optimum.shares import shares_of
from streaming_matcher.optimum.solvers import (
    ALONE,
    EXACT_ROUNDING,
    SPARSE_ROUNDING,
    solve_exactly,
    solve_sparse,
    solve_two_sided,
)
from streaming_matcher.optimum.traffic import Floats, Ints, Traffic
from streaming_matcher.optimum.windows import rough_shares, solve_in_windows

NEGLIGIBLE = 1e-5  # of the total
_MOST_AT_ONCE = 5000
_REMATCH_ROUNDS = 8  # of solving again, without the pairs that met too soon


@dataclass(frozen=True)
class Optimum:
    cost: float
    is_exact: bool  # otherwise an upper bound: the cost of a real matching
    partners: Ints


def hindsight_optimum(
    traffic: Traffic, most_for_networkx: int = 200, past: Referee | None = None
) -> Optimum:
    """With no penalty, a request that is left alone pays its wait until the last arrival.

    Where nobody leaves and anyone may meet, every policy matches all that it can, and so does this.

    `past` knows the matches from before this traffic, whose opponents stay apart.
    """
    if not len(traffic):
        return Optimum(0.0, True, np.zeros(0, np.intp))
    pairs = candidate_pairs(traffic)
    if past is not None:
        requests, ends = traffic.requests, zip(pairs.earlier, pairs.later, strict=True)
        met = np.array([not past.may_oppose(requests[a], requests[b]) for a, b in ends], np.bool_)
        pairs = _without(pairs, pairs.later[met], pairs.earlier[met])
    alone = traffic.alone_costs()
    stranded = np.isinf(alone)
    waits = traffic.each("wait_weight") * (traffic.arrivals[-1] - traffic.arrivals)
    alone[stranded] = waits[stranded]
    must_meet = bool(stranded.all()) and not traffic.format.pair_rules
    weights = _weights_alone(traffic, alone, must_meet)
    if stranded.any():  # a pair that cannot help would only coarsen the solver's rounding
        pairs = pairs.only(pairs.costs < weights[pairs.earlier] + weights[pairs.later])

    step = EXACT_ROUNDING if len(traffic) <= most_for_networkx else SPARSE_ROUNDING
    step = len(traffic) * EXACT_ROUNDING if traffic.format.sides else step
    rounding = len(traffic) * step * float(weights.max())
    partners = _solve(traffic, pairs, weights, most_for_networkx)
    for _ in range(_REMATCH_ROUNDS):
        if not (again := _rematches(traffic, partners)).size:
            break
        pairs = _without(pairs, again, partners[again])
        partners = _solve(traffic, pairs, weights, most_for_networkx)
    else:
        again = _rematches(traffic, partners)
        partners[partners[again]], partners[again] = ALONE, ALONE
    if must_meet and traffic.format.goes_by_distance_alone:
        _pair_up(partners, np.flatnonzero(partners == ALONE))

    earlier = np.flatnonzero(partners > np.arange(len(traffic)))
    cost = traffic.pair_costs(earlier, partners[earlier]).sum() + alone[partners == ALONE].sum()
    is_exact = pairs.is_complete and (rounding <= NEGLIGIBLE * cost or not cost)
    return Optimum(float(cost), bool(is_exact), partners)


def _solve(traffic: Traffic, pairs: Candidates, alone: Floats, most_for_networkx: int) -> Ints:
    problem = pairs.earlier, pairs.later, pairs.costs, alone
    if traffic.format.sides:
        return solve_two_sided(*problem, traffic.first_side())
    if len(traffic) <= most_for_networkx:
        return solve_exactly(*problem)
    if len(traffic) <= _MOST_AT_ONCE or pairs.is_complete:
        return solve_sparse(*problem)
    shares = shares_of if traffic.format.choices else rough_shares
    return solve_in_windows(pairs, alone, shares(pairs, alone))


def _rematches(traffic: Traffic, partners: Ints) -> Ints:
    """The later request of each pair that meets again too soon."""
    referee, found = Referee(traffic.format), []
    is_later = (partners != ALONE) & (partners < np.arange(len(traffic)))
    for later in np.flatnonzero(is_later) if traffic.format.remembers_opponents else ():
        a, b = traffic.requests[partners[later]], traffic.requests[later]
        while referee.opponents.next_expiry() <= traffic.arrivals[later]:
            referee.opponents.forget_oldest()
        if not referee.may_oppose(a, b):
            found.append(later)
        else:
            referee.note_match(pair(a, b), traffic.arrivals[later])
    return np.array(found, np.intp)


def _without(pairs: Candidates, later: Ints, earlier: Ints) -> Candidates:
    kept = ~np.isin(pairs.earlier << 32 | pairs.later, earlier << 32 | later)
    return replace(pairs.only(kept), is_complete=False)


def _weights_alone(traffic: Traffic, alone: Floats, must_meet: bool) -> Floats:
    """What the solver is told that staying alone costs."""
    distance, first = traffic.format.space.distance, traffic.points[0]
    beyond_any_distance = 1 + 2 * max(distance(first, point) for point in traffic.points)
    if must_meet:
        return alone + beyond_any_distance  # so that no two are stranded
    first_limit = min(
        traffic.format.radius, traffic.format.terms.max_wait, traffic.departures.min()
    )
    if first_limit < np.inf or not traffic.format.goes_by_distance_alone:
        return alone
    # A larger penalty changes no choice, and would coarsen the solver's rounding.
    capped: Floats = np.minimum(alone, beyond_any_distance + np.ptp(traffic.arrivals))
    return capped


def _pair_up(partners: Ints, stranded: Ints) -> None:
    """A sparse graph can leave apart requests that must meet."""
    for a, b in zip(stranded[::2], stranded[1::2], strict=False):
        partners[a], partners[b] = b, a
