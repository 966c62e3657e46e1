"""Reads the configuration again while the service runs, and works out what has changed."""

import asyncio
import hashlib
import logging
from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.config.pool_settings import PoolSettings
from streaming_matcher.config.settings import Settings
from streaming_matcher.config.space_builder import ReadDistances, SpaceBuilder
from streaming_matcher.config.space_settings import FiniteSettings, ProductSettings
from streaming_matcher.errors import MatcherError, quoted
from streaming_matcher.files.distances.reading import Distances, read_distances
from streaming_matcher.files.distances.weights import Weight
from streaming_matcher.monitoring.health import Reloads
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.service.distances_apart import ReaderApart

log = logging.getLogger(__name__)

# These keys only say whom a pool lets in or out, so it keeps what it has learned if they change.
_DOOR_KEYS: dict[str, Any] = {
    **dict.fromkeys(("drain", "paused", "max_waiting", "max_remembered_ids"), True),
    "sides": {"__all__": {"drain"}},
}

_Source = tuple[bytes | None, bool, Weight]  # a file's digest, and how it is read


class Server(Protocol):
    """The service, or a gateway."""

    reloads: Reloads
    fixed_keys: Collection[str]  # tables and dotted keys that it reads only at its start

    def check(self, settings: Settings) -> None:
        """Raises ConfigError if it could not run under them."""

    async def reload(self, settings: Settings, blueprints: Mapping[str, Blueprint]) -> None: ...

    async def run(self) -> None: ...


@dataclass(frozen=True)
class Configuration:
    settings: Settings
    blueprints: dict[str, Blueprint]
    fingerprints: dict[str, object]
    distances: dict[_Source, Distances]


def configure(
    settings: Settings, earlier: Configuration | None = None, read: ReadDistances = read_distances
) -> Configuration:
    """A pool that decides as it did keeps its very `format`, by which a partition knows it."""
    files = {part.file for pool in settings.pools.values() for part in _finite_parts(pool)}
    digests = {file: _digest(file) for file in files}
    known = {} if earlier is None else earlier.distances
    distances = {source: each for source, each in known.items() if source[0] in digests.values()}

    def read_if_changed(path: Path, is_graph: bool, weight: Weight) -> Distances:
        source = digests[path], is_graph, weight
        if source[0] is None:
            return read(path, is_graph, weight)
        if source not in distances:
            distances[source] = read(path, is_graph, weight)
        return distances[source]

    fingerprints = {name: _fingerprint(pool, digests) for name, pool in settings.pools.items()}
    blueprints = {
        name: _with_the_doors_of(pool, earlier.blueprints[name])
        for name, pool in settings.pools.items()
        if earlier is not None and earlier.fingerprints.get(name) == fingerprints[name]
    }
    others = {name: pool for name, pool in settings.pools.items() if name not in blueprints}
    if others or not blueprints:
        changed = settings.model_copy(update={"pools": others})
        blueprints |= build_pools(changed, SpaceBuilder(read_if_changed))
    in_order = {name: blueprints[name] for name in settings.pools}
    return Configuration(settings, in_order, fingerprints, distances)


class Reloader:
    """It alone holds the configuration, so that a reload frees the spaces of the one before."""

    def __init__(self, load: Callable[[], Settings]) -> None:
        self.running = configure(load())
        self._load = load
        self._started_with = self.running.settings
        self._reader = ReaderApart()

    async def run(self, requested: Callable[[], Awaitable[None]], *servers: Server) -> None:
        try:
            while True:
                await requested()
                await self._reload(servers)
        finally:
            self._reader.close()

    async def _reload(self, servers: tuple[Server, ...]) -> None:
        old = self.running
        try:
            new = await asyncio.to_thread(lambda: configure(self._load(), old, self._reader.read))
            for server in servers:
                server.check(new.settings)
        except Exception as error:  # whatever is wrong with a file, the matching goes on
            is_foreseen = isinstance(error, MatcherError)
            for server in servers:
                server.reloads.note_failure(str(error) if is_foreseen else "a bug; see the log")
            log.error("not reloaded, and nothing has changed: %s", error, exc_info=not is_foreseen)
            return
        self.running = new
        for server in servers:
            await server.reload(new.settings, new.blueprints)
            server.reloads.note_success()
        log.info("reloaded the pools: %s", _changes(old, new))
        fixed = [key for server in servers for key in server.fixed_keys]
        if keys := _needing_a_restart(self._started_with, new.settings, fixed):
            log.warning("these changes need a restart, and are not in effect: %s", ", ".join(keys))
        if len(old.blueprints) == 1 < len(new.blueprints):
            log.warning("with several pools, a record that names none is now rejected")


def _with_the_doors_of(pool: PoolSettings, blueprint: Blueprint) -> Blueprint:
    return replace(
        blueprint,
        closed=frozenset(pool.closed()),
        is_paused=pool.paused,
        max_waiting=pool.max_waiting,
        max_remembered_ids=pool.max_remembered_ids,
    )


def _finite_parts(pool: PoolSettings) -> list[FiniteSettings]:
    parts = pool.space.parts.values() if isinstance(pool.space, ProductSettings) else [pool.space]
    return [part for part in parts if isinstance(part, FiniteSettings)]


def _fingerprint(pool: PoolSettings, digests: dict[Path, bytes | None]) -> object:
    order = list(pool.space.parts) if isinstance(pool.space, ProductSettings) else []
    files = [digests[part.file] for part in _finite_parts(pool)]
    names_policy = bool(files) and "policy" in pool.model_fields_set  # a file can sway the default
    return pool.model_dump(exclude=_DOOR_KEYS), order, files, names_policy


def _digest(path: Path) -> bytes | None:
    """The file's hash. None for a pipe or an unreadable file, which building its pool explains."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        pass
    return None


def _changes(old: Configuration, new: Configuration) -> str:
    before, after = old.blueprints, new.blueprints
    both = [(name, before[name], after[name]) for name in after if name in before]
    groups = {
        "added": [name for name in after if name not in before],
        "removed": [name for name in before if name not in after],
        "changed": [
            n for n, a, b in both if b != replace(a, closed=b.closed, is_paused=b.is_paused)
        ],
        "closed": [name for name, a, b in both if b.closed - a.closed],
        "opened": [name for name, a, b in both if a.closed - b.closed],
        "paused": [name for name, a, b in both if b.is_paused and not a.is_paused],
        "resumed": [name for name, a, b in both if a.is_paused and not b.is_paused],
    }
    said = [f"{verb} {', '.join(map(quoted, names))}" for verb, names in groups.items() if names]
    return "; ".join(said) or "none has changed"


def _needing_a_restart(old: Settings, new: Settings, fixed: list[str]) -> list[str]:
    """The names of the changed keys, without their values, since some are secret."""
    return [
        f"{table}.{key}"
        for table in ("kafka", "http", "gateway")
        for key, value in getattr(new, table)
        if value != getattr(getattr(old, table), key)
        if table in fixed or f"{table}.{key}" in fixed
    ]
