"""Finds a baseline's best settings in hindsight, so that comparisons are fair to it."""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import product

from streaming_matcher.config.pool_settings import POLICY_KEYS, PolicyName, PolicySettings
from streaming_matcher.evaluation.replaying import replayed
from streaming_matcher.evaluation.run import Run
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.model.seats import Seats
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.workloads.recording import Recording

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
    traffic: Traffic, policy: PolicyName, typical_cost: float, recording: Recording | None = None
) -> PolicySettings:
    """`typical_cost`, of one request, is where the search for each time and distance starts.

    A `recording` has the keys that are not tuned, and any other pools of a group.
    """
    penalty = traffic.format.terms.penalty
    keys = [key for key in POLICY_KEYS[policy] if key != "clear_after" or penalty != math.inf]
    seats = traffic.format.seats
    has_use = {"choice": traffic.format.choices, "role": seats.roles, "short": seats.may_be_short}
    keys = [key for key in keys if has_use.get(key.partition("_")[0], True)]
    trials = _trials(traffic, recording)
    given = PolicySettings() if recording is None else recording.settings

    def settings(values: Values) -> PolicySettings:
        return given.model_copy(update=dict(zip(keys, values, strict=True), policy=policy))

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


def _trials(traffic: Traffic, recording: Recording | None) -> list[Callable[[PolicySettings], Run]]:
    """Each runs a policy on one stretch: beside its group, unless that would take too long."""
    if recording is None:
        return [partial(simulate, each) for each in traffic.sample(_most(traffic.format.seats))]
    most = min(_most(pool.seats()) for pool in recording.pools.values())
    if len(recording.rows) <= most:
        return [partial(_run_in, recording)]
    size = most * len(traffic) // len(recording.rows)
    if len(recording.pools) == 1 or size < _LEAST_SHARE * most:
        return _trials(traffic, None)
    spans = [stretch.arrivals[[0, -1]] for stretch in traffic.sample(max(size, 8))]
    return [partial(_run_in, recording.between(*span)) for span in spans]


def _most(seats: Seats) -> int:
    return MOST_REQUESTS if seats.are_plain else _MOST_WITH_SEATS


def _run_in(recording: Recording, settings: PolicySettings) -> Run:
    return replayed(recording, settings)[0]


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
