"""The whole configuration, and the table of one pool."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from streaming_matcher.config.kafka_settings import HttpSettings, KafkaSettings
from streaming_matcher.config.section import Count, NonNegative, Positive, Section
from streaming_matcher.config.space_settings import SpaceSettings
from streaming_matcher.policies.guarded.policy import DEFAULT_GUARD
from streaming_matcher.policies.stilt_walker.policy import DEFAULT_TIMER_SCALE

PolicyName = Literal[
    "guarded", "stilt-walker", "adaptive", "immediate", "greedy", "window", "batch"
]

POLICY_KEYS: dict[PolicyName, tuple[str, ...]] = {
    "guarded": ("guard", "timer_scale", "last_chance", "timers"),
    "stilt-walker": ("timer_scale", "last_chance", "timers"),
    "adaptive": (),
    "immediate": (),
    "greedy": (),
    "window": ("start", "growth", "clear_after"),
    "batch": ("interval", "threshold", "clear_after"),
}


class PolicySettings(Section):
    policy: PolicyName = "stilt-walker"
    seed: int | None = None
    guard: Annotated[Positive, Field(gt=1)] = DEFAULT_GUARD
    timer_scale: Positive = DEFAULT_TIMER_SCALE
    last_chance: bool = True
    timers: Literal["exponential", "deterministic"] = "exponential"
    start: NonNegative = 0.0
    growth: Positive = 1.0
    interval: Positive = 5.0
    threshold: NonNegative = 0.0
    clear_after: NonNegative | None = None


class PoolSettings(PolicySettings):
    space: SpaceSettings
    penalty: Positive | None = None
    max_wait: Positive | None = None
    earliest_clear: NonNegative | None = None
    max_distance: NonNegative | None = None
    dedupe_window: NonNegative = 600.0
    max_waiting: Count = 1_000_000
    max_remembered_ids: Count = 10_000_000

    @model_validator(mode="after")
    def _limits_need_a_penalty(self) -> Self:
        for key in ("max_wait", "earliest_clear", "max_distance", "clear_after"):
            if getattr(self, key) is not None and self.penalty is None:
                raise ValueError(f"{key} needs a penalty, the cost of clearing a request")
        if (self.earliest_clear or 0) > (self.max_wait or math.inf):
            raise ValueError("earliest_clear must be at most max_wait, by when all are cleared")
        return self

    def idle_keys(self) -> list[str]:
        """The keys that are set but belong to another policy."""
        others = {key for keys in POLICY_KEYS.values() for key in keys}
        return sorted(self.model_fields_set & others - set(POLICY_KEYS[self.policy]))


class Settings(Section):
    kafka: KafkaSettings = KafkaSettings()
    http: HttpSettings = HttpSettings()
    pools: dict[Annotated[str, Field(min_length=1, max_length=200)], PoolSettings] = Field({})
