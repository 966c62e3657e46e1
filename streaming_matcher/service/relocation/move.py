"""Moves a stopped service: all that it has stored, and all that it has yet to read.

The steps are: seal the target, copy, seal the origin, and open the target. So the service can never
run at both ends, and the origin has everything until the last step. A move that was cut off is
simply done again, and the target's positions then lie behind what was copied before.
"""

from dataclasses import dataclass

from aiokafka import TopicPartition

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.offsets import committed_offsets
from streaming_matcher.kafka.reader import read_range
from streaming_matcher.kafka.transaction import Transaction
from streaming_matcher.messages.codec import encode
from streaming_matcher.service.changelog.records import VERSION, Position, position_key
from streaming_matcher.service.changelog.restore import restore
from streaming_matcher.service.clients import existing_topics
from streaming_matcher.service.positions import Start, start_offsets
from streaming_matcher.service.relocation.cargo import MOVED, copy_events, copy_state, copy_unread
from streaming_matcher.service.relocation.seals import ADVICE, refuse_if_sealed, seal_record
from streaming_matcher.service.relocation.site import (
    Site,
    id_of_site,
    naming,
    open_site,
    require_stopped,
)
from streaming_matcher.service.topics import REQUESTS_CONFIG, Layout, ensure_topic, prepare_topics


@dataclass(frozen=True)
class Moved:
    waiting: int
    unread: int
    events: int


async def move(old: Cluster, new: Cluster, events_for: float) -> Moved | None:
    """Also copies the events of the last `events_for` seconds. None if it was done already."""
    layout = await _layout_of(old)
    async with naming(old), open_site(old, layout) as origin:
        target_layout = await _prepare_target(new, origin)
        if await _is_done(origin, new, target_layout):
            await _require_silence(origin, origin.seals()[0].ends, is_too_late=True)
            return None
        async with open_site(new, target_layout) as target:
            return await _carry_out(origin, target, events_for)


async def reopen(cluster: Cluster) -> bool:
    """Lifts the seal that a move away has left. Returns whether there was one."""
    async with naming(cluster), open_site(cluster, await _layout_of(cluster)) as site:
        _refuse_if_arriving(site)
        await site.set_seal(None)
        return bool(site.seals())


async def _layout_of(cluster: Cluster) -> Layout:
    async with existing_topics(cluster, *cluster.settings.topics):
        return await prepare_topics(cluster)


async def _prepare_target(cluster: Cluster, origin: Site) -> Layout:
    """Makes the target's topics. They need as many partitions, since no record changes its own."""
    topic, needed = cluster.settings.requests_topic, len(origin.requests)
    await cluster.wait_until_reachable()
    async with naming(cluster):
        async with cluster.admin() as admin, cluster.step(f"looking for {topic}"):
            found = await ensure_topic(admin, topic, needed, REQUESTS_CONFIG)
        if found < needed:
            raise MatcherError(f"the target's {topic} needs {needed} partitions, and has {found}")
        layout = await prepare_topics(cluster, origin.routes.layout)
    for name, id in layout.topic_ids.items():
        if id and id in origin.routes.layout.topic_ids.values():
            raise MatcherError(f"both configurations name the same topic, {name}")
    return layout


async def _is_done(origin: Site, cluster: Cluster, layout: Layout) -> bool:
    """Whether this move has finished before. It only reads the target, which may be in use."""
    _refuse_if_arriving(origin)
    if not origin.seals():
        return False
    if any(seal.other != id_of_site(cluster, layout) for seal in origin.seals()):
        raise MatcherError(f"{origin.name} has been moved to other topics. {ADVICE}")
    changelog = TopicPartition(cluster.settings.changelog_topic, 0)
    async with naming(cluster), committed_offsets(cluster) as offsets:
        held = (await offsets.bounds([changelog]))[changelog]
        seal = (await restore(cluster, changelog, held, layout.longest_restore)).seal
    return seal is None or seal.state == "left"


def _refuse_if_arriving(site: Site) -> None:
    for snapshot in site.snapshots:
        if snapshot.seal is not None and snapshot.seal.state == "arriving":
            refuse_if_sealed(snapshot, site.name)


async def _carry_out(origin: Site, target: Site, events_for: float) -> Moved:
    unread = await _unread_of(origin)
    ends = [unread[source].end for source in origin.requests]
    async with naming(target.cluster):
        starts = await _require_room(target, origin)
    await target.seal("arriving", origin, [starts[source] for source in target.requests])
    for home, snapshot in enumerate(origin.snapshots):
        await copy_state(snapshot, target, home)
    records = [await copy_unread(origin, source, start, target) for source, start in unread.items()]
    events = await copy_events(origin, target, events_for) if events_for else 0
    await _require_silence(origin, ends)
    await require_stopped(target.cluster)
    await origin.seal("left", target, ends)
    await target.commit(_opening(target, starts))
    return Moved(sum(len(each.waiting) for each in origin.snapshots), sum(records), events)


async def _unread_of(site: Site) -> dict[TopicPartition, Start]:
    unread: dict[TopicPartition, Start] = {}
    for number in range(len(site.requests)):
        snapshot = site.snapshots[number % site.routes.homes]
        unread |= await start_offsets(site.cluster, site.offsets, site.routes, snapshot, number)
    return unread


async def _require_room(target: Site, origin: Site) -> dict[TopicPartition, int]:
    """Refuses a target that is in use. Returns the ends of its inputs, where reading will start."""
    seals, requests = target.seals(), target.settings.requests_topic
    is_taken = not seals and any(each.pools() for each in target.snapshots)
    if is_taken or any(seal.other != origin.id for seal in seals):
        raise MatcherError(f"{target.name} holds the state of another service. {ADVICE}")
    inputs = [each for n in range(len(target.requests)) for each in target.routes.inputs(n)]
    held = await target.offsets.bounds(inputs)
    ends = seals[0].ends if seals and seals[0].requests_id == target.id_of(requests) else []
    for source in target.requests:
        known = ends[source.partition] if source.partition < len(ends) else 0
        since = range(max(known, held[source].start), held[source].stop)
        async for fetch in read_range(target.cluster, source, since):
            if any(MOVED not in record.headers for record in fetch.records):
                raise MatcherError(
                    f"clients have written to {requests} at {target.settings.bootstrap_servers}, "
                    "and their records must not come before the moved ones. Stop them, delete "
                    "that topic, and let them send again after the move."
                )
    return {source: at.stop for source, at in held.items()}


async def _require_silence(origin: Site, ends: list[int], is_too_late: bool = False) -> None:
    if await origin.ends() == ends:
        return
    topic = f"{origin.settings.requests_topic} at {origin.settings.bootstrap_servers}"
    if is_too_late:
        raise MatcherError(
            f"the move is done, but clients have written to {topic} since. Those records get no "
            "answer: point the clients at the new cluster, and let them send again."
        )
    raise MatcherError(
        f"clients still write to {topic}, or have a transaction open there. Stop them, and run "
        "this again."
    )


def _opening(target: Site, starts: dict[TopicPartition, int]) -> Transaction:
    transaction, routes = Transaction(offsets=starts), target.routes
    for source, offset in starts.items():
        position = Position(VERSION, source.topic, source.partition, offset, routes.homes)
        position.topic_id = target.id_of(source.topic)
        position.changelog_id = target.id_of(target.settings.changelog_topic)
        record = position_key(*source), encode(position), ()
        transaction.records[routes.changelog(source.partition)].append(record)
    for home in range(routes.homes):
        transaction.records[routes.changelog(home)].append(seal_record(None))
    return transaction
