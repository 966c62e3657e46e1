"""Hands a trace's messages to a real pool, and notes what hindsight needs to know of them."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from streaming_matcher.model.dispatch import Cancel, Enquiry, Recipient
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.model.request import Request
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.pools.ledger import Booking
from streaming_matcher.pools.pool import Pool


@dataclass
class Stay:
    """How long an accepted request would have stayed, had its pool not matched or cleared it."""

    index: int  # in the traffic
    request: Request  # a copy, since a pool strips one that has ended
    first_row: int
    last_row: int = sys.maxsize
    departure: float = math.inf
    is_cancelled: bool = False
    share_elsewhere: float = math.nan


class Stream(Recipient):
    """A cancel, or the same player's next request, is the moment at which a request leaves."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self.row = 0  # the number of the one that is being read
        self.bookings: list[Booking] = []
        self.stays: dict[Request, Stay] = {}
        self._by_id: dict[str, Stay] = {}
        self._by_player: dict[str, Stay] = {}

    def submit(self, request: Request, now: float) -> None:
        pool, accepted = self.pool, self.pool.accepted
        stay = Stay(len(self.stays), request.bare_copy(request.id), self.row)
        stay.request.backfill = request.backfill  # to which the pool adds those who have left
        is_cancelled = pool.early_cancels.has(request.id, now)
        is_spent = pool.queue.searches.has_matched(request, now)
        try:
            pool.submit(request, now)
        except Refusal:
            return
        if pool.accepted == accepted:  # a duplicate
            return
        self.stays[request] = self._by_id[request.id] = stay
        if is_spent:  # it replaces nobody
            return
        for player in stay.request.claims():
            self._depart(self._by_player.get(player), now, False)
            self._by_player[player] = stay
        if is_cancelled:
            self._depart(stay, now, True)

    def cancel(self, cancel: Cancel, now: float) -> None:
        self.pool.cancel(cancel, now)
        if cancel.id is not None:
            self._depart(self._by_id.get(cancel.id), now, True)
        else:
            self._depart(self._by_player.get(cancel.player or ""), now, True)

    def report(self, enquiry: Enquiry, now: float) -> None:
        """A question changes nothing."""

    def note_exit(self, stay: Stay, now: float, share: float) -> None:
        """Notes that it has left for a match in another pool."""
        self._depart(stay, now, False)
        stay.share_elsewhere = share

    def traffic(self) -> Traffic:
        stays = list(self.stays.values())
        return Traffic(
            self.pool.format,
            [stay.request for stay in stays],
            np.array([stay.departure for stay in stays]),
            np.array([not stay.is_cancelled for stay in stays], np.bool_),
            np.array([stay.share_elsewhere for stay in stays]),
            np.array([(stay.first_row, stay.last_row) for stay in stays], np.intp).reshape(-1, 2),
        )

    def _depart(self, stay: Stay | None, now: float, is_cancelled: bool) -> None:
        if stay is not None and stay.departure == math.inf:
            stay.departure, stay.last_row, stay.is_cancelled = now, self.row, is_cancelled
