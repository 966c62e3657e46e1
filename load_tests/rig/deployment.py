"""A consumer group of matchers with topics of its own, driven from outside."""

import re
import secrets
from contextlib import ExitStack, closing, suppress

import orjson
import tomli_w
from confluent_kafka import KafkaException

from load_tests.rig.auditor import audit
from load_tests.rig.instance import Instance
from load_tests.rig.topics import Topics
from load_tests.rig.waiting import wait_for

RATINGS = {"kind": "line", "seconds_per_unit": 0.1}


class Deployment(ExitStack):
    """Leaving it ends every process that it started."""

    def __init__(self, address, folder, session_timeout=3):
        super().__init__()
        name = f"test-{secrets.token_hex(4)}"
        self.folder = folder / name
        self.folder.mkdir()
        self.config = self.folder / "matcher.toml"
        self.requests_topic, self.events_topic = f"{name}.requests", f"{name}.events"
        self.changelog_topic, self.forward_topic = f"{name}.changelog", f"{name}.forward"
        self.kafka = {
            "bootstrap_servers": address,
            "group_id": name,
            "requests_topic": self.requests_topic,
            "events_topic": self.events_topic,
            "session_timeout": session_timeout,
        }
        self.service, self.gateway, self.pools = {}, {}, {}
        self.instances = []
        self.regroupings = []  # for the auditor
        self.topics = Topics(address)
        self._producer = None
        self._consumer = None
        self._offsets = None
        self._events = []

    def configure(self, pools, **kafka):
        self.pools = {name: {"space": RATINGS, "seed": 1} | pool for name, pool in pools.items()}
        self.kafka |= kafka
        tables = {"kafka": self.kafka, "service": self.service, "gateway": self.gateway}
        tables["pools"] = self.pools
        self.config.write_text(tomli_w.dumps({name: t for name, t in tables.items() if t}))
        return self

    def start(self, kind=Instance, **options):
        instance = kind(self.config, self.folder / f"instance-{len(self.instances)}", **options)
        self.instances.append(instance)
        self.callback(instance.kill)
        return instance

    def run(self, kind=Instance, **options):
        return self.start(kind, **options).wait_until_ready()

    def wait_until_settled(self, instances):
        """Until these are ready, and have every partition between them, each once."""
        count = self.topics.partition_count(self.requests_topic) or self.kafka.get("partitions", 1)

        def are_ready():
            return all(instance.is_ready() for instance in instances)

        def is_settled():
            # Asked twice, since one that has just woken is ready until it finds itself fenced.
            if not are_ready():
                return False
            owned = sorted(number for each in instances for number in each.partitions())
            return owned == list(range(count)) and are_ready()

        wait_for(is_settled, "the group to settle", interval=0.1)

    def send(self, *values, topic=None, **options):
        """A dictionary goes as JSON, and anything else as it is. They may be read apart."""
        self._producer = self._producer or self.topics.producer()
        for value in values:
            value = orjson.dumps(value) if isinstance(value, dict) else value
            self._producer.produce(topic or self.requests_topic, value, **options)
        assert self._producer.flush(60) == 0

    def send_first(self, value, **options):
        """Until all of it is committed, so that the next transaction is the next record's."""
        self.send(value, **options)
        wait_for(lambda: self.committed() == 1, "the group's offset")

    def open_transaction(self, topic, value, **options):
        """Returns the producer, for its commit or its abort."""
        producer = self.topics.producer(transactional_id=f"{topic}-{secrets.token_hex(4)}")
        producer.init_transactions(60)
        producer.begin_transaction()
        producer.produce(topic, orjson.dumps(value), **options)
        assert producer.flush(60) == 0
        return producer

    def events(self, count=0, timeout=90):
        """All committed events so far, once there are at least `count`."""
        if self._consumer is None:
            self._consumer = self.enter_context(closing(self.topics.consumer(self.events_topic)))

        def has_enough():
            records = self._consumer.consume(10_000, 0.02)
            self._events += [orjson.loads(r.value()) for r in records if not r.error()]
            return len(self._events) >= count

        wait_for(has_enough, f"{count} events", timeout, interval=0)
        return list(self._events)

    def outcome(self, id):
        def find():
            return [e for e in self.events() if id in (r["id"] for r in e.get("requests", ()))]

        [event] = wait_for(find, f"the outcome of {id}")
        return event

    def committed(self):
        """How many records of the requests topic the group has got through."""
        # Not through the admin client, which crashes if the coordinator is still starting.
        if self._offsets is None:
            group = self.kafka["group_id"]
            reader = self.topics.consumer(self.requests_topic, "read_uncommitted", group_id=group)
            self._offsets = self.enter_context(closing(reader)), reader.assignment()
            reader.unassign()
        reader, partitions = self._offsets

        def offsets():
            with suppress(KafkaException):  # a new broker's coordinator is not there at once
                return reader.committed(partitions, 60)

        return sum(max(0, each.offset) for each in wait_for(offsets, "the group's offsets"))

    def grow_requests(self):
        """By one partition, which `committed` then counts too."""
        self.topics.grow(self.requests_topic, self.topics.partition_count(self.requests_topic) + 1)
        self._offsets = None

    def logged_errors(self):
        """Of every process that it has started, each with the name of that one's folder."""
        for instance in self.instances:
            for error in re.findall("ERROR .*", instance.log()):
                yield instance.folder.name, error

    def audit(self):
        requests = self.topics.read_all(self.requests_topic)
        events = self.topics.read_all(self.events_topic)
        return audit(self.pools, requests, events, self.regroupings)

    def audit_once_drained(self, timeout=60):
        """A request that is still waiting looks lost, so the audit is repeated while any is."""
        report = None

        def is_drained():
            nonlocal report
            report = self.audit()
            return not report.problems["lost"]

        with suppress(TimeoutError):  # the report says which are missing
            wait_for(is_drained, "every outcome", timeout, interval=0.5)
        return report
