"""The recommended policy beside a tuned window, where players give up. For docs/policies.md.

A memoryless player is as likely to leave in any second. The others leave at about the usual time.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from streaming_matcher.config.pool_settings import PolicySettings, policies_for
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.evaluation.tuning import tune
from streaming_matcher.workloads.catalogue import WORKLOADS

SEED = 2026
# Each player's patience, as a multiple of the usual.
PATIENCE = {
    "memoryless": lambda random, count: random.exponential(1, count),
    "varied": lambda random, count: random.lognormal(0, 0.5, count),
    "alike": lambda random, count: random.uniform(0.7, 1.3, count),
}
# The workload, its requests and their rate, the usual patience, and the cancel penalty.
CASES = [
    ("steady", 8000, 1, 15, 120),
    ("steady", 8000, 0.2, 40, 300),
    ("bursts", 8000, 1, 20, 120),
    ("city", 6000, 0.5, 120, 600),
    ("rides-even", 6000, 1, 120, 600),
    ("rides-rush", 6000, 0.3, 100, 1000),
    ("2v2-steady", 3000, 1, 30, 300),
    ("5v5-steady", 3000, 1, 40, 300),
]


def with_leavers(name, requests, rate, patience, cancel_penalty, kind, seed):
    traffic = WORKLOADS[name].scenario(requests, rate, seed).traffic
    stays = patience * PATIENCE[kind](np.random.default_rng([seed, 1]), len(traffic))
    priced = traffic.changed(
        lambda terms: terms.but(cancel_penalty=cancel_penalty), traffic.arrivals
    )
    return replace(priced, departures=traffic.arrivals + stays)


def row(case):
    cells = []
    for kind in PATIENCE:
        traffic = with_leavers(*case, kind, SEED)
        policy = "guarded" if "guarded" in policies_for(traffic.format) else "adaptive"
        cost = simulate(traffic, PolicySettings(policy=policy, seed=SEED)).cost()
        window = tune(traffic, "window", cost / len(traffic) / 2)
        cells.append(f"{cost / simulate(traffic, window).cost():.2f}")
    name, _, rate, patience, cancel_penalty = case
    return f"| {name}, {rate} a second | {patience} | {cancel_penalty} | {' | '.join(cells)} |"


if __name__ == "__main__":
    print(f"| traffic | patience, s | `cancel_penalty` | {' | '.join(PATIENCE)} |")
    print("|" + " --- |" * (3 + len(PATIENCE)))
    with ProcessPoolExecutor() as processes:
        print(*processes.map(row, CASES), sep="\n")
