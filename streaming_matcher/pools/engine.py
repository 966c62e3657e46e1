"""Many pools on one time line."""

from collections.abc import Mapping

from streaming_matcher.model.request import Request
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.group import Group, Sibling
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.pool import Pool
from streaming_matcher.timers.deadlines import NEVER, Timed, Timers


class _Alarm(Timed):
    __slots__ = ("name",)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name


class _Grouped(Sibling):
    def __init__(self, pool: Pool, touched: dict[str, None]) -> None:
        super().__init__(pool.name, pool.queue.by_player)
        self._pool = pool
        self._touched = touched

    def note_other_seek(self, request: Request) -> None:
        self._pool.queue.outlook.disregard(request)

    def end_as_matched(self, request: Request, now: float) -> None:
        self._touched[self.name] = None
        self._pool.end_as_matched(request, now)


class Engine:
    """Finds the next deadline without visiting the pools that nothing has touched."""

    def __init__(self, blueprints: Mapping[str, Blueprint], id_prefix: str) -> None:
        self.ledger = Ledger(id_prefix)
        self.pools: dict[str, Pool] = {}
        self.asked = ""  # the pool whose deadline was looked up last
        self._alarms: dict[str, _Alarm] = {}
        self._timers: Timers[_Alarm] = Timers()
        self._touched: dict[str, None] = {}
        self._groups: dict[str, Group] = {}
        for name, blueprint in blueprints.items():
            self.put(Pool(name, blueprint, self.ledger))
        self.set_search_windows(blueprints)

    def put(self, pool: Pool) -> None:
        """Adds the pool, in place of any that has its name."""
        self._leave_its_group(pool.name)
        self.pools[pool.name] = pool
        self._alarms.setdefault(pool.name, _Alarm(pool.name))
        if pool.format.group is not None:
            group = pool.queue.group = self.group(pool.format.group)
            group.add(_Grouped(pool, self._touched))
            group.take_in(pool.queue.searches)
        elif pool.queue.searches.group:  # it has left one, where they must no longer count
            Group("").take_in(pool.queue.searches)

    def set_search_windows(self, blueprints: Mapping[str, Blueprint]) -> None:
        """Gives each group its longest `dedupe_window`, as a late request may be for any pool."""
        longest: dict[str | None, float] = {}
        for each in blueprints.values():
            longest[each.format.group] = max(
                each.dedupe_window, longest.get(each.format.group, 0.0)
            )
        for pool in self.pools.values():
            if pool.format.group is not None:
                pool.queue.searches.window = longest[pool.format.group]

    def group(self, name: str) -> Group:
        if name not in self._groups:
            self._groups[name] = Group(name)
        return self._groups[name]

    def drop(self, name: str) -> None:
        self._leave_its_group(name)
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
        """Does at `now` all that is overdue."""
        while self.next_deadline() <= now and (alarm := self._timers.pop_due(now)) is not None:
            self.touch(alarm.name).advance(now)

    def run_until(self, end: float) -> None:
        """Runs simulated time, in which each deadline up to `end` fires at its own moment."""
        while (deadline := self.next_deadline()) <= end and deadline != NEVER:
            self.catch_up(deadline)

    def forget(self, now: float) -> None:
        """Frees what has expired. A pool does that by itself only while requests keep coming."""
        for name in self.pools:
            while self.touch(name).forget_some(now):
                pass

    def flush(self, now: float) -> None:
        for name in self.pools:
            self.touch(name).flush(now)

    def _leave_its_group(self, name: str) -> None:
        group = self.pools[name].queue.group if name in self.pools else None
        if group is not None:
            group.remove(name)
