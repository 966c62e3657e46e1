"""The pairs worth giving to a solver."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from streaming_matcher.optimum.fitting import fitting_pairs
from streaming_matcher.optimum.traffic import Bools, Floats, Ints, Traffic
from streaming_matcher.spaces.line import Line

_NEIGHBOURS = 16
_FITTING_NEIGHBOURS = 32
_MOST_ACROSS_SIDES = 256  # neighbours
_MOST_PAIRS_A_REQUEST = 64
_MOST_TWO_SIDED_PAIRS = 5_000_000
_ALWAYS_ALL_PAIRS = 400  # requests


@dataclass(frozen=True)
class Candidates:
    earlier: Ints
    later: Ints
    costs: Floats
    is_complete: bool  # no pair that is left out could lower the total

    def only(self, kept: Bools) -> "Candidates":
        return Candidates(self.earlier[kept], self.later[kept], self.costs[kept], self.is_complete)


def candidate_pairs(traffic: Traffic) -> Candidates:
    count, alone = len(traffic), traffic.alone_costs()
    followers = traffic.followers()
    # The solver for two sides takes far more pairs.
    most = _MOST_TWO_SIDED_PAIRS if traffic.format.sides else _MOST_PAIRS_A_REQUEST * count
    is_complete = count <= _ALWAYS_ALL_PAIRS or followers.sum() <= most
    if is_complete:
        earlier, later = _all_pairs(followers)
    elif traffic.format.choices:
        earlier, later, is_complete = _pairs_that_fit(traffic)
    else:
        earlier, later = _near_pairs(traffic)
    if traffic.format.sides:
        is_first = traffic.first_side()
        across = is_first[earlier] != is_first[later]
        earlier, later = earlier[across], later[across]
    costs = traffic.pair_costs(earlier, later)
    useful = costs < alone[earlier] + alone[later]
    return Candidates(earlier, later, costs, bool(is_complete)).only(useful)


def _all_pairs(followers: Ints) -> tuple[Ints, Ints]:
    earlier = np.repeat(np.arange(len(followers)), followers)
    steps = np.arange(len(earlier)) - np.repeat(np.cumsum(followers) - followers, followers)
    return earlier, earlier + steps + 1


def _pairs_that_fit(traffic: Traffic) -> tuple[Ints, Ints, bool]:
    format = traffic.format
    # Only on a line, and with no other rule, does that search rank by the true cost.
    is_plain = isinstance(format.space, Line) and format.has_only_a_radius
    each = _FITTING_NEIGHBOURS if is_plain else 3 * _FITTING_NEIGHBOURS
    if format.sides:  # where one side runs short for a while, the other must look much farther
        each = max(each, min(_MOST_ACROSS_SIDES, _MOST_TWO_SIDED_PAIRS // len(traffic)))
    return fitting_pairs(traffic, each, all_if_at_most=2 * _MOST_PAIRS_A_REQUEST)


def _near_pairs(traffic: Traffic) -> tuple[Ints, Ints]:
    """Each request with its nearest in space and time, and with the next to arrive."""
    count, is_plain = len(traffic), traffic.format.goes_by_distance_alone
    axes = np.array([traffic.format.space.axes(point) for point in traffic.points])
    places = np.column_stack([axes, traffic.arrivals - traffic.arrivals[0]])
    # On a line the index measures the true cost. Elsewhere it is only close, so it fetches more.
    # Under rules, many of the nearest are of no use.
    is_line = axes.shape[1] == 1 and is_plain
    kept = _NEIGHBOURS if is_plain else 4 * _NEIGHBOURS
    fetched = kept if is_line else 3 * kept
    others = KDTree(places).query(places, fetched + 1, p=1 if is_line else 2)[1]
    own = np.arange(count)[:, None]
    earlier, later = np.minimum(own, others), np.maximum(own, others)
    if not is_line:
        costs = traffic.pair_costs(earlier.ravel(), later.ravel()).reshape(earlier.shape)
        best = np.argsort(costs, axis=1)[:, : kept + 1]
        earlier, later = earlier[own, best], later[own, best]
    chain = np.arange(count - 1) * (count + 1) + 1  # keeps far-apart clusters connected
    earlier, later = np.divmod(np.union1d(earlier * count + later, chain), count)
    return earlier[earlier < later], later[earlier < later]
