"""How the group's leader deals the partitions. tests/service/test_group.py has it on Kafka."""

from random import Random

import pytest
from aiokafka.coordinator.protocol import ConsumerProtocol

from streaming_matcher.kafka.assignment import Member, deal, read_member, read_share

TOPICS = ["requests", "events"]


def rebalance(members, count):
    """Returns how many partitions have a new owner."""
    shares, moves = deal(members, Member(TOPICS, partitions=count)), 0
    generation = 1 + max(member.generation for member in members.values())
    for id, member in members.items():
        moves += len(set(shares[id].owned) - set(member.owned))
        member.owned, member.generation = shares[id].owned, generation
    return moves


@pytest.mark.parametrize("seed", range(20))
def test_it_is_even_and_moves_only_what_that_takes(seed):
    random, members = Random(seed), {}
    count = random.randint(1, 40)
    for turn in range(40):
        if len(members) > 1 and random.random() < 0.45:
            del members[random.choice(list(members))]
        else:
            members[str(turn)] = Member(TOPICS, started=turn)
        each, extra = divmod(count, len(members))
        held = sorted((len(member.owned) for member in members.values()), reverse=True)
        can_stay = sum(min(size, each + (rank < extra)) for rank, size in enumerate(held))

        assert rebalance(members, count) == count - can_stay
        assert sorted(n for member in members.values() for n in member.owned) == list(range(count))
        assert {len(member.owned) for member in members.values()} <= {each, each + 1}


def test_a_stale_claim_loses():
    stale, fresh = Member(TOPICS, owned=[0], generation=1), Member(TOPICS, owned=[0], generation=5)
    shares = deal({"stale": stale, "fresh": fresh}, Member(TOPICS, partitions=2))
    assert (shares["fresh"].owned, shares["stale"].owned) == ([0], [1])


@pytest.mark.parametrize("leads", [True, False])
def test_one_who_slips_in_with_other_topics_gets_nothing_and_is_told(leads):
    own = Member(TOPICS, started=9, partitions=2, owned=[0, 1], generation=3)
    stranger = Member(["requests", "staging"], started=1, partitions=2)
    shares = deal({"own": own, "stranger": stranger}, stranger if leads else own)
    assert (shares["own"].owned, shares["stranger"].owned) == ([0, 1], [])
    assert read_share(shares["stranger"].encode(), stranger.topics).topics == TOPICS


def test_an_earlier_release_is_understood():
    earlier = read_member(ConsumerProtocol.METADATA(0, ["requests"], b"").encode())
    shares = deal({"old": earlier, "new": Member(TOPICS, started=5)}, Member(TOPICS, partitions=2))
    assert [len(share.owned) for share in shares.values()] == [1, 1]
    theirs = ConsumerProtocol.ASSIGNMENT(0, [("requests", [1, 3])], b"").encode()
    assert read_share(theirs, TOPICS).owned == [1, 3]
    assert read_member(b"\x00").topics != TOPICS[:1]
