import subprocess
import sys
import tomllib

import kubernetes_validate
import pytest
import yaml

from streaming_matcher.config.loading import validate
from streaming_matcher.gateway.links import PATIENCE
from tests.support.in_process import cli
from tests.support.machine import ROOT

DEPLOY = ROOT / "deploy"
BYTES_A_HELD_CALL = 25_000  # as docs/operations.md says


def read(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def test_compose_fits_its_schema_and_stays_on_loopback():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    subprocess.run(
        [sys.executable, "-m", "check_jsonschema", *schema, "compose.yaml"], cwd=DEPLOY, check=True
    )
    for service in read("compose.yaml")["services"].values():
        assert "build" in service or service["image"][-1].isdigit()
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))


@pytest.mark.parametrize("folder", ["kubernetes", "kubernetes/gateway"])
def test_kubernetes_manifests_fit_their_schemas(folder):
    folder = DEPLOY / folder
    resources = yaml.safe_load((folder / "kustomization.yaml").read_text())["resources"]
    assert {*resources, "kustomization.yaml"} == {path.name for path in folder.glob("*.yaml")}
    for name in resources:
        manifest = yaml.safe_load((folder / name).read_text())
        kubernetes_validate.validate(
            manifest, kubernetes_validate.utils.latest_version(), strict=True
        )


def test_each_instance_has_an_id_of_its_own_and_one_pod_can_hold_every_pool():
    variable = "STREAMING_MATCHER_KAFKA__INSTANCE_ID"
    services = read("compose.yaml")["services"]
    assert all(services[n]["environment"][variable] == n for n in ("matcher-1", "matcher-2"))

    spec = read("kubernetes/stateful-set.yaml")["spec"]
    [container] = spec["template"]["spec"]["containers"]
    own_name = {"fieldRef": {"apiVersion": "v1", "fieldPath": "metadata.name"}}
    assert {"name": variable, "valueFrom": own_name} in container["env"]
    limit = int(container["resources"]["limits"]["memory"].removesuffix("Gi")) * 2**30
    settings = validate(tomllib.loads((DEPLOY / "kubernetes/matcher.toml").read_text()))
    assert 2 * settings.service.max_memory < 0.75 * limit  # the manual scales to two


def test_a_gateway_runs_only_where_it_is_asked_for_and_prometheus_finds_it():
    assert "gateway" not in str(read("kubernetes/kustomization.yaml"))
    services = read("compose.yaml")["services"]
    [lookup] = read("prometheus/prometheus.yml")["scrape_configs"][-1]["dns_sd_configs"]
    [name] = lookup["names"]
    gateway = services.pop(name)
    assert gateway["profiles"] == ["gateway"] and "gateway" not in str(services)
    assert gateway["ports"][0].endswith(f":{lookup['port']}")
    taken = [port.split(":")[1] for each in services.values() for port in each.get("ports", ())]
    assert gateway["ports"][0].split(":")[1] not in taken


def test_each_selector_finds_only_its_own_pods():
    workloads = {"kubernetes": "stateful-set.yaml", "kubernetes/gateway": "deployment.yaml"}
    specs = {folder: read(f"{folder}/{name}")["spec"] for folder, name in workloads.items()}
    pods = {folder: spec["template"]["metadata"]["labels"] for folder, spec in specs.items()}
    for folder, spec in specs.items():
        for selector in (
            spec["selector"]["matchLabels"],
            read(f"{folder}/service.yaml")["spec"]["selector"],
            read(f"{folder}/disruption-budget.yaml")["spec"]["selector"]["matchLabels"],
        ):
            assert [each for each in pods if selector.items() <= pods[each].items()] == [folder]


def test_a_gateways_pod_is_as_restricted_as_the_services_and_fits_its_limits():
    pod, services_pod = (
        read(f"kubernetes/{name}.yaml")["spec"]["template"]["spec"]
        for name in ("gateway/deployment", "stateful-set")
    )
    [container], [services] = pod["containers"], services_pod["containers"]
    assert pod["securityContext"] == services_pod["securityContext"]
    assert container["securityContext"] == services["securityContext"]

    limit = int(container["resources"]["limits"]["memory"].removesuffix("Gi")) * 2**30
    settings = validate(tomllib.loads((DEPLOY / "kubernetes/matcher.toml").read_text())).gateway
    assert settings.max_memory + BYTES_A_HELD_CALL * settings.max_held < 0.75 * limit
    _, pause = container["lifecycle"]["preStop"]["exec"]["command"]
    assert int(pause) + 4 * PATIENCE < pod["terminationGracePeriodSeconds"]


def test_each_health_check_in_compose_leaves_out_the_proxy():
    services = read("compose.yaml")["services"].values()
    checks = [" ".join(each.get("healthcheck", {}).get("test", ())) for each in services]
    assert ["-Y off" in check for check in checks if "wget" in check] == [True, True]


@pytest.mark.parametrize("config", ["config/matcher.toml", "kubernetes/matcher.toml"])
def test_configurations_are_valid(config):
    assert "is valid" in cli("check", "-c", DEPLOY / config).stderr
