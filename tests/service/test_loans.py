"""A group's pools come together on one partition, and nothing of them is lost on the way."""

from collections import Counter
from random import Random

import pytest

from load_tests.rig.waiting import wait_for
from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.service.positions import Start
from tests.support.homes import COUNT, Homes, name_at
from tests.support.sampling import sampled

BLITZ, RAPID = name_at(0, "blitz"), name_at(1, "rapid")
CHESS, RENAMED, AT_BLITZ = name_at(2, "chess"), name_at(3, "chess"), name_at(0, "chess")
POOL = {"space": {"kind": "line"}, "policy": "immediate", "penalty": 1e4, "max_distance": 5}


def pools(group, **keys):
    return {name: POOL | keys | ({"group": group} if group else {}) for name in (BLITZ, RAPID)}


def seek(player, pool, location=0, search="s", id=None):
    id = id or f"{player}-{pool[0]}"
    return {"id": id, "pool": pool, "player": player, "location": location, "search": search}


def send(homes, *records):
    for record in records:
        homes.send(record)
    return homes.settle()


def test_a_new_group_meets_with_no_second_takeover():
    homes = Homes(pools(CHESS))
    assert send(homes, seek("ada", BLITZ), seek("ada", RAPID)) == []
    assert (homes.running(BLITZ), homes.running(RAPID), homes.takeovers) == ([2], [2], COUNT)
    assert send(homes, seek("bo", RAPID)) == [
        ("match", "ada-r", "bo-r"),
        ("matched_elsewhere", "ada-b"),
    ]


@pytest.mark.parametrize("number", range(COUNT))
def test_a_late_request_on_any_partition_finds_its_search_matched(number):
    homes = Homes(pools(CHESS))
    send(homes, seek("ada", BLITZ), seek("bo", BLITZ), seek("cy", RAPID))
    homes.crash(2)
    homes.send(seek("ada", RAPID), number)
    assert homes.settle() == [("matched_elsewhere", "ada-r")]


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    ("before", "after", "venue"),
    [(None, CHESS, 2), (CHESS, None, 0), (CHESS, RENAMED, 3), (CHESS, AT_BLITZ, 0)],
)
def test_a_pool_takes_all_that_it_knows_to_another_group(before, after, venue, restarts):
    homes = Homes(pools(before, rematch_last=1))
    early = {"type": "cancel", "pool": BLITZ, "id": "early"}
    send(homes, seek("ada", BLITZ), seek("bo", BLITZ), seek("cy", BLITZ, 50), early)
    homes.configure(pools(after, rematch_last=1))
    for number in range(COUNT) if restarts else ():
        homes.crash(number)
    assert homes.settle() == []
    assert homes.running(BLITZ) == [venue]
    assert {number for number, _ in homes.stored("waiting") + homes.stored("last")} == {venue}

    again = [seek(name, BLITZ, search="t", id=name) for name in ("ada", "bo")]
    others = seek("ada", BLITZ), seek("eli", BLITZ, 99, id="early"), seek("dee", BLITZ, 50)
    assert send(homes, *again, *others) == [
        ("duplicate",),
        ("cancel", "early"),
        ("match", "cy-b", "dee-b"),
    ]


@pytest.mark.parametrize("changed", [pools(RENAMED), {RAPID: pools(CHESS)[RAPID]}])
def test_a_matched_search_outlives_its_groups_name_or_its_pool(changed):
    homes = Homes(pools(CHESS))
    send(homes, seek("ada", BLITZ), seek("bo", BLITZ))
    homes.configure(changed)
    homes.settle()
    assert send(homes, seek("ada", RAPID)) == [("matched_elsewhere", "ada-r")]
    homes.crash(*homes.running(RAPID))
    assert send(homes, seek("bo", RAPID)) == [("matched_elsewhere", "bo-r")]


def test_a_search_keeps_the_longest_window_while_its_pools_arrive_one_by_one():
    def unlike(group):
        return pools(group) | {BLITZ: pools(group, dedupe_window=10)[BLITZ]}

    homes = Homes(unlike(CHESS))
    send(homes, seek("ada", BLITZ), seek("bo", BLITZ))
    homes.now += 30
    homes.configure(unlike(RENAMED))
    homes.settle([0, 2, 3])
    homes.settle()
    assert send(homes, seek("ada", RAPID)) == [("matched_elsewhere", "ada-r")]


def test_pools_that_move_together_take_one_takeover_at_each_end():
    names = [name_at(0, f"pool{n}-") for n in range(10)]
    homes = Homes(dict.fromkeys(names, POOL))
    send(homes, *(seek("ada", name) for name in names))
    homes.configure(dict.fromkeys(names, POOL | {"group": CHESS}))
    homes.settle()
    assert [number for number, _ in homes.stored("waiting")] == [2] * 10
    assert homes.takeovers == COUNT + 2


def test_a_home_that_loses_its_changelog_takes_the_pool_that_it_had_recalled():
    homes = Homes(pools(CHESS))
    send(homes, seek("ada", BLITZ))
    homes.configure(pools(None))
    homes.settle([0])
    homes.changelogs[0] = {k: v for k, v in homes.changelogs[0].items() if b"position" in k}
    homes.crash(0)
    homes.settle()
    assert send(homes, seek("bo", BLITZ)) == [("match", "ada-b", "bo-b")]


def test_skipping_a_backlog_spares_a_pool_that_is_on_its_way():
    homes = Homes(pools(None))
    send(homes, seek("ada", BLITZ))
    homes.configure(pools(CHESS))
    homes.send(seek("skipped", BLITZ))
    homes.settle([0, 1])
    source = homes.routes[2].forward(2)
    log = homes.logs[source]
    homes.logs[source] = (
        Start(0, len(log), len(log), len(log), 0).amend(Fetch(source, log, len(log))).records
    )
    homes.settle()
    assert [(number, each["id"]) for number, each in homes.stored("waiting")] == [(2, "ada-b")]


def test_without_its_group_a_pool_leaves_nothing_of_version_5():
    homes = Homes(pools(CHESS))
    send(homes, seek("ada", BLITZ), seek("bo", BLITZ), seek("cy", RAPID))
    send(homes, {"type": "cancel", "group": CHESS, "player": "dee"})
    homes.configure(pools(None))
    homes.settle()
    homes.now += 601
    homes.settle()
    assert not any(b'"v":5' in value for log in homes.changelogs for value in log.values())
    assert [each["id"] for _, each in homes.stored("waiting")] == ["cy-r"]


def test_instances_whose_settings_differ_follow_the_home():
    homes = Homes(pools(None))
    send(homes, seek("ada", BLITZ))
    homes.configure(pools(CHESS), [1, 2, 3])
    homes.settle()
    assert (homes.running(BLITZ), homes.running(RAPID)) == ([0], [2])
    homes.configure(pools(CHESS), [0])
    homes.configure(pools(None), [2])
    assert send(homes, seek("bo", BLITZ)) == [("match", "ada-b", "bo-b")]
    assert homes.running(BLITZ) == [2]


@pytest.mark.parametrize("group", [CHESS, AT_BLITZ])
@pytest.mark.parametrize("comes", [True, False])
def test_a_pool_waits_a_little_for_the_rest_of_its_new_group(group, comes):
    homes = Homes(pools(None))
    send(homes, seek("ada", BLITZ), seek("ada", RAPID))
    homes.configure(pools(group))
    homes.send(seek("bo", BLITZ))
    assert homes.settle([0, 2]) == []
    homes.now += 0 if comes else 5
    others = [("matched_elsewhere", "ada-r")] * comes
    assert homes.settle([0, 1, 2] if comes else [0, 2]) == [("match", "ada-b", "bo-b"), *others]


def test_no_record_overtakes_one_that_its_pools_last_venue_sends_back():
    homes = Homes(pools(CHESS))
    homes.settle()
    homes.configure(pools(None))
    homes.settle([0])
    homes.send(seek("ada", BLITZ))
    homes.settle([0])
    while any((number, each["pool"]) == (2, BLITZ) for number, each in homes.stored("loan")):
        homes.step(2)
    homes.settle([0])
    homes.send({"type": "status", "pool": BLITZ, "id": "ada-b"})
    assert homes.settle([0]) == []
    homes.settle()
    assert [event["state"] for event in homes.events] == ["waiting"]


def test_a_venue_that_has_lost_its_changelog_is_told_again():
    homes = Homes(pools(CHESS))
    homes.settle()
    homes.changelogs[2] = {k: v for k, v in homes.changelogs[2].items() if b"position" in k}
    homes.crash(2)
    homes.send(seek("ada", BLITZ))
    homes.send(seek("bo", BLITZ))
    homes.step(0)
    homes.now += 6
    homes.settle()
    homes.now += 5  # in which it waits for the other pool
    assert homes.settle() == [("match", "ada-b", "bo-b")]


@pytest.mark.parametrize("number", range(COUNT))
def test_a_cancel_and_a_status_reach_each_pool_from_any_partition(number):
    homes = Homes(pools(CHESS))
    send(homes, seek("ada", BLITZ), seek("ada", RAPID))
    homes.send({"type": "status", "group": CHESS, "player": "ada", "query": [1]}, number)
    homes.settle()
    assert {(e["pool"], e["state"], *e["query"]) for e in homes.events} == {
        (BLITZ, "waiting", 1),
        (RAPID, "waiting", 1),
    }
    homes.now += 1
    homes.send({"type": "cancel", "group": CHESS, "player": "ada"}, number)
    assert sorted(homes.settle()) == [("cancel", "ada-b"), ("cancel", "ada-r")]


def test_a_groups_cancel_ends_the_requests_that_it_overtakes_and_no_later_one():
    homes = Homes(pools(CHESS))
    send(homes, seek("bo", BLITZ))
    homes.send(seek("ada", BLITZ))
    homes.now += 1
    homes.send({"type": "cancel", "group": CHESS, "player": "ada"})
    homes.send(seek("ada", RAPID, search="t"))
    assert homes.settle([2]) == []
    homes.crash(2)
    assert homes.settle() == [("cancel", "ada-b")]


@pytest.mark.parametrize("number", range(COUNT))
def test_a_new_search_in_the_millisecond_of_a_cancel_stays(number):
    homes = Homes(pools(CHESS))
    send(homes, seek("ada", BLITZ))
    homes.now += 1
    homes.send({"type": "cancel", "group": CHESS, "player": "ada"}, number)
    send(homes, *(seek("ada", pool, search="t", id="new") for pool in (BLITZ, RAPID)))
    assert [each["id"] for _, each in homes.stored("waiting")] == ["new", "new"]


def test_a_groups_cancel_in_a_backlog_beats_the_match():
    homes = Homes(pools(CHESS))
    homes.settle()
    cancel = {"type": "cancel", "group": CHESS, "player": "ada"}
    for record in (seek("ada", BLITZ), seek("bo", BLITZ), cancel):
        homes.send(record, 2)
    assert homes.settle() == [("cancel", "ada-b")]


def stir(homes, random, regroups):
    """Players seek, while partitions take small steps, crash and get other settings."""
    sent, late, asking = [], [], []
    for number in range(150):
        homes.now += random.random()
        for pool in random.sample([BLITZ, RAPID], random.choice([1, 2, 2])):
            sent.append(seek(f"p{number}", pool, random.randrange(200)))
            late.append(sent[-1])
        late += random.sample(sent, 1)
        random.shuffle(late)
        while len(late) > 5:
            request, partition = late.pop(), random.choice([None, None, random.randrange(COUNT)])
            homes.send(request, partition)
            if partition is None:  # as a gateway asks
                asking.append({"type": "status", "pool": request["pool"], "id": request["id"]})
        while len(asking) > 3:
            homes.send(asking.pop(0))
        for _ in range(3):
            homes.step(random.randrange(COUNT), random.choice([1, 99]), random.choice([500, 2**22]))
        if random.random() < 0.1:
            homes.crash(random.randrange(COUNT))
        if random.random() < 0.15:
            group = random.choice([CHESS, RENAMED, AT_BLITZ, None]) if regroups else CHESS
            some = random.sample(range(COUNT), random.randint(1, COUNT))
            homes.configure(pools(group, penalty=random.choice([1e4, 2e4])), some)
        assert len(homes.running(BLITZ)) <= 1 >= len(homes.running(RAPID))
    homes.configure(pools(CHESS))
    send(homes, *late)
    return {each["id"] for each in sent}


@pytest.mark.parametrize("regroups", [False, True])
@pytest.mark.parametrize("seed", sampled(range(8), every=4))
def test_nobody_is_lost_or_doubled_whatever_the_order(seed, regroups):
    homes = Homes(pools(CHESS))
    sent = stir(homes, Random(seed), regroups)
    ended = [r["id"] for event in homes.events for r in event.get("requests", ())]
    waiting = [each["id"] for _, each in homes.stored("waiting")]
    assert Counter(ended + waiting) == Counter(sent)
    assert {e.get("reason") for e in homes.events} == {None, "duplicate", "matched_elsewhere"}
    assert {e["state"] for e in homes.events if "state" in e} == {"waiting", "finished"}
    assert homes.running(BLITZ) == homes.running(RAPID) == [2]
    if not regroups:
        matches = [event for event in homes.events if event["type"] == "match"]
        players = [r["player"] for event in matches for r in event["requests"]]
        assert len(players) == len(set(players)) > 50


@pytest.mark.slow
def test_on_kafka_a_group_is_made_renamed_and_ended_with_people_waiting(local_deployment):
    deployment = local_deployment.configure(pools(None), partitions=COUNT)
    instances = [deployment.start(), deployment.start()]
    deployment.wait_until_settled(instances)

    def regroup(group):
        deployment.configure(pools(group))
        for instance in instances:
            instance.reload()

    def wait_for_arrivals(*partitions):
        words = [
            f"pool '{p}' has come to partition {n}"
            for p, n in zip(pools(None), partitions, strict=True)
        ]

        def have_come():
            return all(any(each in one.log() for one in deployment.instances) for each in words)

        wait_for(have_come, "the pools to arrive")

    deployment.send(seek("ada", BLITZ), seek("ada", RAPID), seek("stays", BLITZ, 900))
    wait_for(lambda: sum(each.metric("matcher_waiting_requests") for each in instances) == 3, "all")
    regroup(CHESS)
    wait_for_arrivals(2, 2)
    deployment.send(seek("bo", RAPID))
    assert deployment.outcome("ada-b")["reason"] == "matched_elsewhere"
    regroup(RENAMED)
    instances.pop().kill()
    wait_for_arrivals(3, 3)
    deployment.send(seek("bo", BLITZ), partition=1)
    assert deployment.outcome("bo-b")["reason"] == "matched_elsewhere"
    regroup(None)
    deployment.send(seek("bo", RAPID), seek("cy", BLITZ, 900))
    assert deployment.outcome("stays-b")["type"] == "match"
    wait_for(lambda: any(e.get("reason") == "duplicate" for e in deployment.events()), "the resend")
