"""The Compose stack's own configuration, with real matchers, a gateway and Prometheus."""

import math
import re
import shutil
import subprocess
import sys
import time
import tomllib
from contextlib import closing
from functools import partial

import pytest
import yaml

from load_tests.rig.gateway import Gateway
from load_tests.rig.waiting import wait_for
from tests.support.grafana import PANELS, Viewer
from tests.support.machine import ROOT, program
from tests.support.prometheus import FOLDER, RULES, promtool, running

DEPLOY = ROOT / "deploy"
MANUAL = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
# Those that draw a line only for trouble end with this.
ONLY_IF_ANY = " > 0"


def start(deployment, command):
    process = deployment.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
    deployment.callback(process.kill)


def start_prometheus(deployment, instances, *gateways):
    """Returns the dashboard, with the stack's jobs chosen."""
    folder = shutil.copytree(FOLDER, deployment.folder / "prometheus")
    config = yaml.safe_load((folder / "prometheus.yml").read_text().replace(": 5s", ": 500ms"))
    for job, servers in zip(config["scrape_configs"], (instances, gateways), strict=True):
        job.pop("dns_sd_configs", None)  # only Compose's network has the stack's names
        job["static_configs"] = [{"targets": [server.address for server in servers]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    job, gateway_job = (each["job_name"] for each in config["scrape_configs"])
    return Viewer(deployment.enter_context(running(folder)), 20, job=job, gateway_job=gateway_job)


def values_of(viewer, query):
    return [value for _, value in viewer.ask(query) if math.isfinite(value)]


def assert_valid_and_documented(server):
    exposed = server.get("/metrics")[1]
    assert promtool("check", "metrics", input=exposed) == ""
    names = re.findall(r"# TYPE (matcher_\w+)", exposed)
    assert names and [name for name in names if f"`{name}`" not in MANUAL] == []


@pytest.mark.slow
def test_every_dashboard_query_has_data_also_after_a_failover(local_deployment):
    program("prometheus")
    stack = tomllib.loads((DEPLOY / "config" / "matcher.toml").read_text())
    for name in ("duel", "dungeon"):  # the stack itself has no group
        stack["pools"][name]["group"] = "casual"
    deployment = local_deployment.configure(stack["pools"], partitions=stack["kafka"]["partitions"])
    instances, gateway = [deployment.start(), deployment.start()], deployment.start(Gateway)
    traffic = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["traffic"]
    start(deployment, [sys.executable, *traffic["entrypoint"][1:], deployment.config])
    viewer = start_prometheus(deployment, instances, gateway)

    def has_data(query):
        if "gateway" in query:
            gateway.read("guarded", "unknown")  # a write, an answer and an error
        return values_of(viewer, query.removesuffix(ONLY_IF_ANY))

    for query in (target["expr"] for targets in PANELS.values() for target in targets):
        wait_for(lambda query=query: has_data(query), query, timeout=150, interval=0.5)
    assert_valid_and_documented(instances[0])
    assert_valid_and_documented(gateway)

    instances[0].kill()
    deployment.wait_until_settled(instances[1:])

    def shown(title):
        return list(viewer.panel(title).values())

    wait_for(lambda: viewer.panel("Instances")["ready"] == 1, "Prometheus to notice")
    wait_for(lambda: min(shown("Requests"), default=0) > 5, "every pool's rate")
    wait_for(lambda: len(shown("Lag")) == 4, "one lag for each partition")
    wait_for(lambda: 0.5 < sum(shown("Cost per request")) < 30, "a likely cost")
    wait_for(lambda: not shown("Pools that are not open"), "every pool to run")


@pytest.mark.slow
def test_a_real_gateway_meets_each_alerts_condition(local_deployment):
    """Conditions alone, as an alert waits for minutes. No service runs."""
    program("prometheus")
    local_deployment.gateway = {"max_held": 1, "max_memory": "1 MB"}
    deployment = local_deployment.configure({"blitz": {}})
    gateway, other = deployment.run(Gateway), deployment.run(Gateway)
    values = partial(values_of, start_prometheus(deployment, [], gateway, other))

    def met():
        return {name for name, rule in RULES.items() if values(rule["expr"])}

    def wait_until_met(name):
        wait_for(lambda: values(RULES[name]["expr"]), name, interval=0.2)

    wait_for(lambda: values("sum(matcher_gateway_ready)") == [2], "a scrape", interval=0.2)
    assert met() == {"MatcherNoInstanceReady"}

    series = len(gateway.samples("matcher_gateway_responses_total"))
    with closing(gateway.connect()) as stream:
        stream.request("GET", "/v1/events")
        wait_until_met("MatcherGatewayNearMaxHeld")
        # Once each, which a series that began with that call would hide.
        calls = (
            gateway.read,
            gateway.delete,
            gateway.player,
            partial(gateway.put, body={"location": 0}),
        )
        assert {call("blitz", "a", wait=1).status for call in calls} == {503}
        assert gateway.call("GET", "/v1/events").status == 503
    wait_until_met("MatcherGatewayCallsFailing")
    assert len(gateway.samples("matcher_gateway_responses_total")) == series

    cleared = {"type": "cleared", "pool": "blitz", "time": time.time()}
    events = (cleared | {"requests": [{"id": str(n)}]} for n in range(5_000))
    deployment.send(*events, topic=deployment.events_topic)
    wait_until_met("MatcherGatewayForgettingEarly")

    other.kill()
    wait_until_met("MatcherGatewayNotReady")
    assert "MatcherNoGatewayReady" not in met()
    gateway.kill()
    wait_until_met("MatcherNoGatewayReady")

    changes = "max(changes(process_start_time_seconds[15m]))"
    for starts in (1, 2, 3):
        again = deployment.start(Gateway, arguments=["--listen", gateway.address])
        wait_for(lambda starts=starts: values(changes) == [starts], "a restart", interval=0.2)
        again.kill()
    assert met() & {"MatcherGatewayRestarting", "MatcherRestarting"} == {"MatcherGatewayRestarting"}
