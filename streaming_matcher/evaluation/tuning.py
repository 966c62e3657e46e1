"""Finds a baseline's best settings in hindsight, so that comparisons are fair to it."""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import product

from streaming_matcher.config.pool_settings import POLICY_KEYS, PolicyName, PolicySettings
from streaming_matcher.evaluation.company import simulate_in
from streaming_matcher.evaluation.simulation import Run, simulate
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.workloads.scenario import Company

TUNED: tuple[PolicyName, ...] = ("window", "batch")
MOST_REQUESTS = 12_000  # a longer stream is tuned on stretches of it
_MOST_WITH_SEATS = 3_000  # as each is dearer, and there are more stages to tune
_LEAST_SHARE = 1 / 6  # of those, that must be a pool's own for it to be tuned beside its group

_STEPS = (3.0, 1.7, 1.3)
# Each setting moves alone, and also with one that it can stand in for, or that it waits for.
_AGAINST_EACH_OTHER = (
    ("start", "growth"),
    ("interval", "threshold"),
    ("choice_start", "choice_growth"),
    ("role_start", "role_growth"),
    ("short_after", "short_every"),
)
_TOGETHER = (("start", "choice_start"), ("growth", "choice_growth"))
_WORTH_A_STEP = 1 - 1e-4

Values = tuple[float, ...]
Move = tuple[int, ...]  # the power of a step for each of them


def tune(
    traffic: Traffic, policy: PolicyName, typical_cost: float, company: Company | None = None
) -> PolicySettings:
    """`typical_cost`, of one request, is where the search for each time and distance starts.

    With a `company`, the `traffic` stands in for it where the other pools would take too long.
    """
    penalty = traffic.format.terms.penalty
    keys = [key for key in POLICY_KEYS[policy] if key != "clear_after" or penalty != math.inf]
    seats = traffic.format.seats
    has_use = {"choice": traffic.format.choices, "role": seats.roles, "short": seats.may_be_short}
    keys = [key for key in keys if has_use.get(key.partition("_")[0], True)]
    trials = _trials(traffic, company)

    def settings(values: Values) -> PolicySettings:
        return PolicySettings.model_validate(dict(zip(keys, values, strict=True), policy=policy))

    @cache
    def cost(values: Values) -> float:
        return sum(trial(settings(values)).cost() for trial in trials)

    guesses = {
        "growth": 1.0,
        "interval": typical_cost / 2,
        "clear_after": penalty,
    }
    # A wide range or a late stage is a plateau, on which small steps would find no slope.
    stages = [
        {"choice_start": share * typical_cost, "choice_growth": growth}
        | {"role_start": share * typical_cost, "role_growth": 5 * growth}
        | {"short_after": 2 * share * typical_cost, "short_every": growth * typical_cost}
        for share, growth in product((0.2, 0.6, 2.0), (0.05, 0.2, 1.0))
    ]
    starts = [
        tuple(_tidy((guesses | stage).get(key, 1.5 * typical_cost)) for key in keys)
        for stage in stages
    ]
    moves = _moves(keys)
    best = _descend(cost, min(starts, key=cost), moves)
    # In a very quiet pool it pays to clear at once, and no small step leads there.
    hasty = tuple(_tidy(0 if k == "clear_after" else v) for k, v in zip(keys, best, strict=True))
    is_better = cost(hasty) < _WORTH_A_STEP * cost(best)
    return settings(_descend(cost, hasty, moves) if is_better else best)


def _trials(traffic: Traffic, company: Company | None) -> list[Callable[[PolicySettings], Run]]:
    """Each runs a policy on one stretch."""
    if company is not None:
        own, pools = company.pools[company.own][0], [each for each, _ in company.pools.values()]
        most = min(map(_most_requests, pools))
        size = most * len(own) // sum(map(len, pools))
        if size >= min(len(own), _LEAST_SHARE * most) or not traffic:
            return [partial(simulate_in, company.around(each)) for each in own.sample(max(size, 8))]
    return [partial(simulate, stretch) for stretch in traffic.sample(_most_requests(traffic))]


def _most_requests(traffic: Traffic) -> int:
    return MOST_REQUESTS if traffic.format.seats.are_plain else _MOST_WITH_SEATS


def _moves(keys: list[str]) -> list[Move]:
    moves = [{key: 1} for key in keys] + [{a: 1, b: -1} for a, b in _AGAINST_EACH_OTHER]
    moves += [{a: 1, b: 1} for a, b in _TOGETHER]
    return [
        tuple(sign * move.get(key, 0) for key in keys)
        for move in moves
        if move.keys() <= set(keys)
        for sign in (1, -1)
    ]


def _descend(cost: Callable[[Values], float], best: Values, moves: list[Move]) -> Values:
    """Multiplies or divides the values, by ever smaller steps, while that helps."""
    for step in _STEPS:
        before = None
        while best != before:
            before = best
            for move in moves:
                trial = tuple(_tidy(v * step**power) for v, power in zip(best, move, strict=True))
                if cost(trial) < _WORTH_A_STEP * cost(best):
                    best = trial
    return best


def _tidy(value: float) -> float:
    """Three digits, so that the printed settings are the measured ones."""
    return float(f"{min(max(value, 1e-6), 1e9):.3g}")
