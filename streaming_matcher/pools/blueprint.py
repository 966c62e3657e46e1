"""All that it takes to build a pool."""

from collections.abc import Callable
from dataclasses import dataclass

from streaming_matcher.model.format import Format
from streaming_matcher.model.referee import Referee
from streaming_matcher.policies.base import Decisions, Policy


@dataclass(frozen=True)
class Blueprint:
    format: Format
    make_policy: Callable[[Referee, Decisions], Policy]
    dedupe_window: float
    max_waiting: int
    max_remembered_ids: int
    acknowledge: bool = False
    closed: frozenset[str | None] = frozenset()  # sides, or None for a pool that has none
    is_paused: bool = False
