"""`make test-compiled` and `make bench` must run the built package, and not the checkout."""

import os
import subprocess
import sys

import pytest

from load_tests.rig.build import is_compiled
from load_tests.rig.instance import Instance
from tests.support.machine import ROOT, cli


@pytest.mark.slow
def test_the_tests_and_all_that_they_start_run_the_compiled_package(tmp_path):
    assert is_compiled()
    assert "(compiled)" in cli("--version", cwd=ROOT).stdout
    (tmp_path / "probe.py").write_text("from load_tests.rig.build import *\nrequire_compiled()")
    config = tmp_path / "unused.toml"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", f"{os.environ['PYTHONPATH']}{os.pathsep}{tmp_path}")
        instance = Instance(config, tmp_path / "instance", module="probe")
    assert instance.exit_status() == 0, instance.log()


@pytest.mark.slow
def test_the_benchmark_refuses_the_checkout():
    command = [sys.executable, "-m", "load_tests.bench"]
    checkout = os.environ | {"PYTHONPATH": str(ROOT)}
    result = subprocess.run(command, env=checkout, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1 and "would measure the checkout" in result.stderr
