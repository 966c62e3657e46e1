"""The command, and things outside the project that some tests use."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
VERSION = PYPROJECT["project"]["version"]
COMMAND = [sys.executable, "-m", "streaming_matcher"]
RATINGS_TOML = '[pools.blitz]\nspace = { kind = "line", seconds_per_unit = 0.1 }\npenalty = 30\n'


def cli(*arguments, status=0, **options):
    command = [*COMMAND, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == status, result.stderr
    return result


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def program(name):
    """Its path. Only a developer's machine may lack it."""
    if path := shutil.which(name):
        return path
    if os.environ.get("CI"):
        pytest.fail(f"{name} is not installed")
    pytest.skip(f"{name} is not installed")


def pins():
    """Each name in constraints.txt with its version. A name may have one for each Python."""
    return re.findall(r"^([\w-]+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE)


def public_data(name):
    """Data that the project may use but does not hold. docs/policies.md names the sources."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is absent")
    return path
