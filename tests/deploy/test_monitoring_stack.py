"""The Compose stack's own configuration, with real matchers and a real Prometheus."""

import json
import math
import re
import shutil
import subprocess
import sys
import tomllib
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import yaml

from load_tests.rig.waiting import wait_for
from streaming_matcher.local.ports import free_port
from tests.support.machine import ROOT, program

DEPLOY = ROOT / "deploy"
DASHBOARD = json.loads((DEPLOY / "grafana" / "dashboard.json").read_text("utf-8"))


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
    [group] = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"]
    cases = yaml.safe_load((DEPLOY / "prometheus" / "alerts.test.yml").read_text())["tests"]
    assert [rule["alert"] for rule in group["rules"]] == [case["name"] for case in cases]
    assert all(rule["annotations"]["action"] for rule in group["rules"])
    promtool("test", "rules", DEPLOY / "prometheus" / "alerts.test.yml")
    promtool("check", "config", DEPLOY / "prometheus" / "prometheus.yml")


def start(deployment, command):
    process = deployment.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
    deployment.callback(process.kill)


def start_prometheus(deployment, instances):
    """Returns a function that gives a query's values."""
    folder, address = deployment.folder / "prometheus", f"127.0.0.1:{free_port()}"
    shutil.copytree(DEPLOY / "prometheus", folder)
    config = (folder / "prometheus.yml").read_text().replace(": 5s", ": 500ms")
    for number, instance in enumerate(instances, 1):
        config = config.replace(f"matcher-{number}:9464", instance.address)
    (folder / "prometheus.yml").write_text(config)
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


def test_every_dashboard_query_has_data_also_after_a_failover(local_deployment):
    program("prometheus")
    stack = tomllib.loads((DEPLOY / "matcher.toml").read_text())
    deployment = local_deployment.configure(stack["pools"], partitions=stack["kafka"]["partitions"])
    instances = [deployment.start(), deployment.start()]
    traffic = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["traffic"]
    start(deployment, [sys.executable, *traffic["entrypoint"][1:], deployment.config])
    values = start_prometheus(deployment, instances)

    queries = {p["title"]: [t["expr"] for t in p.get("targets", ())] for p in DASHBOARD["panels"]}
    for query in (query for panel in queries.values() for query in panel):
        wait_for(lambda query=query: values(query), query, timeout=150, interval=0.5)
    exposed = instances[0].get("/metrics")[1]
    assert promtool("check", "metrics", input=exposed) == ""
    manual = (ROOT / "docs" / "operations.md").read_text("utf-8")
    assert [n for n in re.findall(r"# TYPE (matcher_\w+)", exposed) if f"`{n}" not in manual] == []

    instances[0].kill()
    deployment.wait_until_settled(instances[1:])
    wait_for(lambda: values("sum(matcher_ready)") == [1], "Prometheus to notice")
    wait_for(lambda: min(values(queries["Requests"][0]), default=0) > 5, "every pool's rate")
    wait_for(lambda: len(values(queries["Lag"][0])) == 4, "one lag for each partition")
    wait_for(lambda: 0.5 < sum(values(queries["Cost per request"][0])) < 30, "a likely cost")
