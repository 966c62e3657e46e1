"""A local broker with the defaults, the rules and the network of hosted ones."""

import subprocess
import time

import pytest

from load_tests.rig.deployment import Deployment
from streaming_matcher.local.broker import KAFKA_VERSION, LocalBroker
from streaming_matcher.local.jars import kafka_jars
from streaming_matcher.local.ports import HOST, free_port
from tests.support.azure_proxy import azure_proxy
from tests.support.machine import ROOT, program

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("hosted")]

PAIR = {"id": "a", "location": 0}, {"id": "b", "location": 0}


@pytest.fixture(scope="module")
def ports():
    return {name: free_port() for name in ("direct", "controller", "gateway", "behind")}


@pytest.fixture(scope="module")
def broker(ports, tmp_path_factory):
    classes, policy = tmp_path_factory.mktemp("policy"), ROOT / "tests" / "support" / "Picky.java"
    jars = f"{kafka_jars(KAFKA_VERSION)}/*"
    subprocess.run([program("javac"), "-proc:none", "-cp", jars, "-d", classes, policy], check=True)
    at = {name: f"{HOST}:{port}" for name, port in ports.items()}
    properties = {
        "listeners": "PLAINTEXT://{direct},CONTROLLER://{controller},FAR://{behind}".format(**at),
        "advertised.listeners": "PLAINTEXT://{direct},FAR://{gateway}".format(**at),
        "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,FAR:PLAINTEXT",
        "controller.quorum.voters": f"1@{at['controller']}",
        "create.topic.policy.class.name": "Picky",
        "unclean.leader.election.enable": "true",
        "log.cleanup.policy": "compact",
        "log.retention.ms": "600000",
        "message.max.bytes": "500000",
        "transaction.max.timeout.ms": "15000",
    }
    broker = LocalBroker(ports["direct"], properties=properties)
    broker._java[-1] += f":{classes}"
    with broker:
        yield broker


@pytest.fixture
def deployment(broker, tmp_path):
    with Deployment(broker.address, tmp_path) as deployment:
        yield deployment


def test_it_starts_and_matches_and_names_what_it_had_to_give_up(deployment):
    instance = deployment.configure({"blitz": {}}).run()
    deployment.send(*PAIR)
    assert deployment.outcome("a")["type"] == "match"
    assert "our values of segment.bytes, segment.ms, min.cleanable.dirty.ratio," in instance.log()
    assert "transaction.max.timeout.ms is under 20000" in instance.log()
    assert instance.log().count("WARNING") == 2
    assert deployment.topics.config(deployment.requests_topic)["cleanup.policy"] == "delete"
    assert deployment.topics.config(deployment.changelog_topic)["delete.retention.ms"] == "120000"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"group_id": "locked"}, "locked.changelog has unclean.leader.election.enable=true"),
        ({"partitions": 6}, "At most 5 partitions."),
    ],
)
def test_what_it_cannot_work_around_is_named(deployment, settings, message):
    instance = deployment.configure({"blitz": {}}, **settings).start()
    assert instance.exit_status() == 1
    assert message in instance.log() and "ACL" not in instance.log()


def test_a_compacted_requests_topic_is_mentioned(deployment):
    deployment.topics.create(deployment.requests_topic)
    log = deployment.configure({"blitz": {}}).run().log()
    assert f"{deployment.requests_topic} has cleanup.policy=compact, so Kafka may delete" in log


def test_behind_a_gateway_that_drops_idle_connections(deployment, ports):
    with azure_proxy(ports["gateway"], ports["behind"], most_idle=7) as azure:
        address = f"{HOST}:{ports['gateway']}"
        instance = deployment.configure({"blitz": {}}, bootstrap_servers=address, max_idle=5).run()
        time.sleep(azure.most_idle + 1)  # the silence is what is tested
        deployment.send(*PAIR)
        assert deployment.outcome("a")["type"] == "match"
        assert azure.swallowed == 0 and "starts over" not in instance.log()
        assert min(azure.write_timeouts) >= 20_000
