"""Keeps a pool that has just joined a group from matching while the others are on their way.

A player who waits in one of those could otherwise get a match from each.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Final

from streaming_matcher.service.hosted_pool import HostedPool
from streaming_matcher.service.routes import Routes

_LONGEST: Final = 5.0  # seconds, as a home may be down


class Gathering:
    def __init__(self, number: int, hosts: Mapping[str, HostedPool]) -> None:
        self.ends_at = math.inf
        self._number = number
        self._hosts = hosts

    def follow(self, routes: Routes, new: Iterable[str], now: float) -> None:
        """Marks the pools that must wait. Call it after the switch that built the `new` ones."""
        incomplete = {
            blueprint.format.group
            for name, blueprint in routes.blueprints.items()
            if name not in self._hosts and routes.venue(name) == self._number
        } - {None}
        for name in new:
            self._hosts[name].is_early = True
        for host in self._hosts.values():
            host.is_early = host.is_early and host.pool.format.group in incomplete
        is_anyone_early = any(host.is_early for host in self._hosts.values())
        self.ends_at = min(self.ends_at, now + _LONGEST) if is_anyone_early else math.inf

    def end(self) -> None:
        self.ends_at = math.inf
        for host in self._hosts.values():
            host.is_early = False
