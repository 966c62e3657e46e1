"""The project's own version, and the pinned versions of what it installs."""

import json
import re

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.machine import PYPROJECT, ROOT, VERSION, pins


def test_each_image_tag_has_the_projects_version():
    files = [ROOT / "deploy/Dockerfile", *ROOT.glob("deploy/**/*.yaml")]
    text = "\n".join(path.read_text() for path in files)
    assert set(re.findall(r"streaming-matcher:(\S+)", text)) == {VERSION}


def test_the_changelog_begins_with_the_projects_version():
    changelog = (ROOT / "CHANGELOG.md").read_text("utf-8")
    assert re.search(r"^## (\d\S*)", changelog, re.MULTILINE)[1] == VERSION


def test_the_asyncapi_document_has_the_projects_version():
    assert yaml.safe_load((ROOT / "docs/asyncapi.yaml").read_text())["info"]["version"] == VERSION


def test_each_dependency_is_pinned_within_its_range():
    project = PYPROJECT["project"]
    extras = project["optional-dependencies"].values()
    lists = PYPROJECT["build-system"]["requires"], project["dependencies"], *extras
    for wanted in (Requirement(line) for lines in lists for line in lines):
        if wanted.name != project["name"]:
            found = [version for name, version in pins() if name == canonicalize_name(wanted.name)]
            assert found and all(map(wanted.specifier.contains, found)), f"`make pins` for {wanted}"


@pytest.mark.parametrize(
    ("pattern", "pin"),
    [
        ("constraints.txt", r"[\w-]+==[\w.!]+( ; [\w '.<>=!()]+)?"),
        ("load_tests/bench/peer-requirements.txt", r"[\w-]+==[\w.]+"),
        ("tests/deploy/programs.txt", r"[\w-]+=[\d.]+"),
        ("streaming_matcher/local/kafka-*.lock", r"[\w.-]+:[\w.-]+:[\w.-]+ [0-9a-f]{64}"),
    ],
)
def test_a_list_of_pins_has_exact_versions_and_no_host_or_path(pattern, pin):
    lines = [line for path in ROOT.glob(pattern) for line in path.read_text().splitlines()]
    assert lines and [line for line in lines if not re.fullmatch(f"{pin}|#[^/]*", line)] == []


def test_the_typescript_example_is_locked_by_checksums_and_to_no_registry():
    lock = json.loads((ROOT / "examples/typescript/package-lock.json").read_text())
    packages = [each for path, each in lock["packages"].items() if path]
    assert packages and all("integrity" in each and "resolved" not in each for each in packages)
