"""The learning policies with pings, beside a window whose stages are tuned in hindsight.

It prints the figures for docs/policies.md, and fails if a target is missed. Given a matrix of
latencies as CSV, it takes nine columns at random as the hosts, and the rows as the players.
Otherwise it makes pings up. A millisecond costs 0.3 s, up to 150 ms, unless a row says otherwise.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean

import numpy as np

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.evaluation.tuning import tune
from streaming_matcher.model.choice import Choice
from streaming_matcher.workloads import ordinary
from streaming_matcher.workloads.choices import HOST, made_up_pings, with_pings
from streaming_matcher.workloads.teams import in_teams

MEAN, WORST = 1.0, 1.03
_HOSTS = 9
_REQUESTS = {"duel": 6000, "5v5": 3000}
# Arrivals, requests a second, and the choice.
TRAFFIC = {
    "steady, 0.3 a second": (ordinary.steady, 0.3, HOST),
    "steady, 2 a second": (ordinary.steady, 2.0, HOST),
    "steady, 15 a second": (ordinary.steady, 15.0, HOST),
    "daily": (ordinary.daily, 1.0, HOST),
    "bursts": (ordinary.bursts, 2.0, HOST),
    "no `max_value`": (ordinary.steady, 1.0, Choice(0.3)),
    "`max_value = 80`": (ordinary.steady, 2.0, Choice(0.3, 80)),
    "0.1 s a millisecond": (ordinary.steady, 1.0, Choice(0.1, 150)),
    "1 s a millisecond": (ordinary.steady, 4.0, Choice(1.0, 150)),
}


def real_pings(latencies, most, count, random):
    """Only of players who have a host within `most`. The others would be rejected."""
    hosts = random.choice(len(latencies), _HOSTS, replace=False)
    pings = np.delete(latencies[:, hosts], hosts, axis=0)
    pings = random.choice(pings[pings.min(axis=1) <= (most or np.inf)], count)
    return [dict(zip(map(str, hosts), row, strict=True)) for row in pings.tolist()]


def traffic_of(case, latencies, seed):
    shape, name = case
    make, rate, host = TRAFFIC[name]
    pings = made_up_pings if latencies is None else partial(real_pings, latencies, host.max_value)
    make = with_pings(make if shape == "duel" else in_teams(make, 2, 5), pings, host)
    random = np.random.default_rng([seed, list(TRAFFIC).index(name)])
    return make(_REQUESTS[shape], rate, random)


def learned_cost(traffic):
    policy = "adaptive" if traffic.format.seats.has_teams else "guarded"
    return simulate(traffic, PolicySettings(policy=policy, seed=0)).cost()


def ratio_of(case, latencies, seed):
    traffic = traffic_of(case, latencies, seed)
    learned = learned_cost(traffic)
    return learned / simulate(traffic, tune(traffic, "window", learned / len(traffic) / 2)).cost()


def read_latencies(path):
    return np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("latencies", nargs="?", type=read_latencies)
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    cases = [(shape, name) for shape in _REQUESTS for name in TRAFFIC]
    with ProcessPoolExecutor() as processes:
        judge = partial(ratio_of, latencies=options.latencies, seed=options.seed)
        ratios = dict(zip(cases, processes.map(judge, cases), strict=True))
    print(f"| traffic | {' | '.join(_REQUESTS)} |\n|" + " --- |" * 3)
    for name in TRAFFIC:
        print(f"| {name} | {' | '.join(f'{ratios[shape, name]:.2f}' for shape in _REQUESTS)} |")
    means = [fmean(ratios[shape, name] for name in TRAFFIC) for shape in _REQUESTS]
    print(f"| mean | {' | '.join(f'{mean:.2f}' for mean in means)} |")
    sys.exit(max(means) > MEAN or max(ratios.values()) > WORST)
