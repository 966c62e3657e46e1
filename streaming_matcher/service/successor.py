"""A pool's replacement, which is built and filled while the pool goes on matching."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Idle
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.pool import Pool
from streaming_matcher.service.changelog.revival import as_stored
from streaming_matcher.service.hosted_pool import HostedPool


class Successor:
    """It decides nothing until it is put in place. Making one can take seconds, to draw a tree."""

    def __init__(
        self, name: str, blueprint: Blueprint, ledger: Ledger, rests: bool = False
    ) -> None:
        self.name = name
        self.failure: Exception | None = None  # a bug, after which it is of no use
        self._copied: dict[str, Request] = {}  # the originals
        self._misfits: dict[str, Request] = {}
        if not rests:
            try:
                self.host = HostedPool(Pool(name, blueprint, ledger))
                return
            except Exception as error:
                self.failure = error
        idle = replace(blueprint, make_policy=lambda *_: Idle())
        self.host = HostedPool(Pool(name, idle, ledger), is_resting=True)

    def fill(self, old: Pool, clock: Callable[[], float]) -> Iterator[None]:
        """Copies those who wait, in steps, between which the old pool may do anything."""
        for request in list(old.waiting.values()):
            if old.waiting.get(request.id) is request:
                self._copy(request, clock())
            yield

    def complete(self, owed: list[Request], now: float) -> list[Request]:
        """Catches up with those who are waiting now. Returns the ones that do not fit."""
        stale = self._copied
        newcomers: list[Request] = []
        for request in owed:
            if stale.get(request.id) is request:
                del stale[request.id]
                if (copy := self.host.pool.waiting.get(request.id)) is not None:
                    copy.is_stored = request.is_stored  # a transaction may have come between
            else:
                newcomers.append(request)
        self._copied = {}
        for id in stale:
            self._misfits.pop(id, None)
            copy = self.host.pool.waiting.get(id)
            try:
                if copy is not None and self.failure is None:
                    self.host.pool.evict(copy, now)
            except Exception as error:
                self.failure = error
        for request in newcomers:
            self._copy(request, now)
        return list(self._misfits.values())

    def _copy(self, request: Request, now: float) -> None:
        self._copied[request.id] = request
        try:
            record = as_stored(request)
            if self.failure is None and not self.host.readmit(record, request.is_stored, now):
                self._misfits[request.id] = request
            elif (copy := self.host.pool.waiting.get(request.id)) is not None:
                copy.seeks_elsewhere |= request.seeks_elsewhere
                copy.first_sent = request.first_sent
                if request.was_paused:
                    self.host.pool.queue.stop_learning_from(copy, now)
        except Exception as error:
            self.failure = error
