"""Several partitions, stepped by hand as their workers would. They do no I/O."""

import json
from collections import defaultdict

from streaming_matcher.config.loading import validate
from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.service.changelog.records import Snapshot, fill_snapshot
from streaming_matcher.service.loans import Loans
from streaming_matcher.service.memory import MemoryBudget
from streaming_matcher.service.parcels import send_away
from streaming_matcher.service.partition import Partition
from streaming_matcher.service.reloading import configure
from streaming_matcher.service.routes import Routes, partition_for
from streaming_matcher.service.successor import Successor
from streaming_matcher.service.topics import Layout
from tests.support.home import NOW, record

COUNT = 4


def name_at(number, prefix):
    """A name whose partition is this one."""
    names = (f"{prefix}{n}" for n in range(1000))
    return next(name for name in names if partition_for(name.encode(), COUNT) == number)


class Homes:
    def __init__(self, pools):
        self.now, self.events, self.takeovers = NOW, [], 0
        self.logs = defaultdict(list)
        self.changelogs = [{} for _ in range(COUNT)]
        self.partitions, self.routes = [None] * COUNT, [None] * COUNT
        self._running, self._read = [None] * COUNT, {}
        self._settling = set()  # those that have yet to read their requests
        self.configure(pools)

    def configure(self, pools, numbers=range(COUNT)):
        """As a reload of the instances that have these partitions."""
        for number in numbers:
            running = configure(validate({"pools": pools}), self._running[number])
            layout = self.routes[number].layout if self.routes[number] else Layout(COUNT, 1, 60)
            self._running[number] = running
            self.routes[number] = Routes(running.settings.kafka, layout, running.blueprints)

    def send(self, value, number=None):
        """To its pool's home, unless another partition is given."""
        routes = self.routes[0]
        number = routes.home(value.get("pool") or value["group"]) if number is None else number
        log = self.logs[routes.inputs(number)[0]]
        log.append(record(value, len(log), self.now))

    def crash(self, number):
        self.partitions[number] = None

    def step(self, number, most_records=10**6, most_bytes=2**22):
        """At most one transaction. Returns whether it may have more to do."""
        partition, routes = self.partitions[number], self.routes[number]
        if partition is None:
            return self._take_over(number, most_bytes)
        if partition.outbox.routes is not routes or partition.rebuild_at() <= self.now:
            if partition.must_send_a_pool_away(routes):
                self.crash(number)
                return True
            self._renew(partition, routes)
        if number in self._settling and not partition.loans.settling:
            self._settling.remove(number)
            partition.end_settling()
        for source in routes.inputs(number)[number in self._settling :]:
            start = self._read[source]
            if records := self.logs[source][start : start + most_records]:
                self._read[source] += len(records)
                partition.receive(Fetch(source, records, self._read[source]))
        while partition.work(most_bytes) and not partition.moves.need_takeover():
            pass
        has_changes = partition.outbox.has_changes()
        self._commit(partition.take_transaction()[0], routes)
        if partition.moves.need_takeover():
            self.crash(number)
        return (
            has_changes
            or (number in self._settling and not partition.loans.settling)
            or partition.rebuild_at() <= self.now
        )

    def settle(self, numbers=range(COUNT)):
        """Returns the events that follow, each as its reason and its ids."""
        before = len(self.events)
        for _ in range(200):
            if not any([self.step(number) for number in numbers]):  # noqa: C419
                return [
                    (e.get("reason", e["type"]), *(r["id"] for r in e.get("requests", ())))
                    for e in self.events[before:]
                ]
        raise AssertionError("records go to and fro for ever")

    def running(self, pool):
        return [n for n, each in enumerate(self.partitions) if each and pool in each.engine.pools]

    def stored(self, kind):
        """Each with the number of its partition."""
        records = [
            (n, json.loads(v)) for n, log in enumerate(self.changelogs) for v in log.values()
        ]
        return [(number, each) for number, each in records if each["kind"] == kind]

    def _take_over(self, number, most_bytes):
        """It crashes after each transaction that sends a part of a pool."""
        routes, snapshot = self.routes[number], Snapshot()
        list(fill_snapshot(snapshot, dict(self.changelogs[number]), ""))
        loans = Loans(number, snapshot.loans)
        for transaction in send_away(snapshot, loans, routes, number, most_bytes):
            self._commit(transaction, routes)
            deleted = [v for _, v, _ in transaction.records[routes.changelog(number)] if v is None]
            if deleted and most_bytes < 2**20:
                return True
        offsets = {(each.topic, each.partition): each.offset for each in snapshot.positions}
        starts = [Fetch(each, [], offsets.get(tuple(each), 0)) for each in routes.inputs(number)]
        self._read |= {start.source: start.next_offset for start in starts}
        budget, clock = MemoryBudget(2**40), lambda: self.now
        partition = Partition(number, routes, starts, snapshot.positions, budget, clock, loans)
        self._renew(partition, routes)
        list(partition.restore(snapshot))
        self.partitions[number] = partition
        self._settling.add(number)
        self.takeovers += 1
        return True

    def _renew(self, partition, routes):
        outdated, ledger = partition.outdated(routes), partition.engine.ledger
        partition.switch(routes, [Successor(name, each, ledger) for name, each in outdated.items()])

    def _commit(self, transaction, routes):
        for target, records in transaction.records.items():
            for key, value, _ in records:
                if target.topic == routes.settings.events_topic:
                    self.events.append(json.loads(value))
                elif target.topic == routes.settings.forward_topic:
                    forwarded = record(None, len(self.logs[target]), self.now, key)
                    forwarded.value = value
                    self.logs[target].append(forwarded)
                elif value is None:
                    self.changelogs[target.partition].pop(key, None)
                else:
                    self.changelogs[target.partition][key] = value
