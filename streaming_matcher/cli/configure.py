"""`init` and `check`."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Option

from streaming_matcher.cli import options
from streaming_matcher.cli.console import say
from streaming_matcher.config.description import describe
from streaming_matcher.config.groups import check_groups, describe_groups
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.config.space_builder import SpaceBuilder
from streaming_matcher.errors import ConfigError, writing
from streaming_matcher.local.command import own_command


def init(
    config: Annotated[
        Path | None,
        Option(
            "--config",
            "-c",
            metavar="FILE",
            help="The file to write.",
            show_default=f"./{options.DEFAULT_CONFIG}",
        ),
    ] = None,
) -> None:
    """Write a configuration file with comments, to start from.

    An existing file is never overwritten.
    """
    path = config or options.DEFAULT_CONFIG
    template = files("streaming_matcher.config").joinpath("template.toml").read_bytes()
    with writing(path):
        try:
            with path.open("xb") as file:
                file.write(template)
        except FileExistsError:
            raise ConfigError(f"{path} exists already, and was left as it is") from None
    say(f"Wrote {path}. Edit it, then try: {own_command()} check")


def check(config: options.Config = None) -> None:
    """Validate the configuration, and describe each pool in words.

    It shows each penalty and limit on distance both in seconds and in the space's own unit, such
    as rating points. For each file of distances, it says what it assumed and what it repaired. It
    does not connect to Kafka.
    """
    from streaming_matcher.gateway.tokens import Tokens
    from streaming_matcher.kafka.security import security_options

    settings = options.settings_from(config)
    spaces = SpaceBuilder()
    blueprints = build_pools(settings, spaces)
    check_groups(settings)
    security_options(settings.kafka)
    Tokens(settings.gateway)
    for name, pool in settings.pools.items():
        say(describe(name, pool, blueprints[name].format))
    for description in describe_groups(settings):
        say(description)
    for path, notes in spaces.notes.items():
        say("\n  ".join([f"{path}:", *notes]))
    say("The configuration is valid.")
