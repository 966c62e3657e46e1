"""Reads one partition of the events topic, and passes each event to all that need it."""

from typing import Final

from aiokafka import TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from streaming_matcher.gateway.index import Index
from streaming_matcher.gateway.journal import Entry, Journal
from streaming_matcher.gateway.links import Link
from streaming_matcher.gateway.notes import question_tag, read_note
from streaming_matcher.gateway.watches import Watches
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.reader import Fetch, open_reader
from streaming_matcher.turns import give_way

_FIRST_READ: Final = 0.3  # seconds, in which Kafka would have refused it


class Follower:
    def __init__(
        self,
        cluster: Cluster,
        number: int,
        backlog: range,
        index: Index,
        journal: Journal,
        watches: Watches,
    ) -> None:
        """`backlog` has the offsets that it must read before the gateway can answer."""
        self._source = TopicPartition(cluster.settings.events_topic, number)
        self.link = Link(f"read {self._source.topic}[{number}]")
        self.lag = len(backlog)
        self.is_past_the_end = False  # of a partition that has been cut short
        self._cluster = cluster
        self._position, self._ready_at = backlog.start, backlog.stop
        self._index = index
        self._journal = journal
        self._watches = watches
        journal.add_partition(backlog.start)

    def has_caught_up(self) -> bool:
        return self._position >= self._ready_at

    def count_as_caught_up(self) -> None:
        """For a new partition. Otherwise all gateways would stop answering while they read it."""
        self._ready_at = self._position
        self.link.note_success()

    async def run(self) -> None:
        await self.link.keep(self._follow)

    async def _follow(self) -> None:
        async with open_reader(self._cluster, self._source, self._position) as reader:
            while True:
                try:
                    fetch = await reader.read(_FIRST_READ if self.link.problem else 1.0)
                except OffsetOutOfRangeError:
                    self.is_past_the_end = True
                    raise
                self.link.note_success()
                self._take(fetch)
                self.lag = reader.end() - self._position
                await give_way()  # to those whom it has woken, before the next fetch

    def _take(self, fetch: Fetch) -> None:
        partition, entries = self._source.partition, []
        for record in fetch.records:
            if (note := read_note(record.value)) is None:
                continue
            tag = question_tag(note, record.headers)
            if tag is None:
                entries.append(Entry(record.offset, note.pool, record.value))
            is_news = tag is None or note.type == "status"  # a rejected question is none
            outcomes = self._index.take(note, partition, record.offset) if is_news else []
            self._watches.tell(note, tag, outcomes)
        self._position = fetch.next_offset
        self._journal.extend(partition, entries, fetch.next_offset, has_gap=fetch.lost > 0)
