"""The engine for use inside another program: no Kafka, and no clock but the caller's."""

import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from streaming_matcher.config.loading import read_toml, validate
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.messages.codec import encode
from streaming_matcher.messages.from_python import as_record, naming_part
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.pools.engine import Engine
from streaming_matcher.replay import decoder_for, feed

_FORGET_EVERY = 60.0  # seconds; it visits every pool


class Matcher:
    """Matches requests in the pools of one configuration.

    Requests and events are dictionaries shaped like the JSON on the topics. Each call takes the
    time in seconds, first fires the timers due by then, and returns the events that resulted.
    Time never runs backwards: an earlier `now` counts as the latest one given.
    """

    def __init__(self, settings: Mapping[str, Any] | str | PathLike[str]) -> None:
        """Takes a TOML file's path, or the same keys as a mapping. Raises ConfigError."""
        if isinstance(settings, Mapping):
            validated = validate(settings)
        else:
            validated = validate(read_toml(Path(settings)), Path(settings))
        self._engine = Engine(build_pools(validated), id_prefix="e")
        self._decoder = decoder_for(self._engine)
        self._now = self._forget_at = -math.inf
        self._records = 0

    def submit(self, request: Mapping[str, Any], now: float) -> list[dict[str, Any]]:
        """A bad request gives a `rejected` event, whose `line` counts the records given."""
        self._move_to(now)
        self._records += 1
        source: dict[str, object] = {"line": self._records}
        try:
            value = as_record(request)
        except (TypeError, ValueError, RecursionError) as error:
            refusal = Refusal("malformed", str(error))
            self._decoder.name_the_request(refusal, naming_part(request))
            self._engine.ledger.rejected(refusal, source, self._now)
        else:
            feed(self._engine, self._decoder, value, self._now, source)
        return self._events()

    def cancel(self, id: str | int, now: float, pool: str | None = None) -> list[dict[str, Any]]:
        return self.submit({"type": "cancel", "id": id, "pool": pool}, now)

    def cancel_player(
        self, player: str | int, now: float, pool: str | None = None, *, group: str | None = None
    ) -> list[dict[str, Any]]:
        """Cancels the player's waiting request, if any, or that in each pool of a group."""
        return self.submit({"type": "cancel", "player": player, "pool": pool, "group": group}, now)

    def status(
        self,
        now: float,
        *,
        id: str | int | None = None,
        player: str | int | None = None,
        pool: str | None = None,
        group: str | None = None,
    ) -> list[dict[str, Any]]:
        """The last of the events is the `status`, or says why the question was rejected.

        A question by player may name a group, and then has a `status` for each of its pools.
        """
        question = {"type": "status", "id": id, "player": player, "pool": pool, "group": group}
        return self.submit(question, now)

    def advance(self, now: float) -> list[dict[str, Any]]:
        self._move_to(now)
        return self._events()

    def next_deadline(self) -> float | None:
        """When to call `advance` next, or None if time alone will change nothing."""
        deadline = self._engine.next_deadline()
        return None if deadline == math.inf else deadline

    def flush(self, now: float) -> list[dict[str, Any]]:
        """The end of the input: match or clear everyone. With no penalty, some may be left."""
        self._move_to(now)
        self._engine.flush(self._now)
        return self._events()

    def _move_to(self, now: float) -> None:
        if not math.isfinite(now):
            raise ValueError(f"now must be a finite number of seconds, not {now}")
        self._now = max(self._now, float(now))
        self._engine.run_until(self._now)
        if self._now >= self._forget_at:
            self._forget_at = self._now + _FORGET_EVERY
            self._engine.forget(self._now)

    def _events(self) -> list[dict[str, Any]]:
        return msgspec.json.decode(encode(self._engine.ledger.take()), type=list[dict[str, Any]])
