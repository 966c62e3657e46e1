"""Kafka 4.4.0, with one topic on a second broker that is killed just before a transaction ends.

One outage tears a transaction for each test, since killing a broker takes a while.
"""

import asyncio
import re
from contextlib import ExitStack, suppress

import pytest
from confluent_kafka import KafkaException

from load_tests.faults.saboteur import Sabotaged
from load_tests.rig.deployment import Deployment
from load_tests.rig.waiting import wait_for
from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.coordinator import Coordinator, LookAgain
from streaming_matcher.kafka.transaction import TransactionalProducer
from streaming_matcher.local.broker import LocalBroker, new_cluster_id
from streaming_matcher.local.ports import HOST, free_port
from streaming_matcher.service.routes import partition_for

pytestmark = [pytest.mark.slow, pytest.mark.timeout(500), pytest.mark.xdist_group("torn")]

PLAIN = [(t, v) for t in ("changelog", "forward", "events") for v in ("commit", "abort")]
TEARS = {f"{topic} {verdict}": (topic, verdict) for topic, verdict in PLAIN} | {
    "crashes commit": ("changelog", "commit"),
    "crashes abort": ("events", "abort"),
    "erased": ("events", "commit"),
    "window": ("events", "commit"),
}
HOME = partition_for(b"blitz", 2)


@pytest.fixture(scope="module")
def brokers():
    controller, cluster_id = f"{HOST}:{free_port()}", ["--cluster-id", new_cluster_id()]
    shared = {
        "controller.quorum.voters": f"1@{controller}",
        "transaction.max.timeout.ms": "30000",  # so that a repair can be seen to time out
        "transaction.abort.timed.out.transaction.cleanup.interval.ms": "500",
    }
    ports = free_port(), free_port()
    own = [
        {"listeners": f"PLAINTEXT://{HOST}:{ports[0]},CONTROLLER://{controller}"},
        {"listeners": f"PLAINTEXT://{HOST}:{ports[1]}", "node.id": "2", "process.roles": "broker"},
    ]
    first, second = (
        LocalBroker(port, None, shared | properties, cluster_id, "4.4.0")
        for port, properties in zip(ports, own, strict=True)
    )
    with first, ExitStack() as later:
        later.callback(second.close)
        yield first, second


@pytest.fixture(scope="module")
def torn(brokers, tmp_path_factory):
    """By name, a deployment in which `a` waited, and the transaction that took in `b` is torn."""
    first, second = brokers
    with ExitStack() as stack:
        deployments = {
            name: stack.enter_context(Deployment(first.address, tmp_path_factory.mktemp("t"), 20))
            for name in TEARS
        }
        make_kafkas_own_topics(deployments["window"])  # while only the first broker is there
        second.start()
        second.wait_until_ready()
        for name, (topic, _) in TEARS.items():
            start(deployments[name], topic)
        for deployment in deployments.values():
            deployment.instances[0].wait_until_ready()
            deployment.send_first({"id": "a", "location": 0}, partition=home(deployment))
        tear(deployments, second)
        second.start()
        second.wait_until_ready()
        yield deployments


def home(deployment):
    return HOME if deployment.kafka["partitions"] == 2 else 0


def writer(deployment):
    """The partition that reads `b`: where there are two, the one that has to forward it."""
    return 1 - HOME if deployment.kafka["partitions"] == 2 else 0


def make_kafkas_own_topics(deployment):
    producer = deployment.topics.producer(transactional_id="any", transaction_timeout_ms=10_000)
    producer.init_transactions(60)
    deployment.topics.create("any")
    reader = deployment.topics.consumer("any")

    def has_offsets():
        with suppress(KafkaException):  # until the coordinator is there
            return reader.committed(reader.assignment(), 60)

    wait_for(has_offsets, "the group coordinator")
    reader.close()


def start(deployment, torn_topic):
    partitions = 2 if torn_topic == "forward" else 1
    for topic in ("requests", "events", "changelog", "forward"):
        deployment.topics.create(
            getattr(deployment, f"{topic}_topic"),
            partitions,
            {"cleanup.policy": "compact" if topic == "changelog" else "delete"},
            replica_assignment=[[2 if topic == torn_topic else 1]] * partitions,
        )
    deployment.configure({"blitz": {}}, partitions=partitions).start(Sabotaged)


def tear(deployments, broker):
    for deployment in deployments.values():
        deployment.instances[0].order("committing", "stall")
        deployment.send({"id": "b", "location": 0}, partition=writer(deployment))
    for deployment in deployments.values():
        deployment.instances[0].wait_until_obeyed("committing")
    broker.kill()
    last = deployments["window"]
    wait_for(lambda: last.topics.leader(last.events_topic, 0) == -1, "no leader")
    for name, (_, verdict) in TEARS.items():
        if verdict == "commit":
            deployments[name].instances[0].release()
        else:
            deployments[name].instances[0].kill()
            fence_once(deployments[name])
    for name, (_, verdict) in TEARS.items():
        instance = deployments[name].instances[0]
        if verdict == "commit":
            wait_for(lambda i=instance: "has no leader" in i.log(), "the tear to be noticed")
            assert not instance.is_ready() and instance.metric("matcher_outcomes_total") == 0
        if name not in ("changelog commit", "forward commit", "events commit"):
            instance.kill()
            deployments[name].configure({"blitz": {}}, session_timeout=2)


def on_coordinator(deployment, act):
    async def run():
        id = f"{deployment.kafka['group_id']}-{writer(deployment)}"
        Cluster(KafkaSettings(**deployment.kafka))
        address = deployment.kafka["bootstrap_servers"]
        producer = TransactionalProducer(id, 10, None, bootstrap_servers=address)
        try:
            await producer.client.bootstrap()
            with suppress(LookAgain):
                return await act(Coordinator(producer, id))
        finally:
            await producer.stop()

    return asyncio.run(run())


def fence_once(deployment):
    """It aborts an open transaction, as a time-out would. Otherwise it erases the verdict."""
    on_coordinator(deployment, lambda coordinator: coordinator.fence(10_000))


def crash_at(deployment, step):
    instance = deployment.start(Sabotaged)
    instance.order(step, "kill")
    assert instance.exit_status() == -9


def assert_one_match(deployment):
    deployment.instances[-1].wait_until_ready()
    # Were the changelog's part lost or kept wrongly, these would meet `a` or be duplicates.
    deployment.send({"id": "c", "location": 0}, {"id": "d", "location": 0}, partition=0)
    deployment.outcome("d")
    report = deployment.audit()
    assert (report.events, report.faults()) == ({"match": 2}, {})
    assert "Traceback" not in deployment.instances[-1].log()


def stopped_case(instance):
    found = wait_for(lambda: re.search(r"is stopped: .* case (\w+)", instance.log()), "the stop")
    assert not instance.is_ready() and instance.metric("matcher_stopped_partitions") == 1
    assert instance.stop() == 0
    return found[1]


@pytest.mark.parametrize(("topic", "verdict"), PLAIN)
def test_it_is_finished_with_its_own_verdict(torn, topic, verdict):
    deployment = torn[f"{topic} {verdict}"]
    instance = deployment.instances[0] if verdict == "commit" else deployment.start()
    assert_one_match(deployment)
    assert instance.metric("matcher_repaired_transactions_total", verdict=verdict) == 1
    assert f"needs its {verdict} in {getattr(deployment, f'{topic}_topic')}" in instance.log()
    assert instance.stop() == 0


@pytest.mark.parametrize("verdict", ["commit", "abort"])
def test_the_verdict_outlives_a_crash_after_each_step_of_the_repair(torn, verdict):
    deployment = torn[f"crashes {verdict}"]
    for step in ("verdict-noted", "repair-begun", "repair-ended"):
        crash_at(deployment, step)
    deployment.start()
    assert_one_match(deployment)


def test_with_no_verdict_the_partition_waits_for_an_operators(torn):
    deployment = torn["erased"]
    fence_once(deployment)  # as a release with no repair does when it starts
    case = stopped_case(deployment.start())
    assert f"open in {deployment.events_topic}[0] at offset 0" in deployment.instances[-1].log()
    assert deployment.events() == []
    deployment.start(environment={f"STREAMING_MATCHER_KAFKA__VERDICTS__{case}": "commit"})
    assert_one_match(deployment)


def test_the_window_a_repair_that_is_cut_off_and_times_out_loses_its_part_and_says_so(torn):
    deployment = torn["window"]
    crash_at(deployment, "repair-begun")

    def has_timed_out():
        status = on_coordinator(deployment, Coordinator.status)
        return status and status.state == "CompleteAbort"

    wait_for(has_timed_out, "Kafka to abort the repair", interval=1)
    case = stopped_case(deployment.start())
    assert "part of a committed transaction is gone" in deployment.instances[-1].log()
    deployment.configure({"blitz": {}}, verdicts={case: "abort"}).run()
    assert deployment.audit().faults()["lost"][0] == 2


def test_it_is_not_ready_while_anyones_transaction_holds_its_events_up(brokers, torn, tmp_path):
    with Deployment(brokers[0].address, tmp_path) as deployment:
        instance = deployment.configure({"blitz": {}}).run()
        other = deployment.topics.producer(transactional_id="other", transaction_timeout_ms=30_000)
        other.init_transactions(60)
        other.begin_transaction()
        other.produce(deployment.events_topic, "any")
        other.flush(60)
        wait_for(lambda: not instance.is_ready(), "/readyz to fail")
        assert f"stays open in {deployment.events_topic}[0] at offset 0" in instance.log()
        other.abort_transaction(60)
        instance.wait_until_ready()
