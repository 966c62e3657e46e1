"""The table of one pool."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from streaming_matcher.config.seat_settings import SeatSettings
from streaming_matcher.config.section import Count, Name, NonNegative, Positive, Section, Whole
from streaming_matcher.config.space_settings import ProductSettings, SpaceSettings
from streaming_matcher.model.format import Format
from streaming_matcher.model.rule import Rule
from streaming_matcher.policies.guarded.policy import DEFAULT_GUARD
from streaming_matcher.policies.stilt_walker.walker import DEFAULT_TIMER_SCALE
from streaming_matcher.rules.catalogue import RULES

PolicyName = Literal[
    "guarded", "stilt-walker", "adaptive", "immediate", "greedy", "window", "batch"
]
State = Literal["open", "draining", "paused"]

_STAGES = (
    "choice_start",
    "choice_growth",
    "role_start",
    "role_growth",
    "short_after",
    "short_every",
)
POLICY_KEYS: dict[PolicyName, tuple[str, ...]] = {
    "guarded": ("guard", "timer_scale", "last_chance", "timers"),
    "stilt-walker": ("timer_scale", "last_chance", "timers"),
    "adaptive": (),
    "immediate": (),
    "greedy": (),
    "window": ("start", "growth", "clear_after", *_STAGES),
    "batch": ("interval", "threshold", "clear_after"),
}

_BASELINES: tuple[PolicyName, ...] = ("immediate", "greedy", "window", "batch")
_MOST_CHOICES = 8
_MOST_LAST_MATCHES = 100


def policies_for(format: Format) -> tuple[PolicyName, ...]:
    return _kind_of_pool(format.seats.has_teams, format.sides, not format.goes_by_distance_alone)[1]


def _kind_of_pool(
    teams: object, sides: object, rules: object
) -> tuple[str, tuple[PolicyName, ...]]:
    """The kind's name for messages, and the policies that can run it, with the default first."""
    if teams:
        return "teams", ("adaptive", "window")
    if sides:
        return "sides", ("adaptive", *_BASELINES)
    if rules:
        return "rules on who may meet", ("guarded", "adaptive", *_BASELINES)
    return "pairs", ("stilt-walker", "guarded", "adaptive", *_BASELINES)


class PolicySettings(Section):
    policy: PolicyName = "stilt-walker"
    seed: int | None = None
    guard: Annotated[Positive, Field(gt=1)] = DEFAULT_GUARD
    timer_scale: Positive = DEFAULT_TIMER_SCALE
    last_chance: bool = True
    timers: Literal["exponential", "deterministic"] = "exponential"
    start: NonNegative = 0.0
    growth: Positive = 1.0
    choice_start: NonNegative = 0.0
    choice_growth: Positive = 1.0
    role_start: NonNegative = 0.0
    role_growth: Positive = 1.0
    short_after: NonNegative | None = None
    short_every: NonNegative | None = None
    interval: Positive = 5.0
    threshold: NonNegative = 0.0
    clear_after: NonNegative | None = None


class SideSettings(Section):
    """What a side leaves out, it takes from its pool."""

    penalty: Positive | None = None
    max_wait: Positive | None = None
    earliest_clear: NonNegative | None = None
    cancel_penalty: NonNegative | None = None
    wait_weight: NonNegative = 1.0
    drain: bool | None = None


class ChoiceSettings(Section):
    seconds_per_unit: NonNegative = 1.0
    max_value: NonNegative | None = None
    optional: bool = False

    @model_validator(mode="before")
    @classmethod
    def _refuse_options(cls, values: Any) -> Any:
        if "options" in values if isinstance(values, Mapping) else not isinstance(values, cls):
            raise ValueError(
                "must be a table such as {} or { optional = true }; requests name the options"
            )
        return values


class PoolSettings(SeatSettings, PolicySettings):
    space: SpaceSettings
    penalty: Positive | None = None
    max_wait: Positive | None = None
    earliest_clear: NonNegative | None = None
    cancel_penalty: NonNegative = 0.0

    # The keys of the rules in streaming_matcher/rules.
    choices: dict[Name, ChoiceSettings] | None = None
    max_distance: NonNegative | None = None
    rematch_after: NonNegative | None = None
    rematch_last: Annotated[Whole, Field(ge=0, le=_MOST_LAST_MATCHES)] | None = None
    request_limits: bool = False

    group: Name | None = None
    sides: dict[Name, SideSettings] | None = None
    imbalance_weight: NonNegative = 1.0
    max_imbalance: NonNegative | None = None
    party_advantage: NonNegative = 0.0
    strict: bool = False
    acknowledge: bool = False
    drain: bool = False
    paused: bool = False
    dedupe_window: NonNegative = 600.0
    max_waiting: Count = 1_000_000
    max_remembered_ids: Count = 10_000_000

    @field_validator("choices", mode="before")
    @classmethod
    def _count_choices(cls, choices: Any) -> Any:
        if choices is None:
            return None
        if not isinstance(choices, Mapping) or not choices:
            raise ValueError("must have a table for each choice, as in choices.map = {}")
        if len(choices) > _MOST_CHOICES:
            raise ValueError(f"a pool has at most {_MOST_CHOICES} choices, not {len(choices)}")
        return choices

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        self._check_sides()
        self.check_seats()
        if self.backfill and self.max_wait is None:
            raise ValueError("backfill needs max_wait, or a game that has ended would ask for ever")
        self._check_balance()
        for prefix, side in self.clearing().items():
            self._check_clearing(side, prefix)
        if "policy" not in self.model_fields_set:
            self.__dict__["policy"] = self._kind()[1][0]  # frozen, and still counts as not set
        self.check_policy()
        return self

    def as_a_side(self) -> SideSettings:
        return SideSettings(
            penalty=self.penalty,
            max_wait=self.max_wait,
            earliest_clear=self.earliest_clear,
            cancel_penalty=self.cancel_penalty,
            drain=self.drain,
        )

    def full_sides(self) -> dict[str, SideSettings]:
        return {
            name: self.as_a_side().model_copy(update=side.model_dump(exclude_none=True))
            for name, side in (self.sides or {}).items()
        }

    def clearing(self) -> dict[str, SideSettings]:
        """The terms of each side, or else of the whole pool.

        Each key is the prefix for a message about those terms, such as `side 'rider': `.
        """
        sides = {f"side {name!r}: ": side for name, side in self.full_sides().items()}
        return sides or {"": self.as_a_side()}

    def closed(self) -> list[str | None]:
        """The sides that take no new requests. None stands for a pool without sides."""
        if self.sides is None:
            return [None] if self.drain else []
        return [name for name, side in self.full_sides().items() if side.drain]

    def state(self) -> State:
        return "paused" if self.paused else "draining" if self.closed() else "open"

    def rules(self) -> dict[type[Rule[Any]], Any]:
        """The rules that it turns on, each with the value of its key."""
        values = {rule: getattr(self, rule.key) for rule in RULES if rule.key}
        return {rule: on for rule, on in values.items() if on is not None and on is not False}

    @property
    def max_difference(self) -> list[float | None] | None:
        """The `max_difference` of each part of a product, if any part has one."""
        parts = self.space.parts.values() if isinstance(self.space, ProductSettings) else ()
        limits = [part.max_difference for part in parts]
        return limits if any(limit is not None for limit in limits) else None

    def as_run_in(self, format: Format) -> Self:
        """These settings, with a policy that can run the pool once its files have been read.

        A file of distances can bring a rule that the default policy cannot keep.
        """
        able = policies_for(format)
        return self if self.policy in able else self.model_copy(update={"policy": able[0]})

    def check_policy(self) -> None:
        kind, policies = self._kind()
        if self.policy not in policies:
            kind = "choices" if self.choices and not (self.shape() or self.sides) else kind
            raise ValueError(
                f"{self.policy} cannot run a pool with {kind}; use {policies[0]}, which is its "
                f"default, or one of: {', '.join(policies[1:])}"
            )

    def idle_keys(self) -> dict[str, str]:
        """The keys that are set but have no effect, each with the words for why."""
        others = {key for keys in POLICY_KEYS.values() for key in keys}
        others |= set() if self.shape() else {"imbalance_weight"}
        idle = dict.fromkeys(others - set(POLICY_KEYS[self.policy]), "on this policy")
        if not any(choice.seconds_per_unit for choice in (self.choices or {}).values()):
            why = "where no option has a price" if self.choices else "without choices"
            idle |= dict.fromkeys(("choice_start", "choice_growth"), why)
        if not self.roles:
            idle |= dict.fromkeys(("role_start", "role_growth"), "without roles")
        if not self.min_players:
            idle |= dict.fromkeys(("short_after", "short_every"), "without min_players")
        if not (self.min_players or self.backfill):
            idle["max_team_gap"] = "without min_players or backfill"
        elif self.teams == 1:
            idle["max_team_gap"] = "with one team"
        return {key: idle[key] for key in sorted(self.model_fields_set & idle.keys())}

    def _kind(self) -> tuple[str, tuple[PolicyName, ...]]:
        has_rules = not all(rule.is_a_radius for rule in self.rules())
        return _kind_of_pool(self.shape(), self.sides, has_rules)

    def _check_sides(self) -> None:
        if self.sides is not None and self.shape():
            raise ValueError(
                "sides cannot go with teams, team_size or roles; use sides to pair two kinds of "
                "request, or teams to fill lobbies"
            )
        if self.sides is not None and len(self.sides) != 2:
            raise ValueError(f"sides must name exactly two, not {len(self.sides)}")

    def _check_balance(self) -> None:
        shape, space = self.shape(), self.space
        parts = space.parts.values() if isinstance(space, ProductSettings) else [space]
        keys = {
            "max_imbalance": self.max_imbalance is not None,
            "party_advantage": self.party_advantage > 0,
        }
        for key in filter(keys.get, keys):
            if shape is None or shape[0] == 1:
                raise ValueError(f"{key} compares teams, so it needs a pool of two teams or more")
            if not any(part.kind == "line" for part in parts):
                raise ValueError(f"{key} needs ratings: a line, or a product with a line part")

    def _check_clearing(self, side: SideSettings, prefix: str) -> None:
        limits = {
            "max_wait": side.max_wait,
            "earliest_clear": side.earliest_clear,
            "max_difference": self.space.max_difference,
            "max_imbalance": self.max_imbalance,
            **{rule.key: True for rule in self.rules() if rule.needs_penalty},
            "clear_after": self.clear_after,
        }
        for key, limit in limits.items():
            if limit is not None and side.penalty is None:
                raise ValueError(f"{prefix}{key} needs a penalty, the cost of clearing a request")
        if (side.earliest_clear or 0) > (side.max_wait or math.inf):
            raise ValueError(f"{prefix}earliest_clear must be at most max_wait")
