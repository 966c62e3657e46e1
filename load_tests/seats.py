"""The adaptive policy with seats, beside a window whose stages are tuned in hindsight.

It prints the figures for docs/policies.md, and fails if a target is missed. It takes a matrix of
latencies as `load_tests.pings` does.

In a very quiet and steady pool one fixed size of match is best, and the tuned window knows which.
`adaptive` has to judge that from the last few arrivals, so the quietest co-op can miss its target.
"""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean

import numpy as np

from load_tests.pings import MEAN, WORST, learned_cost, read_latencies, real_pings
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.evaluation.tuning import tune
from streaming_matcher.workloads.choices import HOST, made_up_pings, with_pings
from streaming_matcher.workloads.ordinary import bursts, daily, steady
from streaming_matcher.workloads.seats import (
    LANE_SHARES,
    LANES,
    choosing,
    in_roles,
    starting_short,
)
from streaming_matcher.workloads.teams import in_teams

_REQUESTS = 2000
_TRINITY = {"tank": 1, "healer": 1, "damage": 3}


def moba(arrivals, shares=LANE_SHARES, second=15.0, roles=LANES):
    return lambda _: in_roles(in_teams(arrivals, 2, 5), roles, choosing([*roles], shares, second))


def co_op(arrivals, empty_seat):
    return lambda _: starting_short(in_teams(arrivals, 1, 4), 2, empty_seat)


def with_bots(arrivals, empty_seat):
    return lambda pings: starting_short(with_pings(in_teams(arrivals, 2, 4), pings), 4, empty_seat)


# Each is given a source of pings, and has a rate in requests a second.
TRAFFIC = {
    "5v5 with roles, 0.3 a second": (moba(steady), 0.3),
    "5v5 with roles, 2 a second": (moba(steady), 2.0),
    "5v5 with roles, 15 a second": (moba(steady), 15.0),
    "5v5 with roles, daily": (moba(daily), 1.0),
    "5v5 with roles, no second choice": (moba(steady, second=math.inf), 2.0),
    "5v5 with roles, few tanks and healers": (moba(steady, (1, 1.5, 7.5), 40, _TRINITY), 2.0),
    "co-op at night, one in 50 s": (co_op(steady, 60), 0.02),
    "co-op at night, one in 20 s": (co_op(steady, 30), 0.05),
    "co-op at night, one in 5 s": (co_op(steady, 20), 0.2),
    "co-op, daily": (co_op(daily, 30), 0.1),
    "4v4 with pings and bots, 0.1 a second": (with_bots(steady, 30), 0.1),
    "4v4 with pings and bots, 0.5 a second": (with_bots(steady, 30), 0.5),
    "4v4 with pings and bots, 3 a second": (with_bots(steady, 20), 3.0),
    "4v4 with pings and bots, bursts": (with_bots(bursts, 40), 0.5),
}


def traffic_of(name, latencies, seed):
    make, rate = TRAFFIC[name]
    pings = made_up_pings if latencies is None else partial(real_pings, latencies, HOST.max_value)
    return make(pings)(_REQUESTS, rate, np.random.default_rng([seed, list(TRAFFIC).index(name)]))


def ratio_of(name, latencies, seed):
    traffic = traffic_of(name, latencies, seed)
    learned = learned_cost(traffic)
    return learned / simulate(traffic, tune(traffic, "window", learned / len(traffic) / 2)).cost()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("latencies", nargs="?", type=read_latencies)
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    with ProcessPoolExecutor() as processes:
        judge = partial(ratio_of, latencies=options.latencies, seed=options.seed)
        ratios = dict(zip(TRAFFIC, processes.map(judge, TRAFFIC), strict=True))
    print("| traffic | `adaptive` ÷ tuned `window` |\n| --- | --- |")
    for name, ratio in (*ratios.items(), ("mean", mean := fmean(ratios.values()))):
        print(f"| {name} | {ratio:.2f} |")
    sys.exit(mean > MEAN or max(ratios.values()) > WORST)
