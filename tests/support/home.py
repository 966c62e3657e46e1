"""One partition, fed and restarted by hand. It does no I/O, so it needs no broker."""

import json
from types import SimpleNamespace

from aiokafka import TopicPartition

from streaming_matcher.config.loading import validate
from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.overview import Question, fill_overview
from streaming_matcher.service.changelog.records import Snapshot, fill_snapshot
from streaming_matcher.service.loans import Loans
from streaming_matcher.service.memory import MemoryBudget
from streaming_matcher.service.partition import Partition
from streaming_matcher.service.reloading import configure
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.successor import Successor
from streaming_matcher.service.topics import Layout

NOW = 1_800_000_000.0
REQUESTS = TopicPartition("matcher.requests", 0)
FORWARD = TopicPartition("streaming-matcher.forward", 0)
_LAYOUT = Layout(1, 1, 60)


class Home:
    """Its pool is `p`. `others` are further pools, by name."""

    def __init__(self, others=None, **pool):
        self._pool = {"space": {"kind": "line"}, "policy": "immediate"} | pool
        self._pool = {key: value for key, value in self._pool.items() if value is not None}
        self._others = {name: {"space": {"kind": "line"}} | p for name, p in (others or {}).items()}
        self._running = None
        self.configure()
        self.changelog, self.position, self.events, self.now = {}, 0, [], NOW
        self.budget, self.most_bytes = MemoryBudget(2**40), 4 * 2**20
        self._log, self._end = [], 0
        self.tick = 0  # the time that passes at each look at the clock
        self.sizes = []  # of its transactions, in bytes
        self.written = []  # every record of them
        self.restart()

    def configure(self, name="p", **changes):
        pools = {name: self._pool | changes} | self._others
        self._running = configure(validate({"pools": pools}), self._running)
        self.routes = Routes(self._running.settings.kafka, _LAYOUT, self._running.blueprints)

    def restart(self):
        """Returns in how many steps it was restored."""
        snapshot = Snapshot()
        list(fill_snapshot(snapshot, dict(self.changelog), ""))
        starts = [Fetch(REQUESTS, [], self.position), Fetch(FORWARD, [], 0)]
        loans = Loans(0, snapshot.loans)
        self.partition = Partition(0, self.routes, starts, [], self.budget, self.clock, loans)
        self.renew()
        steps = len(list(self.partition.restore(snapshot)))
        if uncommitted := [each for each in self._log if each.offset >= self.position]:
            self.partition.receive(Fetch(REQUESTS, uncommitted, self._end))
        return steps

    def reload(self, name="p", **changes):
        self.configure(name, **changes)
        self.renew()

    def renew(self):
        for _ in self.renewal():
            pass

    def renewal(self):
        """In steps, between which the partition may work."""
        engine, routes = self.partition.engine, self.routes
        outdated = self.partition.outdated(routes)
        successors = [Successor(name, each, engine.ledger) for name, each in outdated.items()]
        for successor in successors:
            if successor.name in engine.pools:
                yield from successor.fill(engine.pools[successor.name], self.clock)
        self.partition.switch(routes, successors)

    def receive(self, *values, has_more=False):
        records = [record(value, self._end + n, self.now) for n, value in enumerate(values)]
        self._log += records
        self._end += len(records)
        self.partition.receive(Fetch(REQUESTS, records, self._end, has_more=has_more))

    def fetch(self, *values, has_more=False):
        """Returns the events that follow, each as its reason and its ids."""
        self.receive(*values, has_more=has_more)
        return self.settle()

    def forward(self, value, partition, offset, time):
        key = json.dumps([partition, offset, int(1000 * time)]).encode()
        self.partition.receive(Fetch(FORWARD, [record(value, 0, NOW, key)], 1))
        return self.settle()

    def settle(self):
        before, partition = len(self.events), self.partition
        while True:
            while partition.work(self.most_bytes) or self._has_a_timer_due():
                pass
            is_full = partition.outbox.byte_count() >= self.most_bytes
            self.commit()
            if partition.rebuild_at() <= self.now:
                self.renew()
            elif not is_full:
                break
        return [
            (e.get("reason", "match"), *(r["id"] for r in e.get("requests", ())))
            for e in self.events[before:]
        ]

    def commit(self):
        transaction, self.stats = self.partition.take_transaction()
        self.position = self.partition.progress.positions[REQUESTS]
        self.sizes.append(sum(len(r[1] or b"") for rs in transaction.records.values() for r in rs))
        self.written += [record for records in transaction.records.values() for record in records]
        for key, value, _ in transaction.records[self.routes.changelog(0)]:
            self.changelog[key] = value
            if value is None:
                del self.changelog[key]
        self.events += [
            json.loads(v) for _, v, _ in transaction.records[self.routes.events(b"", 1)]
        ]

    def forget_the_topics(self):
        """So that only what the service holds is left in memory."""
        self._log, self.written = [], []
        self.events, self.stats = [], None
        self.changelog = {key: v for key, v in self.changelog.items() if b"waiting" not in key}

    def clock(self):
        self.now += self.tick
        return self.now

    def _has_a_timer_due(self):
        has_room = self.partition.outbox.byte_count() < self.most_bytes
        return has_room and self.partition.next_deadline() <= self.now


class Watched(Home):
    """Its commits reach the metrics, as a worker's do."""

    def __init__(self, **pool):
        super().__init__(**pool)
        self.metrics = Metrics(self._running.settings.pools, lambda: True, lambda: self.now)
        self.commit()

    def commit(self):
        super().commit()
        self.metrics.committed(0, self.stats, 0)

    def reload(self, name="p", **changes):
        self.configure(name, **changes)
        self.metrics.configure(self._running.settings.pools)
        self.renew()

    def page(self, **question):
        answer = {}
        list(fill_overview(answer, self.metrics, Question(view="algorithm", **question)))
        return answer

    def show(self, *requests):
        self.fetch(*({"id": f"{self.now}-{n}"} | request for n, request in enumerate(requests)))
        return self.page()["pools"][0]


def record(value, offset, time, key=None):
    value = json.dumps(value).encode()
    return SimpleNamespace(
        key=key, value=value, offset=offset, timestamp=int(1000 * time), headers=()
    )
