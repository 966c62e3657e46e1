"""One pool's traffic with its settings: what policies are compared on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.optimum.traffic import Traffic


@dataclass(frozen=True)
class Company:
    """The pools of a group that have requests, whose `order` is that of the whole trace."""

    group: str
    own: str  # the pool that is being compared
    pools: Mapping[str, tuple[Traffic, PolicySettings]]
    dedupe_window: float  # the longest, for which a search is remembered

    def around(self, stretch: Traffic) -> "Company":
        """A stretch of its own pool's traffic, with what the others got meanwhile."""
        first, last = stretch.arrivals[[0, -1]]
        pools = {}
        for name, (traffic, settings) in self.pools.items():
            within = np.flatnonzero((first <= traffic.arrivals) & (traffic.arrivals <= last))
            pools[name] = stretch if name == self.own else traffic.only(within.tolist()), settings
        return replace(self, pools=pools)


@dataclass(frozen=True)
class Scenario:
    traffic: Traffic
    settings: PolicySettings
    unit: tuple[float, str] | None = None  # seconds_per_unit and the unit's name, if it has one
    extra_policies: Mapping[str, PolicySettings] = field(default_factory=dict)
    company: Company | None = None
