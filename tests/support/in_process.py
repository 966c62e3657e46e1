"""The command without a process of its own, whose start takes longer than most of its runs."""

import io
import logging
import sys
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest

from streaming_matcher.cli.app import main


def cli(*arguments, status=0, input=""):
    """As `machine.cli`. That one is for servers, and for what may differ between two processes."""
    contents = {"stdin": input.encode(), "stdout": b"", "stderr": b""}
    streams = {name: io.TextIOWrapper(io.BytesIO(text), "utf-8") for name, text in contents.items()}
    loggers = map(logging.getLogger, (None, "streaming_matcher", "aiokafka"))
    levels = {logger: logger.level for logger in loggers}
    try:
        with (
            patch.multiple(sys, argv=["streaming-matcher", *map(str, arguments)], **streams),
            patch.object(logging.root, "handlers", []),
            pytest.raises(SystemExit) as ended,
        ):
            main()
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
    stdout, stderr = (streams[name].detach().getvalue().decode() for name in ("stdout", "stderr"))
    assert "Traceback" not in stderr, stderr
    assert ended.value.code == status, stderr
    return CompletedProcess(arguments, status, stdout, stderr)
