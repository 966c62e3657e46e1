"""Reads the configuration again while the service runs, and works out what has changed."""

import asyncio
import hashlib
import logging
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.config.pool_settings import PoolSettings
from streaming_matcher.config.settings import Settings
from streaming_matcher.config.space_settings import FiniteSettings, ProductSettings
from streaming_matcher.errors import MatcherError, quoted
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.pools.pool import PoolRules

log = logging.getLogger(__name__)

# They only say whom a pool lets in, so it can change them and keep what it has learned.
_DOOR_KEYS = {"drain", "max_waiting", "max_remembered_ids"}


@dataclass(frozen=True)
class Configuration:
    settings: Settings
    rules: dict[str, PoolRules]
    fingerprints: dict[str, object]


def configure(settings: Settings, earlier: Configuration | None = None) -> Configuration:
    """A pool that decides as it did keeps its very `model`, by which an engine knows it."""
    fingerprints = {name: _fingerprint(pool) for name, pool in settings.pools.items()}
    rules = {
        name: replace(earlier.rules[name], **pool.model_dump(include=_DOOR_KEYS))
        for name, pool in settings.pools.items()
        if earlier is not None and earlier.fingerprints.get(name) == fingerprints[name]
    }
    others = {name: pool for name, pool in settings.pools.items() if name not in rules}
    if others or not rules:
        rules |= build_pools(settings.model_copy(update={"pools": others}))
    return Configuration(settings, {name: rules[name] for name in settings.pools}, fingerprints)


async def reload_on_request(
    requested: Callable[[], Awaitable[None]],
    load: Callable[[], Settings],
    running: Configuration,
    use: Callable[[Mapping[str, PoolSettings], Mapping[str, PoolRules]], None],
    metrics: Metrics,
) -> None:
    started_with = running.settings

    def read(earlier: Configuration) -> Configuration:
        return configure(load(), earlier)

    while True:
        await requested()
        try:
            new = await asyncio.to_thread(read, running)  # a large finite space takes long
        except Exception as error:  # whatever is wrong with a file, the matching goes on
            metrics.reloads["failed"] += 1
            is_foreseen = isinstance(error, MatcherError)
            log.error("not reloaded, and nothing has changed: %s", error, exc_info=not is_foreseen)
            continue
        use(new.settings.pools, new.rules)
        metrics.reloads["applied"] += 1
        log.info("reloaded the pools: %s", _changes(running, new))
        if keys := _needing_a_restart(started_with, new.settings):
            log.warning("these changes need a restart, and are not in effect: %s", ", ".join(keys))
        if len(running.rules) == 1 < len(new.rules):
            log.warning("with several pools, a record that names none is now rejected")
        running = new


def _fingerprint(pool: PoolSettings) -> object:
    space = pool.space
    parts = space.parts if isinstance(space, ProductSettings) else {"": space}
    files = [_digest(part.file) for part in parts.values() if isinstance(part, FiniteSettings)]
    return pool.model_dump(exclude=_DOOR_KEYS), list(parts), files  # the parts' order counts


def _digest(path: Path) -> bytes | None:
    """None for a file that is unreadable, which building its pool then explains, or a pipe."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        pass
    return None


def _changes(old: Configuration, new: Configuration) -> str:
    before, after = old.rules, new.rules
    both = [name for name in after if name in before]
    groups = {
        "added": [name for name in after if name not in before],
        "removed": [name for name in before if name not in after],
        "changed": [n for n in both if after[n] != replace(before[n], drain=after[n].drain)],
        "closed": [name for name in both if after[name].drain and not before[name].drain],
        "opened": [name for name in both if before[name].drain and not after[name].drain],
    }
    said = [f"{verb} {', '.join(map(quoted, names))}" for verb, names in groups.items() if names]
    return "; ".join(said) or "none has changed"


def _needing_a_restart(old: Settings, new: Settings) -> list[str]:
    """Keys alone, since some values are secret."""
    sections = {"kafka": (old.kafka, new.kafka), "http": (old.http, new.http)}
    return [
        f"{section}.{key}"
        for section, (before, after) in sections.items()
        for key, value in after
        if value != getattr(before, key)
    ]
