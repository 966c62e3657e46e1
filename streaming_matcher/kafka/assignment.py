"""What the members of the group tell each other, and how their leader deals the partitions.

An instance offers this sticky assignment and Kafka's round robin, so that it can share a group with
a release that knows only the second.
"""

from collections.abc import Mapping
from contextlib import suppress

import msgspec
from aiokafka.coordinator.protocol import ConsumerProtocol

_FOREIGN = ValueError, msgspec.DecodeError  # which was no ValueError up to msgspec 0.20


class Member(msgspec.Struct):
    """What a member says of itself as it joins.

    Of one that is an earlier release, or another program, only the `topics` are known.
    """

    topics: list[str]  # for requests, and for events
    instance_id: str | None = None
    started: float = 0.0
    partitions: int = 0  # of the requests topic, as far as it knows
    owned: list[int] = []
    generation: int = -1  # in which it was given those

    def encode(self) -> bytes:
        metadata = ConsumerProtocol.METADATA(0, self.topics[:1], msgspec.json.encode(self))
        return bytes(metadata.encode())


class Share(msgspec.Struct):
    """One member's part of an assignment."""

    owned: list[int]
    topics: list[str]  # that the group serves
    partitions: int = 0  # how many were dealt, if the leader has said

    def encode(self) -> bytes:
        owned = [(self.topics[0], self.owned)]
        note = msgspec.json.encode((self.topics, self.partitions))
        return bytes(ConsumerProtocol.ASSIGNMENT(0, owned, note).encode())


def read_member(encoded: bytes) -> Member:
    with suppress(*_FOREIGN):
        metadata = ConsumerProtocol.METADATA.decode(encoded)
        with suppress(*_FOREIGN):
            return msgspec.json.decode(metadata.user_data or b"", type=Member)
        return Member(list(metadata.subscription) or ["none"])
    return Member(["none"])


def read_share(encoded: bytes, topics: list[str]) -> Share:
    if not encoded:
        return Share([], topics)
    assignment = ConsumerProtocol.ASSIGNMENT.decode(encoded)
    owned = [each.partition for each in assignment.partitions()]
    with suppress(*_FOREIGN):
        note = msgspec.json.decode(assignment.user_data or b"", type=tuple[list[str], int])
        return Share(owned, *note)
    return Share(owned, topics)


def agree(some: list[str], others: list[str]) -> bool:
    """Whether two lists of topics are the same, as far as both are known."""
    return all(a == b for a, b in zip(some, others, strict=False))


def deal(members: Mapping[str, Member], leader: Member) -> dict[str, Share]:
    """Deals the partitions evenly, and moves as few as that allows.

    A member that came with other topics gets none.
    """
    topics = min(members.values(), key=lambda member: (not member.owned, member.started)).topics
    topics = leader.topics if agree(topics, leader.topics) else topics
    fellows = {id: member for id, member in members.items() if agree(member.topics, topics)}
    # While the topic is being made anew, the leader knows of no partitions.
    count = leader.partitions or max(member.partitions for member in fellows.values())

    free, owned = set(range(count)), {}
    for id in sorted(fellows, key=lambda id: -fellows[id].generation):
        owned[id] = sorted(free.intersection(fellows[id].owned))
        free.difference_update(owned[id])
    each, extra = divmod(count, len(fellows))
    # In a rolling update the oldest is the next to go, so it should have the least.
    ranking = sorted(fellows, key=lambda id: (len(owned[id]) <= each, -fellows[id].started))
    quotas = {id: each + (rank < extra) for rank, id in enumerate(ranking)}
    for id in ranking:
        free.update(owned[id][quotas[id] :])
        del owned[id][quotas[id] :]
    for id in ranking:
        owned[id] += [free.pop() for _ in range(quotas[id] - len(owned[id]))]
    return {id: Share(owned.get(id, []), topics, count) for id in members}
