"""Tokens, reloads, a refused start, and a service or a Kafka that is away."""

import pytest

from load_tests.rig.deployment import Deployment
from load_tests.rig.gateway import Gateway, path_of
from load_tests.rig.waiting import wait_for
from streaming_matcher.local.broker import LocalBroker
from tests.support.http_calls import EventStream, Poll, exchange
from tests.support.machine import RATINGS_TOML, cli

PAIRS = {"policy": "immediate"}


def test_tokens_are_needed_read_again_and_never_logged(local_deployment):
    deployment = local_deployment
    file = deployment.folder / "tokens"
    file.write_text("# for the lobby\r\n s3cret-one \r\n\r\ns3cret-two\n")
    deployment.gateway = {"token_file": "tokens"}
    deployment.configure({"a": PAIRS})
    gateway = deployment.run(Gateway, arguments=["--log-level", "debug"])

    def status_with(authorization, path="/v1/pools/a/requests/x"):
        reply = gateway.call("DELETE", path, headers={"Authorization": authorization})
        assert "s3cret" not in str(reply.json)
        return reply.status

    status, answer, headers = gateway.read("nope", "x")
    assert (status, answer["error"], headers["WWW-Authenticate"]) == (401, "unauthorized", "Bearer")
    assert gateway.call("GET", "/v1/events").status == 401
    assert status_with("", "/%761/pools/a/requests/x") in (401, 404)
    for wrong in (
        "Bearer",
        "Bearer ",
        "Bearer s3cret",
        "Bearer # for the lobby",
        "Basic s3cret-one",
    ):
        assert status_with(wrong) == 401
    assert status_with("Bearer \xff") == 401
    assert status_with("Bearer s3cret-one") == status_with("bearer  s3cret-two") == 202
    for path in ("/openapi.json", "/healthz", "/readyz", "/metrics"):
        assert gateway.get(path)[0] == 200
    for ending in (b"\0", b"x" * 9000):
        sent = b"GET /v1/events HTTP/1.1\r\nAuthorization: Bearer s3cret-one%b\r\n\r\n" % ending
        assert b"s3cret" not in exchange(gateway, sent)

    gateway.token = "s3cret-one"
    with EventStream(gateway) as stream:
        file.write_text("s3cret-three\n")
        assert (status_with("Bearer s3cret-one"), status_with("Bearer s3cret-three")) == (401, 202)
        deployment.send({"type": "ignored", "time": 1}, topic=deployment.events_topic)
        assert stream.has_ended()
    file.write_text("")
    assert status_with("Bearer s3cret-three") == status_with("Bearer ") == 401
    assert "s3cret" not in gateway.log()


@pytest.mark.parametrize(
    ("more", "arguments", "words"),
    [
        ("", ["--listen", "0.0.0.0:0"], "not loopback"),
        ('[gateway]\nlisten = "[::]:0"', [], "token_file"),
        ('[gateway]\ntoken_file = "none"', [], "cannot read"),
        ('[gateway]\ntoken_file = "empty"', [], "has no token"),
        ("dedupe_window = 0", [], "pools.blitz: the gateway needs a dedupe_window"),
    ],
)
def test_it_refuses_to_start_unsafely(tmp_path, more, arguments, words):
    (tmp_path / "matcher.toml").write_text(RATINGS_TOML + more)
    (tmp_path / "empty").write_text("\n# none yet\n")
    assert words in cli("gateway", *arguments, status=2, cwd=tmp_path).stderr


def test_the_events_must_be_kept_for_the_whole_window(local_deployment):
    deployment = local_deployment
    deployment.topics.create(deployment.events_topic, config={"retention.ms": "300000"})
    refused = deployment.configure({"a": PAIRS}).start(Gateway)
    assert refused.exit_status() == 2
    assert "dedupe_window is 600 s" in refused.log() and "only 300 s" in refused.log()


def test_a_reload_and_a_service_that_is_away_or_has_other_pools(local_deployment):
    deployment = local_deployment
    gateway = deployment.configure({"a": PAIRS}, partitions=2).run(Gateway)
    assert gateway.put("a", "early", {"location": 1}, wait=0.1).status == 202
    leaving = deployment.run(Gateway)
    polls = [Poll(leaving, path_of("a", "x", wait=60), method) for method in ("GET", "DELETE")]
    assert leaving.stop() == 0
    assert [poll.reply()[0] for poll in polls] == [503, 202]
    status, answer, headers = gateway.read("a", "early")
    assert (status, answer["error"], headers["Retry-After"]) == (503, "no_answer", "1")
    poll = Poll(gateway, path_of("a", "early", wait=60))
    service = deployment.run()
    gateway.put("a", "partner", {"location": 1})
    assert poll.reply()[1]["outcome"]["type"] == "match"

    deployment.configure({"a": PAIRS, "b": PAIRS | {"dedupe_window": 1e9}})
    gateway.reload("failed")
    assert gateway.put("b", "x", {"location": 1}).json["error"] == "unknown_pool"
    deployment.configure({"a": PAIRS, "b": PAIRS})
    gateway.reload()
    with EventStream(gateway) as stream:
        assert "configuration differs" in gateway.read("b", "x").json["message"]
        answer = gateway.put("b", "y", {"location": 1}, wait=60).json
        assert answer["outcome"]["reason"] == "unknown_pool"
        assert gateway.read("b", "y").json == answer and b'"y"' in stream.take(1)[0]
    service.reload()
    assert gateway.put("b", "y", {"location": 1}, wait=0.1).json["waiting_for"] == "players"

    with EventStream(gateway) as stream:
        deployment.topics.admin.delete_topics([deployment.events_topic])
        assert stream.has_ended()
    gateway.wait_until_ready()
    wait_for(lambda: gateway.put("b", "z", {"location": 1}, wait=1).status == 200, "a match")
    assert gateway.read("a", "early").status == 410
    assert gateway.call("GET", "/v1/events", headers={"Last-Event-ID": stream.cursor}).status == 410


def test_the_requests_topic_may_grow_before_the_services_first_start(local_deployment):
    deployment = local_deployment
    gateway = deployment.configure(dict.fromkeys("abcd", PAIRS)).run(Gateway)
    assert gateway.delete("a", "x").status == 202
    deployment.topics.grow(deployment.requests_topic, 4)
    deployment.run()

    def writes_to_another_partition():
        assert [gateway.delete(pool, "x").status for pool in "abcd"] == [202] * 4
        return any(deployment.topics.ends(deployment.requests_topic)[1:])

    wait_for(writes_to_another_partition, "the pools' homes to be known")


@pytest.mark.slow
def test_while_kafka_is_away_it_says_so_and_sends_nothing_late(tmp_path):
    with LocalBroker() as kafka, Deployment(kafka.address, tmp_path, 2) as deployment:
        deployment.configure({"a": PAIRS}).run()
        gateway = deployment.run(Gateway)
        for id in ("x", "y", "waits"):
            gateway.put("a", id, {"location": 1})
        known = gateway.read("a", "x", wait=60).json
        assert gateway.read("a", "waits").status == 200  # so the poll need not ask at its start
        poll = Poll(gateway, path_of("a", "waits", wait=60))

        kafka.kill()
        for reply in (gateway.put("a", "unsent", {"location": 1}), gateway.read("a", "waits")):
            assert (reply.status, reply.json["error"]) == (503, "kafka_unavailable")
            assert reply.headers["Retry-After"] == "1"
        wait_for(lambda: "cannot reach Kafka" in gateway.get("/readyz")[1], "the cause")
        assert gateway.get("/healthz")[0] == 200 and gateway.read("a", "x").json == known

        kafka.start()
        wait_for(lambda: gateway.put("a", "later", {"location": 1}).status == 202, "Kafka")
        assert [each["id"] for each in poll.reply()[1]["outcome"]["requests"]] == ["waits", "later"]
        assert gateway.read("a", "unsent").status == 404
        assert "Traceback" not in gateway.log()
