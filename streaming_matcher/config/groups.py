"""What holds for the pools of a group together."""

from collections.abc import Iterator
from difflib import get_close_matches

from streaming_matcher.config.pool_settings import PoolSettings
from streaming_matcher.config.settings import Settings
from streaming_matcher.errors import ConfigError


def groups_in(settings: Settings) -> dict[str, dict[str, PoolSettings]]:
    groups: dict[str, dict[str, PoolSettings]] = {}
    for name, pool in settings.pools.items():
        if pool.group is not None:
            groups.setdefault(pool.group, {})[name] = pool
    return groups


def check_groups(settings: Settings) -> None:
    """Raises ConfigError for a group that could give a player two matches on Kafka."""
    for group, pools in groups_in(settings).items():
        if not search_window(pools):
            raise ConfigError(
                f"group {group!r}: each of its pools has dedupe_window = 0, so no search is "
                "remembered, and a request that arrives a moment after its player's match would "
                "get them a second one. Give its pools a dedupe_window."
            )


def describe_groups(settings: Settings) -> Iterator[str]:
    groups = groups_in(settings)
    for group, pools in groups.items():
        lines = [
            f"group {group!r}: a player gets at most one match from {', '.join(map(repr, pools))}",
            f"a search that has had its match is remembered for {search_window(pools):g} s",
        ]
        if len(pools) == 1:
            near = get_close_matches(group, groups.keys() - {group}, 1, cutoff=0.5)
            lines.append("no other pool is in it" + (f"; was {near[0]!r} meant?" if near else ""))
        yield "\n  ".join(lines)


def search_window(pools: dict[str, PoolSettings]) -> float:
    return max(pool.dedupe_window for pool in pools.values())
