"""Clients that are slow, or too many."""

import socket
from contextlib import ExitStack

from load_tests.rig.gateway import Gateway
from load_tests.rig.waiting import wait_for
from tests.support.http_calls import EventStream


def test_slow_and_idle_clients_are_let_go_and_others_are_served(local_deployment):
    deployment = local_deployment
    deployment.gateway = {"max_held": 5}
    gateway = deployment.configure({"a": {}}).run(Gateway, module="tests.support.tight_gateway")

    headers = {"Content-Length": "50"}
    status, error, _ = gateway.call("PUT", "/v1/pools/a/requests/x", b'{"loc', headers)
    assert (status, error["error"]) == (408, "too_slow")

    with EventStream(gateway) as stalled, EventStream(gateway, "?pool=a"):
        assert gateway.call("GET", "/v1/events").json["error"] == "too_many_held"
        large = [{"type": "status", "time": n, "query": "x" * 500_000} for n in range(40)]
        deployment.send(*large, topic=deployment.events_topic)
        wait_for(lambda: gateway.metric("matcher_gateway_slow_readers_total"), "the cut")
        assert gateway.metric("matcher_gateway_held") == 1
        with EventStream(gateway, cursor=stalled.cursor) as resumed:
            assert resumed.take(1)[0].startswith(b'{"type":"status","time":0,')

    wait_for(lambda: not gateway.metric("matcher_gateway_held"), "the streams to end")
    host, port = gateway.address.split(":")
    with ExitStack() as stack:
        idle = [socket.create_connection((host, int(port)), timeout=30) for _ in range(30)]
        for each in idle:
            stack.enter_context(each)
        assert gateway.get("/healthz")[0] is None
        assert [each.recv(1) for each in idle] == [b""] * 30
        wait_for(lambda: gateway.get("/healthz")[0] == 200, "room for a connection")
