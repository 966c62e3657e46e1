"""One partition, fed and restarted by hand. It does no I/O, so it needs no broker."""

import json
from types import SimpleNamespace

from aiokafka import TopicPartition

from streaming_matcher.config.loading import validate
from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.service.changelog.records import read_snapshot
from streaming_matcher.service.partition import Partition
from streaming_matcher.service.reloading import configure
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.topics import Layout

NOW = 1_800_000_000.0
REQUESTS = TopicPartition("matcher.requests", 0)
FORWARD = TopicPartition("streaming-matcher.forward", 0)


class Home:
    def __init__(self, **pool):
        self._pool = {"space": {"kind": "line"}, "policy": "immediate"} | pool
        self._running = configure(validate({"pools": {"p": self._pool}}))
        self._routes = Routes(self._running.settings.kafka, Layout(1, 1, 60), self._running.rules)
        self.changelog, self.position, self.events, self.now = {}, 0, [], NOW
        self.restart()

    def restart(self):
        self.partition = Partition(0, self._routes, read_snapshot(self.changelog, ""), {})
        self._offset = self.position

    def reload(self, name="p", **changes):
        self._running = configure(validate({"pools": {name: self._pool | changes}}), self._running)
        self._routes = self._routes.with_rules(self._running.rules)
        self.partition.reload(self._routes)
        self._offset = self.position

    def fetch(self, *values, has_more=False):
        records = [record(value, self._offset + n, NOW) for n, value in enumerate(values)]
        self._offset += len(records)
        return self._take(Fetch(REQUESTS, records, self._offset, has_more=has_more))

    def forward(self, value, partition, offset, time):
        key = json.dumps([partition, offset, int(1000 * time)]).encode()
        return self._take(Fetch(FORWARD, [record(value, 0, NOW, key)], 1))

    def _take(self, fetch):
        for steps in self.partition.see([fetch], self._clock), self.partition.take_in(self._clock):
            for _ in steps:
                self.partition.engine.catch_up(self.now)
        self.partition.engine.catch_up(self.now)
        transaction, self.stats = self.partition.take_transaction(self.now)
        self.position = transaction.offsets.get(REQUESTS, self.position)
        for key, value, _ in transaction.records[self._routes.changelog(0)]:
            self.changelog[key] = value
            if value is None:
                del self.changelog[key]
        events = [json.loads(v) for _, v, _ in transaction.records[self._routes.events(b"p")]]
        self.events += events
        return [
            (e.get("reason", "match"), *(r["id"] for r in e.get("requests", ()))) for e in events
        ]

    def _clock(self):
        return self.now


def record(value, offset, time, key=None):
    value = json.dumps(value).encode()
    return SimpleNamespace(
        key=key, value=value, offset=offset, timestamp=int(1000 * time), headers=()
    )
