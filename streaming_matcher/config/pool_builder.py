"""From a pool's table to the rules that an engine runs it by."""

import math
from collections.abc import Mapping
from functools import partial
from random import Random

from streaming_matcher.config.settings import PolicySettings, PoolSettings, Settings
from streaming_matcher.config.space_builder import SpaceBuilder
from streaming_matcher.errors import ConfigError
from streaming_matcher.policies.adaptive.policy import Adaptive
from streaming_matcher.policies.base import Outcomes, Policy
from streaming_matcher.policies.baselines.batch import Batch
from streaming_matcher.policies.baselines.pairwise import Greedy, Immediate, Window
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.guarded.policy import Guarded
from streaming_matcher.policies.stilt_walker.policy import StiltWalker
from streaming_matcher.pools.pool import PoolRules
from streaming_matcher.spaces.base import Space


def build_pools(settings: Settings, spaces: SpaceBuilder | None = None) -> dict[str, PoolRules]:
    if not settings.pools:
        raise ConfigError("no pool is configured; add a table such as [pools.blitz]")
    spaces = spaces or SpaceBuilder()
    rules = {}
    for name, pool in settings.pools.items():
        try:
            rules[name] = _build_rules(pool, spaces.build(pool.space))
        except ConfigError as error:
            raise ConfigError(f"pools.{name}: {error}") from None
    return rules


def spaces_of(rules: Mapping[str, PoolRules]) -> dict[str, Space]:
    return {name: pool.model.space for name, pool in rules.items()}


def _build_rules(pool: PoolSettings, space: Space) -> PoolRules:
    model = CostModel(
        space,
        _or_unlimited(pool.penalty),
        _or_unlimited(pool.max_distance),
        _or_unlimited(pool.max_wait),
        pool.earliest_clear or 0.0,
    )
    if min(model.penalty, model.max_distance) < space.grain():
        raise ConfigError(
            f"penalty and max_distance must be at least the space's resolution, {space.grain():g}"
        )
    return PoolRules(
        model,
        partial(build_policy, pool),
        pool.dedupe_window,
        pool.max_waiting,
        pool.max_remembered_ids,
    )


def build_policy(pool: PolicySettings, model: CostModel, outcomes: Outcomes) -> Policy:
    clear_after = model.penalty if pool.clear_after is None else pool.clear_after
    match pool.policy:
        case "guarded":
            return Guarded(model, outcomes, pool.guard, partial(_stilt_walker, pool, model))
        case "stilt-walker":
            return _stilt_walker(pool, model, outcomes)
        case "adaptive":
            return Adaptive(model, outcomes)
        case "immediate":
            return Immediate(model, outcomes, model.penalty)
        case "greedy":
            return Greedy(model, outcomes, model.penalty)
        case "window":
            return Window(model, outcomes, clear_after, pool.start, pool.growth)
        case "batch":
            return Batch(model, outcomes, clear_after, pool.interval, pool.threshold)


def _stilt_walker(pool: PolicySettings, model: CostModel, outcomes: Outcomes) -> Policy:
    is_deterministic = pool.timers == "deterministic"
    return StiltWalker(
        model, outcomes, Random(pool.seed), pool.timer_scale, pool.last_chance, is_deterministic
    )


def _or_unlimited(limit: float | None) -> float:
    return math.inf if limit is None else limit
