"""The `streaming-matcher` command."""

import io
import logging
import sys
from importlib.metadata import version
from importlib.util import find_spec
from typing import Annotated

import typer

from streaming_matcher.cli import (
    configure,
    evaluate,
    export,
    local,
    move,
    replay,
    servers,
    status,
    streams,
)
from streaming_matcher.cli.console import configure_logging, logs_are_json, say
from streaming_matcher.cli.help import Command, Group
from streaming_matcher.errors import ConfigError, MatcherError

app = typer.Typer(
    cls=Group,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode="markdown",  # docs/commands.md is made of the same text
    pretty_exceptions_enable=False,  # they would print local variables, secrets among them
    context_settings={"help_option_names": ["-h", "--help"]},
)
for panel, commands in {
    "Try it on this machine": (local.demo, local.dev, local.broker),
    "Configure and serve": (configure.init, configure.check, servers.run, servers.gateway),
    "Work with a deployment": (streams.send, streams.tail, status.status, export.export, move.move),
    "Study traffic, without Kafka": (replay.replay, evaluate.evaluate),
}.items():
    for command in commands:
        epilog = evaluate.WORKLOAD_LIST if command is evaluate.evaluate else None
        app.command(cls=Command, rich_help_panel=panel, epilog=epilog)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        build = "compiled" if find_spec("streaming_matcher.hot__mypyc") else "plain Python"
        print(version("streaming-matcher"), f"({build})")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option(
            "--version",
            metavar="",
            callback=_print_version,
            help="Print the version, and whether this build is compiled or plain Python.",
        ),
    ] = False,
) -> None:
    """Matchmaking on Kafka that weighs a better match against a longer wait. Start with `demo`.

    A flag overrides the environment, which overrides the configuration file. A variable is named
    after its key, with double underscores, as in `STREAMING_MATCHER_KAFKA__BOOTSTRAP_SERVERS`.

    Data goes to standard output, and logs and summaries go to standard error. The exit status is 2
    if an option, the configuration or an input file is wrong, and 1 after any other failure.
    """


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    configure_logging()
    try:
        app(prog_name="streaming-matcher")
    except MatcherError as error:
        if logs_are_json():
            logging.getLogger(__name__).error("%s", error)
        else:
            say(f"error: {error}")
        sys.exit(2 if isinstance(error, ConfigError) else 1)
