"""Fits the pools that come and go, as `loans.py` has them, into a running partition's work."""

from streaming_matcher.service.backlog import Backlog
from streaming_matcher.service.loans import Loans
from streaming_matcher.service.outbox import Outbox
from streaming_matcher.service.routes import Routes


class Moves:
    def __init__(self, loans: Loans, outbox: Outbox, backlog: Backlog) -> None:
        self._loans = loans
        self.lacks_a_pool = False  # one that has been lent to it, and is not built yet
        self._outbox = outbox
        self._backlog = backlog

    def follow(self, routes: Routes) -> None:
        if not self._loans.needs_takeover:  # or the takeover does this, after what must go first
            self._loans.follow(routes)
            self._loans.speak()
        self._outbox.add_loans()

    def take(self, key: bytes, value: bytes) -> None:
        """Takes in a record of a loan, from the forward topic."""
        self._outbox.taken_in += len(value)
        self.lacks_a_pool |= self._loans.receive(key, value, self._outbox.routes)
        self._outbox.add_loans()

    def stop_intake(self) -> bool:
        """Whether the next record must wait. Pools that move together are all taken in first."""
        if not (self.lacks_a_pool or self._loans.needs_takeover):
            return False
        run = self._backlog.ripe()
        return run is None or not run.entries or run.entries[-1].loan_key is None

    def need_takeover(self) -> bool:
        return self._loans.needs_takeover and self.stop_intake()
