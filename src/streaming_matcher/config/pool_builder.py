"""From a pool's table to the rules that an engine runs it by."""

import math
from collections.abc import Mapping
from functools import partial
from random import Random

from streaming_matcher.config.settings import PolicySettings, PoolSettings, Settings
from streaming_matcher.config.space_builder import SpaceBuilder
from streaming_matcher.errors import ConfigError
from streaming_matcher.policies.adaptive import Adaptive
from streaming_matcher.policies.base import Outcomes, Policy
from streaming_matcher.policies.batch import Batch
from streaming_matcher.policies.pairwise import Greedy, Immediate, Window
from streaming_matcher.policies.stilt_walker import StiltWalker
from streaming_matcher.policies.terms import Terms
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
    return {name: pool.terms.space for name, pool in rules.items()}


def _build_rules(pool: PoolSettings, space: Space) -> PoolRules:
    terms = Terms(space, _or_unlimited(pool.penalty), _or_unlimited(pool.max_distance))
    if min(terms.penalty, terms.max_distance) < space.grain():
        raise ConfigError(
            f"penalty and max_distance must be at least the space's resolution, {space.grain():g}"
        )
    return PoolRules(
        terms,
        partial(build_policy, pool),
        _or_unlimited(pool.max_wait),
        pool.dedupe_window,
        pool.max_waiting,
        pool.max_remembered_ids,
    )


def build_policy(pool: PolicySettings, terms: Terms, outcomes: Outcomes) -> Policy:
    clear_after = terms.penalty if pool.clear_after is None else pool.clear_after
    match pool.policy:
        case "stilt-walker":
            deterministic = pool.timers == "deterministic"
            return StiltWalker(
                terms,
                outcomes,
                Random(pool.seed),
                pool.timer_scale,
                pool.last_chance,
                deterministic,
            )
        case "adaptive":
            return Adaptive(terms, outcomes)
        case "immediate":
            return Immediate(terms, outcomes, terms.penalty)
        case "greedy":
            return Greedy(terms, outcomes, terms.penalty)
        case "window":
            return Window(terms, outcomes, clear_after, pool.start, pool.growth)
        case "batch":
            return Batch(terms, outcomes, clear_after, pool.interval, pool.threshold)


def _or_unlimited(limit: float | None) -> float:
    return math.inf if limit is None else limit
