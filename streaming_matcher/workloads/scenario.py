"""One pool's traffic with its settings: what policies are compared on."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.workloads.recording import Recording


@dataclass(frozen=True)
class Scenario:
    traffic: Traffic  # of a trace, as the configured run took it
    settings: PolicySettings
    unit: tuple[float, str] | None = None  # seconds_per_unit and the unit's name, if it has one
    extra_policies: Mapping[str, PolicySettings] = field(default_factory=dict)
    recording: Recording | None = None  # none for a built-in workload
