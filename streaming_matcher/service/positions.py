"""Where a partition's reading goes on after a takeover."""

import logging
from dataclasses import dataclass, replace

from aiokafka import TopicPartition

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.offsets import Offsets
from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.service.changelog.records import Position, Snapshot
from streaming_matcher.service.routes import Routes, is_of_a_loan

log = logging.getLogger(__name__)

_CLOCK_SLACK = 30.0


@dataclass(frozen=True)
class Start:
    offset: int
    end: int  # of the committed records, just now
    skipped: int
    skip_to: int  # where `offset` is before this, see `without_skipped`


async def start_offsets(
    offsets: Offsets,
    routes: Routes,
    snapshot: Snapshot,
    inputs: list[TopicPartition],
) -> dict[TopicPartition, Start]:
    """From the changelog, or else from the group's offsets, or else the start of the partition."""
    _check_homes(snapshot, routes.homes)
    stored = {TopicPartition(p.topic, p.partition): p for p in snapshot.positions}
    held = await offsets.bounds(inputs)
    in_use = [source for source in inputs if held[source].stop]
    groups = await offsets.of_group(in_use) if in_use else {}
    starts = {}
    for source in inputs:
        position, group = stored.get(source), groups.get(source)
        if position is None:
            offset = _without_position(source, group, held[source])
        elif position.offset > held[source].stop and await offsets.is_past_end(
            source, position.offset
        ):
            offset = await _first_new(offsets, source, snapshot)
            log.error(
                "%s[%d] ends before offset %d; resuming at %d", *source, position.offset, offset
            )
        elif await _is_made_anew(offsets, routes, position, group, snapshot.written_at):
            offset = await _first_new(offsets, source, snapshot)
            log.error("%s[%d] has been made anew; resuming at %d", *source, offset)
        else:
            offset = position.offset
            _compare_with_group(source, position, group)
        skipped = await _skip(offsets, routes, source, offset)
        is_read = source.topic == routes.settings.forward_topic
        first = offset if is_read else offset + skipped
        starts[source] = Start(first, held[source].stop, skipped, offset + skipped)
    return starts


def without_skipped(fetch: Fetch, skip_to: int) -> Fetch:
    """The forward topic is skipped record by record, as a pool may be on its way in it."""
    kept = [each for each in fetch.records if each.offset >= skip_to or is_of_a_loan(each.key)]
    return replace(fetch, records=kept)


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


async def _first_new(offsets: Offsets, source: TopicPartition, snapshot: Snapshot) -> int:
    """Older records are left over or copied back. They had outcomes, long since forgotten."""
    return await offsets.first_since(source, snapshot.written_at - _CLOCK_SLACK)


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
