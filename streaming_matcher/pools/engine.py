"""Many pools on one time line."""

from collections.abc import Mapping

from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.pool import Pool, PoolRules
from streaming_matcher.pools.ruled_pool import RuledPool
from streaming_matcher.pools.team_pool import TeamPool
from streaming_matcher.timers.queue import NEVER, Timed, Timers


def new_pool(name: str, rules: PoolRules, ledger: Ledger) -> Pool:
    """Of the simplest kind that its rules allow."""
    if rules.model.teams is not None:
        return TeamPool(name, rules, ledger)
    return RuledPool(name, rules, ledger) if rules.model.has_rules() else Pool(name, rules, ledger)


class _Alarm(Timed):
    __slots__ = ("pool",)

    def __init__(self, pool: Pool) -> None:
        super().__init__()
        self.pool = pool


class Engine:
    """Finds the next deadline without visiting the pools that nothing has touched."""

    def __init__(self, rules: Mapping[str, PoolRules], id_prefix: str) -> None:
        self.ledger = Ledger(id_prefix)
        self.pools = {name: new_pool(name, rules[name], self.ledger) for name in rules}
        self._alarms = {name: _Alarm(pool) for name, pool in self.pools.items()}
        self._timers = Timers()
        self._touched: dict[str, None] = {}

    def reload(self, rules: Mapping[str, PoolRules]) -> dict[str, Pool]:
        """A pool whose very `model` is still there goes on. Returns the others, as they were."""
        retired: dict[str, Pool] = {}
        for name, pool in list(self.pools.items()):
            if name in rules and rules[name].model is pool.rules.model:
                pool.rules = rules[name]
            else:
                retired[name] = self.pools.pop(name)
                self._alarms.pop(name).due = NEVER
                self._touched.pop(name, None)
        for name in rules:
            if name not in self.pools:
                self.pools[name] = new_pool(name, rules[name], self.ledger)
                self._alarms[name] = _Alarm(self.pools[name])
        return retired

    def touch(self, name: str) -> Pool:
        """The pool, for a change that may move its deadline."""
        self._touched[name] = None
        return self.pools[name]

    def next_deadline(self) -> float:
        for name in self._touched:
            alarm = self._alarms[name]
            deadline = alarm.pool.next_deadline()
            if deadline != alarm.due:
                self._timers.set(alarm, deadline)
        self._touched.clear()
        return self._timers.earliest()

    def catch_up(self, now: float) -> None:
        """For a real clock: what is overdue happens now."""
        while self.next_deadline() <= now:
            self.touch(self._timers.pop_due(now).pool.name).advance(now)

    def run_until(self, end: float) -> None:
        """For simulated time: each deadline up to `end` fires at its own moment."""
        while (deadline := self.next_deadline()) <= end and deadline != float("inf"):
            self.catch_up(deadline)

    def flush(self, now: float) -> None:
        for name in self.pools:
            self.touch(name).flush(now)
