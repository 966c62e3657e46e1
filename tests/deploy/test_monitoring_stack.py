"""The Compose stack's own configuration, with real matchers, a gateway and Prometheus."""

import json
import math
import re
import shutil
import subprocess
import sys
import time
import tomllib
from contextlib import closing
from functools import partial
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pytest
import yaml

from load_tests.rig.gateway import Gateway
from load_tests.rig.waiting import wait_for
from streaming_matcher.local.ports import free_port
from tests.support.machine import ROOT, program

DEPLOY = ROOT / "deploy"
DASHBOARD = json.loads((DEPLOY / "grafana" / "dashboard.json").read_text("utf-8"))
GROUPS = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"]
RULES = {rule["alert"]: rule for group in GROUPS for rule in group["rules"]}
QUERIES = {p["title"]: [t["expr"] for t in p.get("targets", ())] for p in DASHBOARD["panels"]}
MANUAL = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))


def promtool(*arguments, **options):
    result = subprocess.run(
        [program("promtool"), *arguments], capture_output=True, text=True, **options
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_the_dashboard_is_current():
    printed = subprocess.check_output([sys.executable, DEPLOY / "grafana" / "dashboard.py"])
    assert json.loads(printed) == DASHBOARD


def test_each_alert_has_advice_and_a_case_that_passes():
    cases = yaml.safe_load((DEPLOY / "prometheus" / "alerts.test.yml").read_text())["tests"]
    assert list(RULES) == [case["name"] for case in cases]
    assert all(rule["annotations"]["action"] for rule in RULES.values())
    assert [name for name in RULES if "Gateway" in name and f"`{name}`" not in MANUAL] == []
    promtool("test", "rules", DEPLOY / "prometheus" / "alerts.test.yml")
    promtool("check", "config", DEPLOY / "prometheus" / "prometheus.yml")


def test_requests_that_were_matched_elsewhere_dilute_no_panel(tmp_path):
    each_minute = {
        'outcomes_total{pool="duel", outcome="match"}': 90,
        'outcomes_total{pool="duel", outcome="cleared"}': 0,
        'outcomes_total{pool="duel", outcome="cancelled"}': 0,
        'outcomes_total{pool="2v2", outcome="match"}': 15,
        'outcomes_total{pool="2v2", outcome="cleared"}': 7.5,
        'outcomes_total{pool="2v2", outcome="cancelled"}': 97.5,
        'matched_elsewhere_total{pool="2v2", group="g"}': 90,
        'cost_seconds_total{pool="2v2", component="wait"}': 480,
    }
    grouped = '{pool="2v2", group="g"}'
    wanted = {
        QUERIES["Cost per request"][0]: {'{component="wait"}': 4},
        QUERIES["Share cleared"][0]: {'{pool="2v2"}': 0.25, '{pool="duel"}': 0},
        QUERIES["Share matched elsewhere"][0]: {grouped: 0.75},
        QUERIES["Matched here"][0]: {grouped: 0.25},
        QUERIES["Outcomes"][1]: {"{}": 0.125},
        QUERIES["Outcomes"][2]: {"{}": 1.5},
    }
    series = [{"series": f"matcher_{s}", "values": f"0+{n}x9"} for s, n in each_minute.items()]
    checks = [
        {
            "expr": query.replace("$pool", ".+").replace("$__rate_interval", "4m"),
            "eval_time": "8m",
            "exp_samples": [{"labels": labels, "value": n} for labels, n in samples.items()],
        }
        for query, samples in wanted.items()
    ]
    case = {"interval": "1m", "input_series": series, "promql_expr_test": checks}
    (tmp_path / "panels.yml").write_text(yaml.safe_dump({"tests": [case]}))
    promtool("test", "rules", tmp_path / "panels.yml")


def start(deployment, command):
    process = deployment.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
    deployment.callback(process.kill)


def start_prometheus(deployment, instances, *gateways):
    """Returns a function that gives a query's values."""
    folder, address = deployment.folder / "prometheus", f"127.0.0.1:{free_port()}"
    shutil.copytree(DEPLOY / "prometheus", folder)
    config = yaml.safe_load((folder / "prometheus.yml").read_text().replace(": 5s", ": 500ms"))
    for job, servers in zip(config["scrape_configs"], (instances, gateways), strict=True):
        job.pop("dns_sd_configs", None)  # only Compose's network has the stack's names
        job["static_configs"] = [{"targets": [server.address for server in servers]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    flags = {
        "config.file": folder / "prometheus.yml",
        "storage.tsdb.path": folder / "data",
        "web.listen-address": address,
    }
    start(
        deployment, [program("prometheus"), *(f"--{key}={value}" for key, value in flags.items())]
    )

    def values(query):
        query = query.replace("$pool", ".+").replace("$__rate_interval", "20s")
        url = f"http://{address}/api/v1/query?{urlencode({'query': query})}"
        try:
            result = json.load(build_opener(ProxyHandler({})).open(url))["data"]["result"]
        except OSError:
            return []
        return [value for series in result if math.isfinite(value := float(series["value"][1]))]

    return values


def assert_valid_and_documented(server):
    exposed = server.get("/metrics")[1]
    assert promtool("check", "metrics", input=exposed) == ""
    names = re.findall(r"# TYPE (matcher_\w+)", exposed)
    assert names and [name for name in names if f"`{name}`" not in MANUAL] == []


def test_every_dashboard_query_has_data_also_after_a_failover(local_deployment):
    program("prometheus")
    stack = tomllib.loads((DEPLOY / "config" / "matcher.toml").read_text())
    for name in ("duel", "dungeon"):  # the stack itself has no group
        stack["pools"][name]["group"] = "casual"
    deployment = local_deployment.configure(stack["pools"], partitions=stack["kafka"]["partitions"])
    instances, gateway = [deployment.start(), deployment.start()], deployment.start(Gateway)
    traffic = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["traffic"]
    start(deployment, [sys.executable, *traffic["entrypoint"][1:], deployment.config])
    values = start_prometheus(deployment, instances, gateway)

    def has_data(query):
        if "gateway" in query:
            gateway.read("guarded", "unknown")  # a write, an answer and an error
        return values(query)

    for query in (query for panel in QUERIES.values() for query in panel):
        wait_for(lambda query=query: has_data(query), query, timeout=150, interval=0.5)
    assert_valid_and_documented(instances[0])
    assert_valid_and_documented(gateway)

    instances[0].kill()
    deployment.wait_until_settled(instances[1:])
    wait_for(lambda: values("sum(matcher_ready)") == [1], "Prometheus to notice")
    wait_for(lambda: min(values(QUERIES["Requests"][0]), default=0) > 5, "every pool's rate")
    wait_for(lambda: len(values(QUERIES["Lag"][0])) == 4, "one lag for each partition")
    wait_for(lambda: 0.5 < sum(values(QUERIES["Cost per request"][0])) < 30, "a likely cost")


@pytest.mark.slow
def test_a_real_gateway_meets_each_alerts_condition(local_deployment):
    """Conditions alone, as an alert waits for minutes. No service runs."""
    program("prometheus")
    local_deployment.gateway = {"max_held": 1, "max_memory": "1 MB"}
    deployment = local_deployment.configure({"blitz": {}})
    gateway, other = deployment.run(Gateway), deployment.run(Gateway)
    values = start_prometheus(deployment, [], gateway, other)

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
