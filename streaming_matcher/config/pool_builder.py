"""From a pool's table to its blueprint."""

import logging
import math
from collections.abc import Mapping
from functools import partial
from random import Random

from streaming_matcher.config.description import never_warning
from streaming_matcher.config.pool_settings import PolicySettings, PoolSettings, SideSettings
from streaming_matcher.config.settings import Settings
from streaming_matcher.config.space_builder import SpaceBuilder
from streaming_matcher.errors import ConfigError
from streaming_matcher.model.format import Format
from streaming_matcher.model.line_up import Balance
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.terms import Terms
from streaming_matcher.policies.adaptive.policy import Adaptive
from streaming_matcher.policies.adaptive.two_sided import TwoSided
from streaming_matcher.policies.base import Decisions, Policy
from streaming_matcher.policies.baselines.batch import Batch
from streaming_matcher.policies.baselines.pairwise import Greedy, Immediate, Window
from streaming_matcher.policies.guarded.policy import Guarded
from streaming_matcher.policies.ranges import Ranges
from streaming_matcher.policies.seats.adaptive import SeatsAdaptive
from streaming_matcher.policies.seats.stages import Stages
from streaming_matcher.policies.seats.window import SeatsWindow
from streaming_matcher.policies.stilt_walker.policy import StiltWalker
from streaming_matcher.policies.stilt_walker.walker import Walker
from streaming_matcher.policies.teams.adaptive import TeamAdaptive
from streaming_matcher.policies.teams.window import TeamWindow
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.rules.max_distance import MaxDistance
from streaming_matcher.rules.never_meet import NeverMeet
from streaming_matcher.spaces.base import Space

log = logging.getLogger(__name__)


def build_pools(settings: Settings, spaces: SpaceBuilder | None = None) -> dict[str, Blueprint]:
    if not settings.pools:
        raise ConfigError("no pool is configured; add a table such as [pools.blitz]")
    spaces = spaces or SpaceBuilder()
    blueprints = {}
    for name, pool in settings.pools.items():
        try:
            blueprints[name] = _build_blueprint(pool, spaces.build(pool.space))
        except ConfigError as error:
            raise ConfigError(f"pools.{name}: {error}") from None
        if warning := never_warning(pool, blueprints[name].format):
            log.warning("pools.%s: %s", name, warning)
    return blueprints


def pools_as_run(
    settings: Settings, blueprints: Mapping[str, Blueprint]
) -> dict[str, PoolSettings]:
    return {name: pool.as_run_in(blueprints[name].format) for name, pool in settings.pools.items()}


def spaces_of(blueprints: Mapping[str, Blueprint]) -> dict[str, Space]:
    return {name: pool.format.space for name, pool in blueprints.items()}


def formats_of(blueprints: Mapping[str, Blueprint]) -> dict[str, Format]:
    return {name: pool.format for name, pool in blueprints.items()}


def _build_blueprint(pool: PoolSettings, space: Space) -> Blueprint:
    try:
        pool.check_policy()  # an option may have replaced it
    except ValueError as error:
        raise ConfigError(str(error)) from None
    format = _build_format(pool, space)
    if min(format.terms.penalty, format.radius) < space.grain():
        raise ConfigError(
            "penalty, max_distance and max_difference must be at least the space's resolution, "
            f"{space.grain():g} s"
        )
    return Blueprint(
        format,
        partial(build_policy, pool.as_run_in(format)),
        pool.dedupe_window,
        pool.max_waiting,
        pool.max_remembered_ids,
        pool.acknowledge,
        frozenset(pool.closed()),
        pool.paused,
    )


def _build_format(pool: PoolSettings, space: Space) -> Format:
    rules = [rule(setting, space) for rule, setting in pool.rules().items()]
    if pool.space.max_difference is not None:  # in a space of one part, that is a distance too
        rules.append(MaxDistance(space.seconds(pool.space.max_difference), space))
    never, radius = NeverMeet(None, space), min([math.inf, *(rule.radius for rule in rules)])
    # The stilt-walker cannot keep it, but a pool that asks for that policy must still start.
    asks_for_stilts = pool.policy == "stilt-walker" and "policy" in pool.model_fields_set
    if never.is_needed_within(radius) and not asks_for_stilts:
        rules.append(never)
    return Format(
        space,
        _terms(pool.as_a_side(), None),
        pool.seats(),
        tuple(rule for rule in rules if not rule.is_idle),
        tuple(_terms(side, name) for name, side in pool.full_sides().items()),
        Balance(pool.imbalance_weight, _or_unlimited(pool.max_imbalance), pool.party_advantage),
        pool.strict,
        pool.group,
    )


def _terms(side: SideSettings, name: str | None) -> Terms:
    penalty, max_wait = _or_unlimited(side.penalty), _or_unlimited(side.max_wait)
    earliest_clear, cancel_penalty = side.earliest_clear or 0.0, side.cancel_penalty or 0.0
    return Terms(penalty, max_wait, earliest_clear, side.wait_weight, name, cancel_penalty)


def build_policy(pool: PolicySettings, referee: Referee, decisions: Decisions) -> Policy:
    format = referee.format
    if not format.seats.are_plain:
        if pool.policy == "window":
            return SeatsWindow(referee, decisions, pool.clear_after, _stages(pool, format))
        return SeatsAdaptive(referee, decisions)
    if format.seats.has_teams:
        if pool.policy == "window":
            return TeamWindow(referee, decisions, pool.clear_after, _ranges(pool))
        return TeamAdaptive(referee, decisions)
    match pool.policy:
        case "guarded":
            return Guarded(referee, decisions, pool.guard, _walker(pool, format))
        case "stilt-walker":
            return StiltWalker(_walker(pool, format), decisions)
        case "adaptive":
            return TwoSided(referee, decisions) if format.sides else Adaptive(referee, decisions)
        case "immediate":
            return Immediate(referee, decisions, None)
        case "greedy":
            return Greedy(referee, decisions, None)
        case "window":
            return Window(referee, decisions, pool.clear_after, _ranges(pool))
        case "batch":
            return Batch(referee, decisions, pool.clear_after, pool.interval, pool.threshold)


def _ranges(pool: PolicySettings) -> Ranges:
    return Ranges(pool.start, pool.growth, pool.choice_start, pool.choice_growth)


def _stages(pool: PolicySettings, format: Format) -> Stages:
    after, every = (
        format.seats.empty_seat_penalty if age is None else age
        for age in (pool.short_after, pool.short_every)
    )
    return Stages(_ranges(pool), pool.role_start, pool.role_growth, after, every)


def _walker(pool: PolicySettings, format: Format) -> Walker:
    is_deterministic = pool.timers == "deterministic"
    return Walker(format, Random(pool.seed), pool.timer_scale, pool.last_chance, is_deterministic)


def _or_unlimited(limit: float | None) -> float:
    return math.inf if limit is None else limit
