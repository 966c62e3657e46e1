"""Where a partition's reading goes on after a takeover."""

import logging
from dataclasses import dataclass, replace
from typing import Any

from aiokafka import TopicPartition

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.batches import PlainRecord
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.offsets import Offsets
from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.service.changelog.records import Position, Snapshot
from streaming_matcher.service.copies import Copies
from streaming_matcher.service.routes import Routes, is_of_a_loan, without_offset

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Start:
    offset: int
    end: int  # of the committed records, just now
    skipped: int
    # The forward topic is skipped record by record, as a pool may be on its way in it.
    skip_to: int
    former_to: int  # its records before this offset may come from a former requests topic

    def amend(self, fetch: Fetch) -> Fetch:
        if not fetch.records or fetch.records[0].offset >= max(self.skip_to, self.former_to):
            return fetch
        records = [
            _from_a_former_topic(each) if each.offset < self.former_to else each
            for each in fetch.records
            if each.offset >= self.skip_to or is_of_a_loan(each.key)
        ]
        return replace(fetch, records=records)


async def start_offsets(
    cluster: Cluster, offsets: Offsets, routes: Routes, snapshot: Snapshot, number: int
) -> dict[TopicPartition, Start]:
    """Where each input resumes: by the changelog, else by the group, else at its start."""
    _check_homes(snapshot, routes.homes)
    inputs, copies = routes.inputs(number), Copies(cluster, offsets, routes, snapshot)
    stored = {TopicPartition(p.topic, p.partition): p for p in snapshot.positions}
    held = await offsets.bounds(inputs)
    in_use = [source for source in inputs if held[source].stop]
    groups = await offsets.of_group(in_use) if in_use else {}
    since = await copies.start_after_a_copied_changelog(has_records=bool(in_use))
    starts, are_requests_new = {}, False
    for source in inputs:
        position, group, news = stored.get(source), groups.get(source), ""
        if since is not None:
            offset, news = await offsets.first_since(source, since), "has a copied changelog"
        elif position is None:
            offset = _without_position(source, group, held[source])
        elif position.offset > held[source].stop and await offsets.is_past_end(
            source, position.offset
        ):
            offset = await _after_a_cut(offsets, routes, copies, position)
            news = f"ends before offset {position.offset}"
        elif await _is_made_anew(offsets, routes, position, group, snapshot.written_at):
            offset, news = await copies.start_in_another_topic(position), "has been made anew"
        else:
            offset = position.offset
            _compare_with_group(source, position, group)
        if news:
            log.error("%s[%d] %s; resuming at %d", *source, news, offset)
        skipped, end = await _skip(offsets, routes, source, offset), held[source].stop
        if source.topic == routes.settings.requests_topic:
            starts[source] = Start(offset + skipped, end, skipped, 0, 0)
            are_requests_new = bool(news)
        else:
            former_to = end if are_requests_new else 0
            starts[source] = Start(offset, end, skipped, offset + skipped, former_to)
    return starts


def _from_a_former_topic(record: Any) -> PlainRecord:
    key = without_offset(record.key)
    return PlainRecord(record.offset, record.timestamp, key, record.value, record.headers)


def _check_homes(snapshot: Snapshot, homes: int) -> None:
    for position in snapshot.positions:
        if position.homes != homes:
            raise MatcherError(
                f"the internal topics had {position.homes} partitions and now have {homes}, which "
                "moves pools away from their waiting requests. Only the requests topic may grow."
            )


def _without_position(source: TopicPartition, group: int | None, held: range) -> int:
    if group is None:
        return held.start
    log.warning(
        "the changelog has no position for %s[%d], so reading resumes at the group's offset %d. "
        "If the changelog was emptied, the requests that waited are lost.",
        *source,
        group,
    )
    return group


async def _is_made_anew(
    offsets: Offsets,
    routes: Routes,
    position: Position,
    group: int | None,
    written_at: float,
) -> bool:
    if position.topic_id and (present := routes.layout.topic_ids.get(position.topic)):
        return position.topic_id != present
    # With no ids to compare: Kafka drops a topic's offsets with it, and keeps the group's others.
    # An operator can delete offsets too, so the very first record must also be a new one.
    if group is not None or position.offset == 0:
        return False
    if not await offsets.of_group([TopicPartition(routes.settings.forward_topic, 0)]):
        return False
    source = TopicPartition(position.topic, position.partition)
    return await offsets.first_since(source, written_at) == 0


async def _after_a_cut(offsets: Offsets, routes: Routes, copies: Copies, position: Position) -> int:
    """Where to resume in a topic that got shorter. If it is the same, just after the trail."""
    is_the_same = position.topic_id == routes.layout.topic_ids.get(position.topic)
    if position.trail is None or not is_the_same:
        return await copies.start_in_another_topic(position)
    source = TopicPartition(position.topic, position.partition)
    return await offsets.first_since(source, (position.trail.last[0] + 1.5) / 1000)


def _compare_with_group(source: TopicPartition, position: Position, group: int | None) -> None:
    if group not in (None, position.offset, position.group_offset):
        log.warning(
            "the group's offset for %s[%d] is %d, but reading resumes at the changelog's, %d. "
            "After a crash that is harmless. A reset of the group's offsets has no "
            "effect; to skip a backlog, set skip_before.",
            *source,
            group,
            position.offset,
        )


async def _skip(offsets: Offsets, routes: Routes, source: TopicPartition, offset: int) -> int:
    before = routes.settings.skip_before
    if before is None:
        return 0
    skipped = max(0, await offsets.first_since(source, before.timestamp()) - offset)
    if skipped:
        log.warning(
            "%s[%d]: skipping %d offsets from before %s (skip_before); they get no outcome",
            *source,
            skipped,
            before.isoformat(),
        )
    return skipped
