"""Looks for cliffs: the recommended policy beside the best untuned simple rule, on random draws.

The simple rules are `immediate`, `greedy` and two windows; for teams, those windows and one that
starts at once. draws.py makes the pools. Other seeds move the median by about 0.005.

It prints the figures for docs/policies.md and the worst draws. It fails if a draw is over `WORST`,
if more than `MOST_OVER` of them are over `OVER`, or if the median is over `MEDIAN`.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from load_tests.draws import draw, draw_with_choices, draw_with_seats
from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.simulation import simulate

WORST, MOST_OVER, OVER, MEDIAN = 2.0, 0.02, 1.25, 0.93
_WINDOWS = [
    PolicySettings(policy="window"),
    PolicySettings(policy="window", start=10, growth=0.5, choice_start=10, choice_growth=0.5),
]
_FOR_PAIRS = [PolicySettings(policy="immediate"), PolicySettings(policy="greedy"), *_WINDOWS]
# The first of these starts at once.
_FOR_TEAMS = [
    PolicySettings(policy="window", start=1e9, choice_start=1e9, role_start=1e9),
    *_WINDOWS,
]


def simple_cost(drawn):
    rules = _FOR_TEAMS if drawn.traffic.format.seats.has_teams else _FOR_PAIRS
    return min(simulate(drawn.traffic, rule).cost() for rule in rules)


def learned_cost(drawn):
    policy = "guarded" if drawn.kind == "pairs" else "adaptive"
    return simulate(drawn.traffic, PolicySettings(policy=policy, seed=0)).cost()


def judge(seed, draw=draw):
    """The ratio, the kind of pool, and the draw in words."""
    drawn = draw(seed)
    learned, simple = learned_cost(drawn), simple_cost(drawn)
    return (
        1.0 if learned == simple else learned / simple,
        drawn.kind,
        f"{seed}: {drawn.description}",
    )


def report(results):
    """Returns whether every target is met."""
    print(f"| pools | draws | median | over {OVER} | worst |\n|" + " --- |" * 5)
    for name in ("pairs", "sides", "teams", "roles", "short", "both", "all"):
        ratios = np.array([ratio for ratio, kind, _ in results if name in (kind, "all")])
        if ratios.size:
            cells = (
                ratios.size,
                f"{np.median(ratios):.3f}",
                sum(ratios > OVER),
                f"{max(ratios):.2f}",
            )
            print(f"| {name} | {' | '.join(map(str, cells))} |")
    print(*(f"{ratio:.2f}  {words}" for ratio, _, words in sorted(results)[:-16:-1]), sep="\n")
    return (
        max(ratios) <= WORST and np.mean(ratios > OVER) <= MOST_OVER and np.median(ratios) <= MEDIAN
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--first", type=int, default=100_000, help="the first seed")
    options = parser.parse_args()
    with ProcessPoolExecutor() as processes:
        seeds = range(options.first, options.first + options.draws)
        is_met = report(list(processes.map(judge, seeds, chunksize=5)))
        print("\nWith choices:")
        judge_choices = partial(judge, draw=draw_with_choices)
        is_met &= report(list(processes.map(judge_choices, seeds[::2], chunksize=5)))
        print("\nWith seats:")
        judge_seats = partial(judge, draw=draw_with_seats)
        is_met &= report(list(processes.map(judge_seats, seeds[::4], chunksize=5)))
        sys.exit(not is_met)
