import math
from dataclasses import replace
from functools import cache
from random import Random

import numpy as np
import pytest

from streaming_matcher.optimum import hindsight
from streaming_matcher.optimum.hindsight import hindsight_optimum
from streaming_matcher.optimum.traffic import without_cancels
from streaming_matcher.workloads.catalogue import WORKLOADS
from tests.support.formats import pairs_in
from tests.support.scenarios import public_trace
from tests.support.spaces import SPACES, draw_points

LIMITS = [(math.inf, math.inf), (8, math.inf), (30, 5), (1e9, math.inf)]


def random_traffic(kind, count, penalty, max_distance, seed, max_wait=math.inf):
    random = Random(seed)
    arrivals = sorted(random.uniform(0, count) for _ in range(count))
    format = pairs_in(SPACES[kind][0], penalty, max_distance, max_wait)
    return without_cancels(format, draw_points(kind, count, random), arrivals)


def by_trying_everything(traffic):
    format, times, leaves = traffic.format, traffic.arrivals, traffic.departures
    terms = format.terms

    @cache
    def least(left):
        if not left:
            return 0
        a, *rest = left
        stay = leaves[a] - times[a]
        alone = [terms.earliest_clear + terms.penalty] if terms.earliest_clear <= stay else []
        alone += [stay + terms.cancel_penalty] if stay < terms.max_wait else []
        costs = [min(alone) + least(tuple(rest))]
        for b in rest:
            distance = format.space.distance(traffic.points[a], traffic.points[b])
            gap = times[b] - times[a]
            if distance <= format.radius and times[b] < leaves[a] and gap <= terms.max_wait:
                costs.append(distance + gap + least(tuple(r for r in rest if r != b)))
        return min(costs)

    return least(tuple(range(len(traffic))))


@pytest.mark.parametrize("kind", SPACES)
@pytest.mark.parametrize(("penalty", "max_distance"), LIMITS)
def test_both_solvers_are_right(kind, penalty, max_distance):
    tiny = random_traffic(kind, 12, penalty, max_distance, seed=1)
    assert hindsight_optimum(tiny).cost == pytest.approx(by_trying_everything(tiny))
    small = random_traffic(kind, 60, penalty, max_distance, seed=2)
    exact = hindsight_optimum(small)
    assert exact.is_exact
    assert hindsight_optimum(small, most_for_networkx=0).cost == pytest.approx(exact.cost, rel=1e-5)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("terms", [{}, {"earliest_clear": 2, "cancel_penalty": 40}])
def test_cancels_and_max_wait_are_honoured(seed, terms):
    traffic = random_traffic("line", 12, 15, 20, seed, max_wait=4)
    traffic = traffic.changed(lambda own: own.but(**terms), traffic.arrivals)
    stays = np.random.default_rng(seed).choice([0.5, 3, 6, np.inf], 12)
    traffic = replace(traffic, departures=traffic.arrivals + stays)
    for most in (200, 0):
        assert hindsight_optimum(traffic, most).cost == pytest.approx(by_trying_everything(traffic))


def test_with_no_penalty_the_odd_one_out_waits_to_the_end():
    traffic = without_cancels(pairs_in(SPACES["line"][0]), [5000.0, 0.0, 10.0], [0, 1, 3])
    assert hindsight_optimum(traffic).cost == pytest.approx(3 + 2 + 1)


def test_a_long_stream_is_solved_in_windows_and_not_called_exact(monkeypatch):
    traffic = WORKLOADS["steady"].scenario(7000, 3, seed=1).traffic
    in_windows = hindsight_optimum(traffic)
    monkeypatch.setattr(hindsight, "_MOST_AT_ONCE", 7000)
    at_once = hindsight_optimum(traffic)
    assert at_once.cost <= in_windows.cost <= 1.003 * at_once.cost
    assert not in_windows.is_exact and not at_once.is_exact


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "whole", "first_200"),
    [("lichess-quiet", 152_717.94, 8_942.783), ("lichess-busy", 2_666.85, 218.909)],
)
def test_the_known_optima_of_the_public_traces(name, whole, first_200):
    traffic = public_trace(name).traffic
    assert hindsight_optimum(traffic).cost == pytest.approx(whole, abs=0.006)
    assert hindsight_optimum(traffic.part(0, 200)).cost == pytest.approx(first_200, abs=0.0006)
