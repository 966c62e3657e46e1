"""Instances that come, go, and come back."""

import re
import signal
import time
from contextlib import closing

import psutil
import pytest

from load_tests.faults.saboteur import Sabotaged
from load_tests.rig.deployment import Deployment
from load_tests.rig.waiting import wait_for

PATIENT = {"timer_scale": 1e9}  # only those at one location meet


def ask(id, location=0):
    return {"id": id, "location": location}


def assignments(instance):
    return re.findall(r"assigned partitions: (.*)", instance.log())


def test_an_instance_that_is_back_under_its_id_waits_for_no_session_and_moves_nothing(deployment):
    # The session outlasts the test's timeout, so nothing here can have waited for its end.
    deployment.configure({"blitz": PATIENT}, partitions=4, session_timeout=300)
    instances = {id: deployment.start(id=id) for id in "ab"}
    deployment.wait_until_settled(instances.values())
    owned = {id: instance.partitions() for id, instance in instances.items()}
    deployment.send(ask("kept"))
    wait_for(lambda: any(i.metric("matcher_waiting_requests") for i in instances.values()), "kept")

    for id, other, end in (("a", "b", "kill"), ("b", "a", "stop")):
        before = assignments(instances[other])
        getattr(instances[id], end)()
        instances[id] = deployment.run(id=id)
        assert instances[id].partitions() == owned[id]
        assert assignments(instances[other]) == before
    deployment.send(ask("partner"))
    assert deployment.outcome("kept")["type"] == "match"


def test_of_two_with_one_id_the_earlier_stops_and_says_why(deployment):
    first = deployment.configure({"blitz": PATIENT}).run(id="twin")
    deployment.send(ask("kept"))
    first.wait_until_waiting(1)
    second = deployment.run(id="twin")
    assert first.exit_status() == 1
    assert "instance_id 'twin'" in first.log().splitlines()[-1]
    deployment.send(ask("partner"))
    assert deployment.outcome("kept")["type"] == "match"
    assert second.metric("matcher_restores_total") == 1


@pytest.mark.slow
def test_a_rolling_update_moves_only_what_keeps_the_instances_even(deployment):
    deployment.configure({"blitz": {}}, partitions=8)
    instances, moves = [deployment.start(), deployment.start()], 0
    deployment.wait_until_settled(instances)
    for step in ("start", "stop") * 2:
        before = {instance: instance.partitions() for instance in instances}
        if step == "start":
            instances.append(deployment.run())
        else:
            assert instances.pop(0).stop() == 0
        deployment.wait_until_settled(instances)
        moves += sum(len(each.partitions() - before.get(each, set())) for each in instances)
    assert moves == 10


@pytest.mark.parametrize("id", [None, "the-same"])
def test_a_newcomer_with_other_topics_is_refused_and_disturbs_nobody(deployment, tmp_path, id):
    production = deployment.configure({"blitz": PATIENT}).run(id=id)
    deployment.send(ask("kept"))
    production.wait_until_waiting(1)
    log = production.log()
    with Deployment(deployment.kafka["bootstrap_servers"], tmp_path, 6) as staging:
        staging.configure({"blitz": {}}, group_id=deployment.kafka["group_id"])
        newcomer = staging.start(id=id)
        assert newcomer.exit_status() == 1
        assert "group_id" in newcomer.log() and deployment.requests_topic in newcomer.log()
        assert not staging.topics.partition_count(staging.requests_topic)
    deployment.send(ask("partner"))
    assert deployment.outcome("kept")["type"] == "match"
    assert production.log() == log


def test_it_shares_the_partitions_with_a_member_that_knows_only_round_robin(deployment):
    """As the release before does, during an upgrade or on the way back."""
    instance = deployment.configure({"blitz": {}}, partitions=4).run()
    options = {"group_id": deployment.kafka["group_id"], "session_timeout_ms": 6000}
    other = deployment.topics.consumer(
        deployment.requests_topic, partition_assignment_strategy="roundrobin", **options
    )
    with closing(other):
        other.unassign()
        other.subscribe([deployment.requests_topic])

        def have_two_each():
            other.poll(0.1)
            theirs = {each.partition for each in other.assignment()}
            return len(theirs) == 2 and instance.partitions() == {0, 1, 2, 3} - theirs

        wait_for(have_two_each, "a share for each")
        assert instance.stop() == 0
        instance = deployment.start()  # and now the other leads
        wait_for(have_two_each, "a share for each again")


@pytest.mark.slow
def test_a_group_that_does_not_form_is_named_and_joined_anew(local_deployment):
    deployment = local_deployment.configure({"blitz": {}})
    instance = deployment.run(Sabotaged)
    instance.order("joining", "hang")
    deployment.topics.grow(deployment.requests_topic, 2)
    instance.wait_until_stalled("group")
    assert "waiting for the consumer group" in instance.get("/readyz")[1]
    deployment.wait_until_settled([instance])
    assert "the group has not formed" in instance.log()
    deployment.send(ask("a"), ask("b"), partition=1)
    assert deployment.outcome("a")["type"] == "match"


def test_sigterm_during_the_start_ends_it_though_it_has_no_default_action(deployment):
    """So it is for process 1 of a container."""
    deployment.configure({"blitz": {}})
    usual = signal.signal(signal.SIGTERM, signal.SIG_IGN)  # which a child inherits
    try:
        instance = deployment.start()
    finally:
        signal.signal(signal.SIGTERM, usual)
    maps = psutil.Process(instance.process.pid).memory_maps
    wait_for(lambda: any("pydantic" in m.path for m in maps()), "its imports", interval=0.001)
    assert instance.stop() == 0
    assert "assigned" not in instance.log()


def test_the_group_gets_its_offsets_about_once_a_second_and_the_last_ones_too(local_deployment):
    deployment = local_deployment.configure({"blitz": {}})
    instance, started, sent = deployment.run(), time.monotonic(), 0
    while instance.metric("matcher_commit_seconds_count") < 150:
        for _ in range(10):
            deployment.send(ask(sent := sent + 1))
    wait_for(lambda: deployment.committed() == sent, "the last offset")
    seconds, group = time.monotonic() - started, deployment.kafka["group_id"].encode()
    # Another test's open transaction would hide the committed ones.
    records = deployment.topics.read_all("__consumer_offsets", "read_uncommitted")
    written = sum(
        deployment.requests_topic.encode() in record.key() and group in record.key()
        for record in records
    )
    assert 0 < written < 15 + seconds  # the first come sooner

    deployment.send(*map(ask, range(-50, 0)))
    wait_for(lambda: instance.metric("matcher_requests_total") == sent + 50, "the commit")
    instance.kill()
    assert "WARNING" not in deployment.run().log()
