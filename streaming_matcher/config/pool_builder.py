"""From a pool's table to the rules that an engine runs it by."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from random import Random

from streaming_matcher.config.pool_settings import PolicySettings, PoolSettings
from streaming_matcher.config.settings import Settings
from streaming_matcher.config.space_builder import SpaceBuilder
from streaming_matcher.errors import ConfigError
from streaming_matcher.policies.adaptive.policy import Adaptive
from streaming_matcher.policies.adaptive.two_sided import TwoSided
from streaming_matcher.policies.base import Outcomes, Policy
from streaming_matcher.policies.baselines.batch import Batch
from streaming_matcher.policies.baselines.pairwise import Greedy, Immediate, Window
from streaming_matcher.policies.cost_model import CostModel, TeamShape
from streaming_matcher.policies.guarded.policy import Guarded
from streaming_matcher.policies.stilt_walker.policy import StiltWalker
from streaming_matcher.policies.teams.adaptive import TeamAdaptive
from streaming_matcher.policies.teams.window import TeamWindow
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


def models_of(rules: Mapping[str, PoolRules]) -> dict[str, CostModel]:
    return {name: pool.model for name, pool in rules.items()}


def _build_rules(pool: PoolSettings, space: Space) -> PoolRules:
    try:
        pool.check_policy()  # an option may have replaced it
    except ValueError as error:
        raise ConfigError(str(error)) from None
    model = _build_model(pool, space)
    if min(model.penalty, model.max_distance) < space.grain():
        raise ConfigError(
            "penalty, max_distance and max_difference must be at least the space's resolution, "
            f"{space.grain():g} s"
        )
    return PoolRules(
        model,
        partial(build_policy, pool),
        pool.dedupe_window,
        pool.max_waiting,
        pool.max_remembered_ids,
        pool.acknowledge,
        pool.drain,
    )


def _build_model(pool: PoolSettings, space: Space) -> CostModel:
    def seconds(limit: float | None, part: Space) -> float:
        return math.inf if limit is None else part.seconds(limit)

    shape = pool.shape()
    model = CostModel(
        space,
        _or_unlimited(pool.penalty),
        min(_or_unlimited(pool.max_distance), seconds(pool.space.max_difference, space)),
        _or_unlimited(pool.max_wait),
        pool.earliest_clear or 0.0,
        max_differences=tuple(map(seconds, pool.part_limits(), space.components())),
        rematch_after=pool.rematch_after or 0.0,
        request_limits=pool.request_limits,
        teams=None if shape is None else TeamShape(*shape, pool.imbalance_weight),
    )
    sides = {
        name: replace(
            model,
            penalty=_or_unlimited(side.penalty),
            max_wait=_or_unlimited(side.max_wait),
            earliest_clear=side.earliest_clear or 0.0,
            wait_weight=side.wait_weight,
        )
        for name, side in pool.full_sides().items()
    }
    return replace(model, sides=sides)


def build_policy(pool: PolicySettings, model: CostModel, outcomes: Outcomes) -> Policy:
    if model.teams is not None:
        if pool.policy == "window":
            return TeamWindow(model, outcomes, pool.clear_after, pool.start, pool.growth)
        return TeamAdaptive(model, outcomes)
    match pool.policy:
        case "guarded":
            return Guarded(model, outcomes, pool.guard, partial(_stilt_walker, pool, model))
        case "stilt-walker":
            return _stilt_walker(pool, model, outcomes)
        case "adaptive":
            return TwoSided(model, outcomes) if model.sides else Adaptive(model, outcomes)
        case "immediate":
            return Immediate(model, outcomes, None)
        case "greedy":
            return Greedy(model, outcomes, None)
        case "window":
            return Window(model, outcomes, pool.clear_after, pool.start, pool.growth)
        case "batch":
            return Batch(model, outcomes, pool.clear_after, pool.interval, pool.threshold)


def _stilt_walker(pool: PolicySettings, model: CostModel, outcomes: Outcomes) -> Policy:
    is_deterministic = pool.timers == "deterministic"
    return StiltWalker(
        model, outcomes, Random(pool.seed), pool.timer_scale, pool.last_chance, is_deterministic
    )


def _or_unlimited(limit: float | None) -> float:
    return math.inf if limit is None else limit
