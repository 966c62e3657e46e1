import subprocess
import sys
import tomllib

import kubernetes_validate
import pytest
import yaml

from streaming_matcher.config.loading import validate
from tests.support.machine import ROOT, cli

DEPLOY = ROOT / "deploy"


def test_compose_fits_its_schema_and_stays_on_loopback():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    subprocess.run(
        [sys.executable, "-m", "check_jsonschema", *schema, "compose.yaml"], cwd=DEPLOY, check=True
    )
    for service in yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values():
        assert "build" in service or service["image"][-1].isdigit()
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert all(
            (DEPLOY / volume.split(":")[0]).exists() for volume in service.get("volumes", ())
        )


def test_kubernetes_manifests_fit_their_schemas():
    folder = DEPLOY / "kubernetes"
    resources = yaml.safe_load((folder / "kustomization.yaml").read_text())["resources"]
    assert {*resources, "kustomization.yaml"} == {path.name for path in folder.glob("*.yaml")}
    for name in resources:
        manifest = yaml.safe_load((folder / name).read_text())
        kubernetes_validate.validate(
            manifest, kubernetes_validate.utils.latest_version(), strict=True
        )


def test_each_instance_has_an_id_of_its_own_and_one_pod_can_hold_every_pool():
    variable = "STREAMING_MATCHER_KAFKA__INSTANCE_ID"
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert all(services[n]["environment"][variable] == n for n in ("matcher-1", "matcher-2"))

    spec = yaml.safe_load((DEPLOY / "kubernetes/stateful-set.yaml").read_text())["spec"]
    [container] = spec["template"]["spec"]["containers"]
    own_name = {"fieldRef": {"fieldPath": "metadata.name"}}
    assert {"name": variable, "valueFrom": own_name} in container["env"]
    limit = int(container["resources"]["limits"]["memory"].removesuffix("Gi")) * 2**30
    settings = validate(tomllib.loads((DEPLOY / "kubernetes/matcher.toml").read_text()))
    assert spec["replicas"] * settings.service.max_memory < 0.75 * limit


@pytest.mark.parametrize("config", ["matcher.toml", "kubernetes/matcher.toml"])
def test_configurations_are_valid(config):
    assert "is valid" in cli("check", "-c", DEPLOY / config).stderr
