"""What `evaluate` is asked about."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from streaming_matcher.config.settings import PolicySettings
from streaming_matcher.evaluation.instance import Instance


@dataclass(frozen=True)
class Subject:
    """One pool's traffic."""

    instance: Instance
    settings: PolicySettings
    unit: tuple[float, str] | None = None  # seconds_per_unit and the unit's name, if it has one
    extra_policies: Mapping[str, PolicySettings] = field(default_factory=dict)
