import os
import re
import runpy
import subprocess
import sysconfig

import pytest
from typer.testing import CliRunner

from streaming_matcher.cli.app import app
from streaming_matcher.local.command import own_command
from tests.support.machine import ROOT

COMMANDS = [[], *([each.callback.__name__] for each in app.registered_commands)]


@pytest.mark.parametrize("command", COMMANDS, ids=str)
def test_help_shows_no_type_of_python(command):
    shown = CliRunner().invoke(app, [*command, "--help"]).output
    assert "Show this message" in shown
    assert not re.findall(r"<(?:bool|int|float|str)|\{FILE", shown)


def test_the_command_reference_is_fresh():
    made = runpy.run_path(str(ROOT / "docs/commands.py"))["page"]()
    assert (ROOT / "docs/commands.md").read_text("utf-8") == made, "run `make commands`"


@pytest.mark.parametrize("is_on_the_path", [False, True])
def test_a_printed_command_works_as_pasted(monkeypatch, is_on_the_path):
    folders = [sysconfig.get_path("scripts")] * is_on_the_path
    monkeypatch.setenv("PATH", os.pathsep.join([*folders, os.defpath]))
    assert (own_command() == "streaming-matcher") == is_on_the_path
    assert b"Usage" in subprocess.check_output(f"{own_command()} tail --help", shell=True)
