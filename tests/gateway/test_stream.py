"""The stream of events, and outcomes that are no longer in memory, on real Kafka."""

import json

from confluent_kafka import TopicPartition

from load_tests.rig.gateway import Gateway
from load_tests.rig.waiting import wait_for
from tests.support.http_calls import EventStream

PAIRS = {"policy": "immediate"}


def start(deployment, gateways=1, **kafka):
    deployment.configure({"a": PAIRS, "b": PAIRS, "c": PAIRS}, **kafka)
    started = [deployment.start(), *(deployment.start(Gateway) for _ in range(gateways))]
    return [each.wait_until_ready() for each in started][1:]


def send_pairs(deployment, pool, numbers, **fields):
    rows = (
        {"id": f"{n}{own}", "pool": pool, "location": n} | fields for n in numbers for own in "xy"
    )
    deployment.send(*rows, key=pool)


def by_pool(events):
    found = {}
    for event in events:
        found.setdefault(json.loads(event).get("pool"), []).append(event)
    return found


def published(deployment):
    values = (record.value() for record in deployment.topics.read_all(deployment.events_topic))
    return [value for value in values if value.startswith(b"{") and b'"gateway"' not in value]


def resume(gateway, cursor):
    status, answer, _ = gateway.call("GET", "/v1/events", headers={"Last-Event-ID": cursor})
    return status, answer["error"]


def test_any_gateway_resumes_a_stream_with_each_event_once_and_in_order(local_deployment):
    deployment = local_deployment
    one, other = start(deployment, gateways=2, partitions=3)
    with EventStream(one) as everything, EventStream(one, "?pool=b") as of_b:
        aborted = deployment.open_transaction(deployment.events_topic, {"type": "match", "time": 1})
        aborted.abort_transaction(60)
        deployment.send(b"no event", topic=deployment.events_topic)
        for pool in "abc":
            assert other.read(pool, "nobody").status == one.player(pool, "nobody").status == 404
            send_pairs(deployment, pool, range(10))
        deployment.send({"type": "status", "pool": "b", "id": "0x", "query": "mine"}, b"?", key="b")
        events = everything.take(7)
        filtered = of_b.take(11)
    with EventStream(other, cursor=everything.cursor) as rest:
        events += rest.take(25)
    assert by_pool(events) == by_pool(published(deployment))
    assert filtered == by_pool(events)["b"] and json.loads(filtered[-1])["query"] == "mine"

    with EventStream(other) as fresh:
        deployment.topics.grow(deployment.events_topic, 4)
        late = {"type": "ignored", "time": 1, "pool": "a"}
        producer = deployment.topics.producer()  # which knows of the new partition
        producer.produce(deployment.events_topic, json.dumps(late), partition=3)
        assert producer.flush(60) == 0
        assert [json.loads(each) for each in fresh.take(1)] == [late]
    with EventStream(other, cursor=rest.cursor) as grown:
        assert [json.loads(each) for each in grown.take(1)] == [late]
        assert other.stop() == 0 and grown.has_ended()

    assert resume(one, "7") == (400, "malformed")
    assert resume(one, rest.cursor + "999") == (410, "gone")
    assert resume(one, "v1-00000000-0-0-0") == (410, "gone")


def test_what_memory_cannot_hold_is_read_from_kafka_until_that_drops_it(local_deployment):
    deployment = local_deployment
    deployment.gateway = {"max_memory": "4 MB"}
    [gateway] = start(deployment)
    with EventStream(gateway) as slow:  # it reads nothing until all is over
        first = slow.cursor
        send_pairs(deployment, "a", range(300), data="x" * 40_000)
        wait_for(lambda: gateway.read("a", "299x", wait=60).status == 200, "the last match")
        assert gateway.metric("matcher_gateway_memory_bytes") < 1_000_000
        assert slow.take(300) == published(deployment)
    for number in (0, 150, 7):
        assert gateway.read("a", f"{number}x").json["outcome"] == deployment.outcome(f"{number}y")

    [end] = deployment.topics.ends(deployment.events_topic)
    cut = [TopicPartition(deployment.events_topic, 0, end // 2)]
    [done] = deployment.topics.admin.delete_records(cut).values()
    done.result()
    assert resume(gateway, first) == (410, "gone")
    for reply in (gateway.read("a", "0x"), gateway.put("a", "0x", {"location": 0})):
        assert (reply.status, reply.json["error"]) == (410, "gone")
    assert gateway.read("a", "280x").status == 200


def test_an_outcome_that_had_to_be_forgotten_is_gone_and_never_doubled(local_deployment):
    deployment = local_deployment
    deployment.gateway = {"max_memory": "1 MB", "max_held": 1}
    [gateway] = start(deployment)
    send_pairs(deployment, "b", [0])
    send_pairs(deployment, "a", range(3000))
    wait_for(lambda: gateway.read("a", "2999x").json.get("state") == "finished", "the last match")
    assert gateway.metric("matcher_gateway_memory_bytes") <= 1_000_000
    assert gateway.metric("matcher_gateway_forgotten_requests_total") > 1000
    assert gateway.read("a", "0x").status == 410
    assert gateway.put("a", "0x", {"location": 0}, wait=60).status == 410
    assert gateway.read("b", "0x").status == 200  # the flood was another pool's
    assert deployment.outcome("1x")["type"] == "match"

    with EventStream(gateway):
        status, answer, headers = gateway.read("b", "0x", wait=1)
        assert (status, answer["error"], headers["Retry-After"]) == (503, "too_many_held", "1")
        assert gateway.put("c", "unheld", {"location": 0}).status == 202
    wait_for(lambda: gateway.read("b", "0x", wait=1).status == 200, "the room to be free again")
