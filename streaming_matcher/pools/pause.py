"""Stands in for a pool's policy while the pool is paused, and until all have gone back to it.

The policy goes on counting arrivals, but holds nobody, so it takes the pause neither for a lull
nor for a slow queue. Afterwards it gets them back in waves, the most senior first, and sees a whole
wave before it decides on anyone in it. One whom it would clear while a partner may be in a later
wave is *reprieved*: they wait on, and are decided on with the last.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Final

from streaming_matcher.model.line_up import LineUp
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Policy
from streaming_matcher.policies.seniority import by_seniority
from streaming_matcher.policies.waiting_room import waiting_room
from streaming_matcher.pools.queue import Queue

# Measured: a crowd of thousands makes searches among options slow, and uses up a guard's slack.
_WAVE: Final = 256


class Pause(Policy):
    def __init__(self, policy: Policy, referee: Referee, queue: Queue) -> None:
        self.policy = policy
        self._queue = queue
        self._room = waiting_room(referee, queue)
        self._in_room: set[Request] = set()
        self._is_on = True
        self._turned_at = 0.0
        # Both have the most senior last.
        self._to_move: dict[Request, None] = {}  # into the room, or back out of it
        self._to_review: list[Request] = []
        self._wave: list[Request] = []  # that is going back
        self._reprieved: dict[Request, None] = {}

    def turn(self, is_on: bool, now: float) -> None:
        waiting = [each for each in self._queue.waiting.values() if not each.is_held]
        waiting.sort(key=by_seniority, reverse=True)
        self._is_on, self._turned_at = is_on, now
        self._to_move = {each: None for each in waiting if (each in self._in_room) != is_on}
        self._to_review, self._wave = [], []
        self._reprieved = {each: None for each in waiting if not (is_on or each in self._in_room)}

    def is_busy(self) -> bool:
        return bool(self._to_move or self._to_review or self._wave or self._reprieved)

    def is_over(self) -> bool:
        return not (self._is_on or self.is_busy())

    def learn(self, request: Request, now: float) -> None:
        self.policy.learn(request, now)

    def join(self, request: Request, now: float) -> None:
        if self._is_on:
            self._queue.stop_learning_from(request, now)
            self._in_room.add(request)
            self._room.join_quietly(request, now)
        else:
            self.policy.join(request, now)

    def remove(self, request: Request, now: float) -> None:
        self._holder_of(request).remove(request, now)
        self._in_room.discard(request)
        self._to_move.pop(request, None)

    def last_chance(self, request: Request, now: float) -> LineUp | None:
        return None if self._is_on else self.policy.last_chance(request, now)

    def next_deadline(self) -> float:
        return self._turned_at if self.is_busy() else self.policy.next_deadline()

    def step(self, now: float) -> bool:
        if self._to_review:
            self._review_a_little(now)
        elif self._to_move and len(self._wave) < _WAVE:
            self._move(self._to_move.popitem()[0], now)
        elif self.is_busy():
            self._close_the_wave()
        else:
            return self.policy.step(now)  # with nobody in it, only a guard's shadow goes on
        return True

    def flush(self, now: float) -> None:
        while self.is_busy():
            self.step(now)
        self.policy.flush(now)

    def reconsider(self, request: Request, now: float) -> None:
        self._holder_of(request).reconsider(request, now)

    def around(self, request: Request, most: int, now: float) -> tuple[float | None, int]:
        return self._holder_of(request).around(request, most, now)

    def could_start(self, request: Request, now: float) -> bool:
        return self._holder_of(request).could_start(request, now)

    def missing_roles(self, request: Request, now: float) -> list[int]:
        return self._holder_of(request).missing_roles(request, now)

    def dismantle(self) -> Iterator[None]:
        return chain(self._room.dismantle(), self.policy.dismantle())

    def take_interventions(self) -> tuple[int, int]:
        return self.policy.take_interventions()

    def sketch(self, now: float, limit: int) -> dict[str, object]:
        return (self._room if self._is_on else self.policy).sketch(now, limit)

    def _review_a_little(self, now: float) -> None:
        """Does one step of the decisions on a wave, all of which is back with the policy."""
        spared: list[Request] = []
        self._queue.spared = spared if self._to_move else None
        try:
            if not self.policy.step(now) and (each := self._to_review.pop()) not in self._reprieved:
                self.policy.reconsider(each, now)
        finally:
            self._queue.spared = None
        for request in spared:
            if request in self._reprieved:  # or a guard could force the same clear for ever
                self._queue.clear(request, now)
            else:
                self._reprieved[request] = None
                self.policy.join_quietly(request, now)

    def _close_the_wave(self) -> None:
        if not self._to_move:
            self._wave += self._reprieved
            self._reprieved = {}
        self._to_review, self._wave = sorted(self._wave, key=by_seniority, reverse=True), []

    def _holder_of(self, request: Request) -> Policy:
        return self._room if request in self._in_room else self.policy

    def _move(self, request: Request, now: float) -> None:
        self.remove(request, now)
        if self._is_on:
            self.join(request, now)
        else:
            request.joined = now
            self._wave.append(request)
            self.policy.join_quietly(request, now)
