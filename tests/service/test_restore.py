"""What survives a restart."""

import json
import time
from pathlib import Path

import pytest
from confluent_kafka import OFFSET_END, TopicPartition

from load_tests.rig.waiting import wait_for
from streaming_matcher.service.changelog.records import LATEST_VERSION, VERSION
from tests.support.compaction import EAGER_COMPACTION, wait_for_compaction
from tests.support.sampling import sampled

PATIENT = {"timer_scale": 1e9, "penalty": 30}  # only requests at one location meet
FIXTURES = Path(__file__).with_name("fixtures")


def request(id, location=0, **fields):
    return {"id": id, "location": location} | fields


def ids(event):
    return [served["id"] for served in event["requests"]]


def empty(deployment, topic):
    ends = [TopicPartition(topic, 0, OFFSET_END)]
    for future in deployment.topics.admin.delete_records(ends).values():
        future.result()


@pytest.mark.parametrize(
    ("policy", "end"), sampled([("stilt-walker", "kill"), ("adaptive", "stop")], every=2)
)
def test_requests_players_and_ids_outlive_the_process(local_deployment, policy, end):
    deployment = local_deployment.configure({"blitz": {"policy": policy, "timer_scale": 1e9}})
    first = deployment.run()
    kept = request("kept", 1e9, player="u1", data={"deck": [1, 2]}, timestamp=1e9)
    deployment.send({"type": "cancel", "id": "early"}, request("a"), request("b"))
    deployment.send(kept, request("old", -1e9, player="u2"))
    first.wait_until_waiting(2)
    assert getattr(first, end)() in (None, 0)

    deployment.run().wait_until_waiting(2)
    deployment.send(request("a"), request("early"), request("new", 1e9, player="u2"))
    _, duplicate, early, replaced, match = deployment.events(5)
    assert (duplicate["reason"], early["reason"], replaced["reason"]) == (
        "duplicate",
        "cancel",
        "replaced",
    )
    assert match["requests"][0].items() >= kept.items()
    assert not deployment.audit().faults()


def test_after_an_outage_cancels_and_deadlines_come_before_matches(deployment):
    first = deployment.configure({"blitz": PATIENT}).run()
    overdue = request("overdue", 7, timestamp=time.time() - 1000)
    deployment.send(request("leaves"), request("stays", 1), overdue)
    first.wait_until_waiting(3)
    assert first.stop() == 0
    deployment.send(request("late", 2), request("also-leaves", 2))
    deployment.send(*({"type": "cancel", "id": id} for id in ("leaves", "also-leaves")))

    deployment.configure({"blitz": {"policy": "immediate", "penalty": 500, "max_wait": 500}}).run()
    assert {(e["type"], *ids(e)) for e in deployment.events(4)} == {
        ("cancelled", "leaves"),
        ("cancelled", "also-leaves"),
        ("cleared", "overdue"),
        ("match", "stays", "late"),
    }


def test_a_cancel_at_the_end_of_a_long_fetch_beats_the_timers_within_it(deployment):
    deployment.configure({"blitz": {"timer_scale": 1e-9}}).topics.create(deployment.requests_topic)
    values = [json.dumps(request(str(n), n)) for n in range(2000)]
    values += ['{"type": "cancel", "id": "0"}', r'{"type": "\u0063ancel", "id": "1"}']
    producer = deployment.topics.producer(linger_ms=60_000)  # one batch, and so one fetch
    for value in values:
        producer.produce(deployment.requests_topic, value, "blitz")
    producer.flush(60)

    deployment.run()
    assert [deployment.outcome(id)["type"] for id in "012"] == ["cancelled", "cancelled", "match"]


def test_an_id_that_is_used_again_at_once_is_restored_as_the_new_request(deployment):
    first = deployment.configure({"blitz": PATIENT | {"dedupe_window": 0}}).run()
    deployment.send(request("before", -5), request("again"))
    first.wait_until_waiting(2)
    deployment.send(request("partner"), request("between", 5), request("again", 9))
    first.wait_until_waiting(3)
    assert first.stop() == 0

    deployment.run()
    deployment.send(*(request(f"at-{place}", place) for place in (-5, 5, 9)))
    assert [ids(event)[0] for event in deployment.events(4)[1:]] == ["before", "between", "again"]


@pytest.mark.slow
def test_requests_that_no_longer_fit_are_cancelled_once(deployment):
    first = deployment.configure(dict.fromkeys(["kept", "moved", "gone"], PATIENT)).run()
    deployment.send(*(request(pool, pool=pool) for pool in deployment.pools))
    first.wait_until_waiting(3)
    assert first.stop() == 0

    deployment.configure({"kept": {"policy": "adaptive"}, "moved": {"space": {"kind": "geo"}}})
    assert deployment.run().stop() == 0
    deployment.run()
    deployment.send(request("partner", pool="kept"))
    assert ids(deployment.outcome("kept")) == ["kept", "partner"]
    assert sorted((e.get("reason"), *ids(e)) for e in deployment.events()[:-1]) == [
        ("config_changed", "gone"),
        ("config_changed", "moved"),
    ]


@pytest.mark.slow
def test_a_compacted_changelog_is_small_and_restores(local_deployment):
    """Compaction also leaves empty control batches, on which aiokafka raises."""
    deployment = local_deployment.configure({"blitz": PATIENT | {"dedupe_window": 0.2}})
    deployment.topics.create(deployment.changelog_topic, config=EAGER_COMPACTION)
    first = deployment.run()
    deployment.send(request("kept", 9999))
    for side, left in (("a", 501), ("b", 1)):
        deployment.send(*(request(f"{side}{n}", n) for n in range(500)))
        first.wait_until_waiting(left)
    wait_for_compaction(
        deployment, lambda records: len(records) < 20, lambda: deployment.send(b"!")
    )
    first.kill()

    deployment.run().wait_until_waiting(1)
    deployment.send(request("partner", 9999))
    assert ids(deployment.outcome("kept")) == ["kept", "partner"]
    assert not deployment.audit().faults()


def test_a_changelog_that_ends_in_an_open_transaction(deployment):
    first = deployment.configure({"blitz": PATIENT}).run()
    deployment.send(request("kept"))
    first.wait_until_waiting(1)
    assert first.stop() == 0
    zombie = deployment.topics.producer(transactional_id=deployment.kafka["group_id"] + "-0")
    zombie.init_transactions(60)
    zombie.begin_transaction()
    zombie.produce(deployment.changelog_topic, None, '["waiting","blitz","kept"]')
    zombie.flush(60)
    assert deployment.run().metric("matcher_waiting_requests") == 1


@pytest.mark.slow
def test_an_open_transaction_that_holds_a_restore_up_is_named(local_deployment):
    deployment = local_deployment.configure({"blitz": PATIENT})
    deployment.topics.create(deployment.changelog_topic, config={"cleanup.policy": "compact"})
    stranger = deployment.topics.producer(transactional_id=deployment.changelog_topic)
    stranger.init_transactions(60)
    stranger.begin_transaction()
    stranger.produce(deployment.changelog_topic, None, "any")
    stranger.flush(60)

    instance = deployment.start()
    message = (
        f"{deployment.changelog_topic}[0] is held up by a transaction that is open at offset 0"
    )
    wait_for(lambda: message in instance.log(), "the cause")
    assert not instance.is_ready()
    stranger.commit_transaction(60)
    instance.wait_until_ready()


@pytest.mark.slow
def test_an_emptied_changelog_is_reported_and_doubles_nothing(deployment):
    first = deployment.configure({"blitz": PATIENT}).run()
    deployment.send(request("a"), request("b"))
    deployment.events(1)
    assert first.stop() == 0
    deployment.topics.configure(deployment.changelog_topic, {"cleanup.policy": "delete"})
    empty(deployment, deployment.changelog_topic)
    deployment.topics.configure(deployment.changelog_topic, {"cleanup.policy": "compact"})

    second = deployment.run()
    deployment.send(request("c"), request("d"))
    assert [ids(event) for event in deployment.events(2)] == [["a", "b"], ["c", "d"]]
    assert "the changelog has no position" in second.log()


@pytest.mark.slow
def test_offsets_lost_to_retention_are_logged_and_counted(deployment):
    assert deployment.configure({"blitz": PATIENT}).run().stop() == 0
    deployment.send(*(request(f"lost-{n}") for n in range(7)))
    empty(deployment, deployment.requests_topic)
    deployment.send(request("a"), request("b"))

    instance = deployment.run()
    assert ids(deployment.outcome("a")) == ["a", "b"]
    wait_for(lambda: instance.metric("matcher_lost_offsets_total") == 7, "the count")
    assert "7 offsets were lost to retention" in instance.log()


@pytest.mark.slow
def test_a_requests_topic_that_became_shorter_replays_nothing_old(deployment):
    first = deployment.configure({"blitz": PATIENT | {"dedupe_window": 0}}).run()
    deployment.send(*map(request, "abcdef"))
    deployment.events(3)
    assert first.stop() == 0
    deployment.topics.delete(deployment.requests_topic)
    deployment.topics.create(deployment.requests_topic)
    producer = deployment.topics.producer()
    for id, age in {"a": 3600, "b": 3600, "x": 0, "y": 0}.items():
        stamp = int(1000 * (time.time() - age))
        producer.produce(deployment.requests_topic, json.dumps(request(id)), timestamp=stamp)
    producer.flush(60)

    second = deployment.run()
    assert ids(deployment.events(4)[3]) == ["x", "y"]
    assert "ends before offset 6; resuming at 2" in second.log()


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_every_released_format_opens_whole(deployment, version):
    deployment.configure({"blitz": PATIENT | {"dedupe_window": 1e11}})
    deployment.topics.create(deployment.changelog_topic, config={"cleanup.policy": "compact"})
    deployment.topics.create(deployment.requests_topic)
    stored = (FIXTURES / f"changelog-v{version}.tsv").read_text("utf-8")
    for line in stored.replace("matcher.requests", deployment.requests_topic).splitlines():
        key, _, value = line.partition("\t")
        deployment.send(value or None, key=key, topic=deployment.changelog_topic)
    deployment.send(*[b"before the stored position"] * 6)
    deployment.send(request("gone"), request("early"), request("x", 1512), request("y", 900.5))

    deployment.run()
    duplicate, cancelled, full, bare = deployment.events(4)
    assert (duplicate["reason"], cancelled["reason"]) == ("duplicate", "cancel")
    expected = request("full", 1512, player="ü7", data={"any": ["JSON"]}, timestamp=1797822000.25)
    assert full["requests"][0].items() >= expected.items()
    assert bare["requests"][0].keys() == {"id", "location", "timestamp", "wait"}


def test_an_unknown_format_stops_the_start(deployment):
    deployment.configure({"blitz": {}})
    deployment.topics.create(deployment.changelog_topic, config={"cleanup.policy": "compact"})
    deployment.send(
        json.dumps({"v": LATEST_VERSION + 1}), key="any", topic=deployment.changelog_topic
    )
    instance = deployment.start()
    assert instance.exit_status() == 1
    assert f"format version {LATEST_VERSION + 1}" in instance.log()
