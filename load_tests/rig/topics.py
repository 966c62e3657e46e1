"""Topics as confluent-kafka sees them. It shares no code with the service's client."""

import logging
import time
from contextlib import closing, suppress

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewPartitions,
    NewTopic,
)

from load_tests.rig.waiting import wait_for

_silent = logging.getLogger("librdkafka")
_silent.disabled = True


class Topics:
    def __init__(self, address):
        self._options = {
            "bootstrap.servers": address,
            "logger": _silent,
            "reconnect.backoff.max.ms": 300,
        }
        self.admin = AdminClient(self._options)

    def producer(self, **options):
        """Keywords are librdkafka's, with underscores for dots."""
        usual = {
            "enable.idempotence": True,
            "topic.metadata.refresh.interval.ms": 1000,
            "allow.auto.create.topics": False,  # or a refresh brings a deleted topic back
        }
        producer = Producer(self._options | usual | _dotted(options))
        producer.list_topics(timeout=30)  # or it often holds its first record for a second
        return producer

    def consumer(self, topic, isolation="read_committed", **options):
        """At the start of every partition."""
        usual = {
            "group.id": "reader",
            "enable.auto.commit": False,
            "isolation.level": isolation,
            "fetch.wait.max.ms": 50,
            "fetch.queue.backoff.ms": 10,
            "auto.offset.reset": "earliest",
        }
        consumer = Consumer(self._options | usual | _dotted(options))
        count = wait_for(lambda: self.partition_count(topic), f"the topic {topic}")
        consumer.assign([TopicPartition(topic, n, OFFSET_BEGINNING) for n in range(count)])
        return consumer

    def consumer_of_news(self, topic):
        """At the present end of every partition."""

        def ends():
            with suppress(KafkaException):  # a broker that has just started may not lead yet
                return self.ends(topic)

        places = [TopicPartition(topic, *each) for each in enumerate(wait_for(ends, "its ends"))]
        consumer = self.consumer(topic)
        consumer.assign(places)
        return consumer

    def read_all(self, topic, isolation="read_committed"):
        """Every record up to the present end of each partition."""
        with closing(self.consumer(topic, isolation, enable_partition_eof=True)) as consumer:
            unfinished = {partition.partition for partition in consumer.assignment()}
            deadline = time.monotonic() + 600
            while unfinished:
                assert time.monotonic() < deadline, f"could not read {topic} to its end"
                for record in consumer.consume(5000, 0.05):
                    if not record.error():
                        yield record
                    elif record.error().code() == KafkaError._PARTITION_EOF:
                        unfinished.discard(record.partition())

    def metadata(self):
        """By topic. A question put to a broker as it dies is never answered, so it is put again."""

        def ask():
            with suppress(KafkaException):
                return self.admin.list_topics(timeout=2)

        return wait_for(ask, "the cluster's metadata").topics

    def partition_count(self, topic):
        found = self.metadata().get(topic)
        return len(found.partitions) if found else 0

    def ends(self, topic):
        with closing(self.consumer(topic)) as consumer:
            return [consumer.get_watermark_offsets(each, 30)[1] for each in consumer.assignment()]

    def leader(self, topic, partition):
        return self.metadata()[topic].partitions[partition].leader

    def create(self, topic, partitions=1, config=None, **options):
        new = NewTopic(topic, partitions, config=config or {}, **options)
        self.admin.create_topics([new])[topic].result()
        wait_for(lambda: self.partition_count(topic), f"the topic {topic}")

    def grow(self, topic, partitions):
        self.admin.create_partitions([NewPartitions(topic, partitions)])[topic].result()
        wait_for(lambda: self.partition_count(topic) == partitions, "the new partitions")

    def configure(self, topic, config):
        entries = [
            ConfigEntry(key, value, incremental_operation=AlterConfigOpType.SET)
            for key, value in config.items()
        ]
        resource = ConfigResource("topic", topic, incremental_configs=entries)
        self.admin.incremental_alter_configs([resource])[resource].result()
        wait_for(lambda: config.items() <= self.config(topic).items(), "the new settings")

    def config(self, topic):
        resource = ConfigResource("topic", topic)
        entries = self.admin.describe_configs([resource])[resource].result()
        return {key: entry.value for key, entry in entries.items()}

    def delete(self, *topics):
        for future in self.admin.delete_topics(list(topics)).values():
            future.exception()  # one may never have been created
        wait_for(lambda: not any(map(self.partition_count, topics)), "the topics to go")


def _dotted(options):
    return {key.replace("_", "."): value for key, value in options.items()}
