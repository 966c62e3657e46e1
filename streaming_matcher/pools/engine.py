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
    __slots__ = ("name",)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name


class Engine:
    """Finds the next deadline without visiting the pools that nothing has touched."""

    def __init__(self, rules: Mapping[str, PoolRules], id_prefix: str) -> None:
        self.ledger = Ledger(id_prefix)
        self.pools: dict[str, Pool] = {}
        self.asked = ""  # the pool whose deadline was looked up last
        self._alarms: dict[str, _Alarm] = {}
        self._timers = Timers()
        self._touched: dict[str, None] = {}
        for name in rules:
            self.put(new_pool(name, rules[name], self.ledger))

    def put(self, pool: Pool) -> None:
        """In place of any that has its name."""
        self.pools[pool.name] = pool
        self._alarms.setdefault(pool.name, _Alarm(pool.name))

    def drop(self, name: str) -> None:
        del self.pools[name]
        self._alarms.pop(name).due = NEVER
        self._touched.pop(name, None)

    def touch(self, name: str) -> Pool:
        """The pool, for a change that may move its deadline."""
        self._touched[name] = None
        return self.pools[name]

    def next_deadline(self) -> float:
        for name in self._touched:
            alarm, self.asked = self._alarms[name], name
            deadline = self.pools[name].next_deadline()
            if deadline != alarm.due:
                self._timers.set(alarm, deadline)
        self._touched.clear()
        return self._timers.earliest()

    def due(self, now: float) -> list[str]:
        """The pools that have something to do, the most overdue first."""
        names: list[str] = []
        self.next_deadline()
        while (alarm := self._timers.pop_due(now)) is not None:
            names.append(alarm.name)
            self._touched[alarm.name] = None
        return names

    def catch_up(self, now: float) -> None:
        """For a real clock: what is overdue happens now."""
        while self.next_deadline() <= now:
            self.touch(self._timers.pop_due(now).name).advance(now)

    def run_until(self, end: float) -> None:
        """For simulated time: each deadline up to `end` fires at its own moment."""
        while (deadline := self.next_deadline()) <= end and deadline != float("inf"):
            self.catch_up(deadline)

    def forget(self, now: float) -> None:
        """What has expired. A pool does that by itself only while requests keep coming."""
        for name in self.pools:
            while self.touch(name).forget_some(now):
                pass

    def flush(self, now: float) -> None:
        for name in self.pools:
            self.touch(name).flush(now)
