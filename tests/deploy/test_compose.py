"""The stack as Compose itself reads it. That needs no Docker engine."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from streaming_matcher.local.broker import KAFKA_VERSION
from tests.support.machine import ROOT, program

pytestmark = pytest.mark.deploy

DEPLOY = ROOT / "deploy"


def config(*flags, file=DEPLOY / "compose.yaml"):
    command = [program("docker-compose"), "-f", file, *flags, "config", "--format", "json"]
    environment = {"PATH": os.environ["PATH"]}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)


def read_services(*flags):
    result = config(*flags)
    assert (result.returncode, result.stderr) == (0, "")
    return json.loads(result.stdout)["services"]


@pytest.fixture(scope="module")
def services():
    return read_services("--profile", "gateway")


def mounts(service, kind):
    return {v["target"]: v["source"] for v in service.get("volumes", ()) if v["type"] == kind}


def test_a_misspelt_key_is_noticed(tmp_path):
    file = tmp_path / "compose.yaml"
    file.write_text((DEPLOY / "compose.yaml").read_text().replace("read_only", "readonly"))
    result = config(file=file)
    assert result.returncode and "readonly" in result.stderr


def test_only_the_gateway_needs_its_profile(services):
    assert services.keys() - read_services().keys() == {"matcher-gateway"}


def test_everything_comes_back_after_a_reboot_and_kafka_keeps_its_data(services):
    assert {service.get("restart") for service in services.values()} == {"unless-stopped"}
    kafka = services["kafka"]
    assert kafka["environment"]["KAFKA_LOG_DIRS"] in mounts(kafka, "volume")


def test_kafka_is_the_version_that_the_tests_run(services):
    assert services["kafka"]["image"] == f"apache/kafka:{KAFKA_VERSION}"


def test_the_configuration_is_mounted_as_a_folder(services):
    folders = [
        mounts(each, "bind")["/etc/matcher"] for each in services.values() if "build" in each
    ]
    assert len(folders) == 4 and all(Path(each, "matcher.toml").is_file() for each in folders)


def test_mounts_exist_and_only_the_gateway_gets_the_tokens(services):
    assert [name for name, each in services.items() if "secrets" in each] == ["matcher-gateway"]
    for source in (path for each in services.values() for path in mounts(each, "bind").values()):
        assert Path(source).exists() and not (DEPLOY / "gateway-tokens").is_relative_to(source)
