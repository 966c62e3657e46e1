"""Installs into clean environments, outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from importlib.metadata import distributions
from pathlib import Path
from zipfile import ZipFile

import pytest
import yaml
from packaging.utils import canonicalize_name

from load_tests.rig.waiting import wait_for
from streaming_matcher.local.ports import free_port
from tests.support.machine import ROOT, VERSION, pins, program

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]


def run(*command, status=0, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


def assert_installed_in(environment):
    """As its command finds the package, also when that is run from within the checkout."""
    code = "import streaming_matcher; print(streaming_matcher.__file__)"
    found = run(environment / "bin/python", "-P", "-c", code, cwd=ROOT)
    assert Path(found.strip()).is_relative_to(environment)


@pytest.fixture
def source(tmp_path, monkeypatch):
    """What a clone would hold, of the files that a build reads."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    folder = tmp_path / "build"
    leftovers = shutil.ignore_patterns("__pycache__", "*.egg-info")
    shutil.copytree(ROOT / "streaming_matcher", folder / "streaming_matcher", ignore=leftovers)
    for name in ("constraints.txt", "pyproject.toml", "README.md", "setup.py"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture
def wheel():
    """To compile another would take minutes."""
    found = list(ROOT.glob(".venv/wheel/*.whl"))
    assert found, "`make .venv/compiled` builds the wheel"
    return found[0]


def files_in(wheel):
    with ZipFile(wheel) as archive:
        return {name for name in archive.namelist() if not name.endswith(".so")}


def test_the_source_archive_is_whole_and_builds_where_compiling_fails(source, tmp_path, wheel):
    (source / "streaming_matcher/replay.py").write_text("what mypyc cannot read")
    printed = run(sys.executable, "-m", "build", "--outdir", tmp_path, source)
    [plain] = tmp_path.glob("*-none-any.whl")
    assert "Building in plain Python" in printed and files_in(plain) == files_in(wheel)


def test_from_git_with_no_compiler_and_from_a_wheel_with_no_java(source, tmp_path, wheel):
    git = [program("git"), "-c", "user.name=Test", "-c", "user.email=test@example.com"]
    for step in (["init"], ["add", "."], ["commit", "-m", "All"]):
        run(*git, *step, cwd=source)
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    pip = [tmp_path / "venv/bin/pip", "install", "--no-compile"]
    command = tmp_path / "venv/bin/streaming-matcher"

    run(*pip, f"git+{source.as_uri()}", env=os.environ | {"CC": "no-such-compiler"})
    assert "plain Python" in run(command, "--version")
    assert_installed_in(tmp_path / "venv")
    run(command, "init", cwd=tmp_path)
    replay = command, "replay", ROOT / "examples/ratings.csv", "--seed", "1"
    assert '"match"' in run(*replay, cwd=tmp_path)
    assert "[broker]" in run(command, "demo", status=1)
    assert "[optimum]" in run(command, "evaluate", "--workload", "steady", status=1)

    run(pip[0], "uninstall", "--yes", "streaming-matcher")
    run(*pip, f"{wheel}[all]")
    assert "compiled" in run(command, "--version")
    assert_installed_in(tmp_path / "venv")
    no_java = {key: value for key, value in os.environ.items() if key != "JAVA_HOME"} | {"PATH": ""}
    summary = run(command, "demo", "--duration", "10", cwd=tmp_path, env=no_java)
    assert int(re.findall(r"guarded +\d+ +(\d+)", summary)[-1]) > 0


def test_the_images_install_and_start_steps(source, tmp_path, deployment):
    """There may be no Docker engine, so the Dockerfile's own commands run on this machine."""
    text = (ROOT / "deploy/Dockerfile").read_text().replace("/opt/matcher", str(tmp_path / "opt"))
    port = str(free_port())
    text = text.replace("/etc/matcher/matcher.toml", str(deployment.config))
    text = text.replace("0.0.0.0", "127.0.0.1").replace("9464", port)

    def steps(word):
        return re.findall(rf"^{word} (.*)", text, re.MULTILINE)

    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    environment["STREAMING_MATCHER_COMPILE"] = "0"  # the test above has covered that
    environment["PIP_COMPILE"] = "0"  # bytecode, which takes longer than all the rest
    arguments, variables = ([f"export {pair}" for pair in steps(word)] for word in ("ARG", "ENV"))
    script = [*arguments, *steps("RUN"), *variables, "env -0"]
    printed = run("sh", "-ec", "\n".join(script), cwd=source, env=environment)
    environment = dict(pair.split("=", 1) for pair in printed.split("\0") if "=" in pair)
    shutil.rmtree(source)
    assert_installed_in(tmp_path / "opt")
    installed = distributions(path=[str(each) for each in tmp_path.glob("opt/lib/*/site-packages")])
    versions = {(canonicalize_name(each.name), each.version) for each in installed}
    assert versions - set(pins()) == {("streaming-matcher", VERSION)}

    deployment.configure({"blitz": {}}).topics.create(deployment.requests_topic)
    health = json.loads(steps("HEALTHCHECK")[0].partition("CMD")[2])

    dead_proxy = {"http_proxy": f"http://127.0.0.1:{free_port()}", "no_proxy": ""}

    def is_healthy():
        checked = subprocess.run(health, env=environment | dead_proxy, capture_output=True)
        return not checked.returncode

    @contextmanager
    def container(arguments):
        assert not is_healthy()
        command = json.loads(steps("ENTRYPOINT")[0]) + arguments
        with subprocess.Popen(command, env=environment, cwd=tmp_path) as server:
            try:
                wait_for(is_healthy, "health")
                yield
            finally:
                server.terminate()
        assert server.returncode == 0

    with container(json.loads(steps("CMD")[0])):
        deployment.send({"id": "a", "location": 0}, {"id": "b", "location": 0})
        assert deployment.outcome("a")["type"] == "match"

    compose = (ROOT / "deploy/compose.yaml").read_text().replace("/run/secrets", str(tmp_path))
    compose = compose.replace("/etc/matcher/matcher.toml", str(deployment.config))
    gateway = yaml.safe_load(compose)["services"]["matcher-gateway"]
    (tmp_path / gateway["secrets"][0]).write_text("for-this-test\n")
    environment |= gateway["environment"]
    with container(gateway["command"]), closing(HTTPConnection(f"127.0.0.1:{port}")) as connection:
        connection.request("GET", "/v1/events")
        assert connection.getresponse().status == 401
    assert not steps("USER")[0].startswith(("0", "root"))
