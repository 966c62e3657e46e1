import subprocess
import sys

import kubernetes_validate
import pytest
import yaml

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


@pytest.mark.parametrize("config", ["matcher.toml", "kubernetes/matcher.toml"])
def test_configurations_are_valid(config):
    assert "is valid" in cli("check", "-c", DEPLOY / config).stderr
