"""Options that several commands share."""

import os
from collections.abc import Iterable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from streaming_matcher.cli.console import say
from streaming_matcher.config.gateway_settings import GatewaySettings
from streaming_matcher.config.groups import groups_in
from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.config.loading import load_settings
from streaming_matcher.config.pool_settings import POLICY_KEYS, PolicyName
from streaming_matcher.config.settings import Settings
from streaming_matcher.errors import ConfigError, listed
from streaming_matcher.files.traces.rows import Row, TraceOptions
from streaming_matcher.files.traces.stretches import is_bare_span
from streaming_matcher.files.zones import zone_named
from streaming_matcher.local.command import own_command

DEFAULT_CONFIG = Path("matcher.toml")
POLICIES = listed([f"`{name}`" for name in POLICY_KEYS], "or")


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"


class Decimal(StrEnum):
    point = "point"
    comma = "comma"


_TRACE = "Reading the trace"
_TRACE_HELP = (
    "The trace, which is a file of requests and cancels: CSV, JSON, Parquet or a dump of a topic, "
    "perhaps compressed. `-` is standard input."
)

Config = Annotated[
    Path | None,
    Option(
        "--config",
        "-c",
        metavar="FILE",
        help="The configuration file.",
        show_default=f"./{DEFAULT_CONFIG}",
    ),
]
Servers = Annotated[
    str | None,
    Option(
        "--bootstrap-servers",
        metavar="HOST:PORT",
        help="Kafka's addresses, separated by commas. Overrides `kafka.bootstrap_servers`.",
        show_default=KafkaSettings.model_fields["bootstrap_servers"].default,
    ),
]
GatewayAddress = Annotated[
    str | None,
    Option(
        "--listen",
        metavar="HOST:PORT",
        help="Where the gateway listens. Overrides `gateway.listen`. Any address but loopback "
        "needs `gateway.token_file`.",
        show_default=GatewaySettings.model_fields["listen"].default,
    ),
]
Trace = Annotated[Path, Argument(metavar="FILE", help=_TRACE_HELP)]
OptionalTrace = Annotated[Path | None, Argument(metavar="FILE", help=_TRACE_HELP)]
Pool = Annotated[
    str | None,
    Option(
        "--pool",
        metavar="NAME",
        help="The pool of the rows that name no pool or group. Other rows keep their own.",
    ),
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="FIELD=NAME",
        help="Take a field from a column of your own, as in `location=mmr`, even if a column has "
        "the field's name. In JSON, `user.mmr` is a field inside another. In a table with no "
        "header, `#3` is the third column. May be repeated.",
        rich_help_panel=_TRACE,
    ),
]
Encoding = Annotated[
    str | None,
    Option(
        "--encoding",
        metavar="NAME",
        help="The text's encoding, such as `cp1251`. UTF-8, UTF-16, UTF-32 and Windows-1252 are "
        "read without it.",
        rich_help_panel=_TRACE,
    ),
]
Dates = Annotated[
    DateOrder | None,
    Option(
        "--date-order",
        metavar="dmy|mdy",
        help="Whether the day or the month comes first in a date like 01/02/2024. Needed only if "
        "no row shows it.",
        rich_help_panel=_TRACE,
    ),
]
Decimals = Annotated[
    Decimal | None,
    Option(
        "--decimal",
        metavar="point|comma",
        help="The decimal mark, for a number like 1,234. Needed only if no row shows it.",
        rich_help_panel=_TRACE,
    ),
]
Zone = Annotated[
    str | None,
    Option(
        "--time-zone",
        metavar="NAME",
        help="The zone of dates that name none, such as `America/Chicago`. It also settles an "
        "abbreviation that has several meanings, such as CST.",
        show_default="UTC",
        rich_help_panel=_TRACE,
    ),
]


def settings_from(config: Path | None, flags: Mapping[str, object] = {}) -> Settings:
    file = _file(config)
    settings = load_settings(file, os.environ, flags)
    if file is None and not settings.pools:
        raise ConfigError(
            f"there is no {DEFAULT_CONFIG} here. Name a configuration with -c FILE, or write one "
            f"with: {own_command()} init"
        )
    return settings


def client_settings(config: Path | None, servers: str | None) -> Settings:
    """A client of the service can do without a file, and without pools."""
    return load_settings(_file(config), os.environ, {"kafka.bootstrap_servers": servers})


def _file(config: Path | None) -> Path | None:
    return config or (DEFAULT_CONFIG if DEFAULT_CONFIG.exists() else None)


def policy_named(name: str) -> PolicyName:
    for policy in POLICY_KEYS:
        if policy == name:
            return policy
    raise ConfigError(f"--policy {name!r} is none of: {', '.join(POLICY_KEYS)}")


def explain_bare_spans(since: str | None, until: str | None, bare: Literal["ago", "+"]) -> None:
    """`export` and `evaluate` read `2h` differently, so each says how it did."""
    for flag, text in (("--since", since), ("--until", until)):
        if text and is_bare_span(text):
            ago, plus = f"'{text} ago' (before now)", f"+{text} (after the first record)"
            taken, other = (ago, plus) if bare == "ago" else (plus, ago)
            say(f"{flag} {text} is read as {taken}. You can also write {other}.")


def explain_other_pools(rows: Iterable[Row], pool: str | None) -> None:
    """`export` and `evaluate` leave them out, so a command that keeps them says so."""
    if pool is not None and any(row.pool not in (pool, None) for row in rows):
        say("--pool is only for rows that name no pool. The rows of other pools are kept.")


def trace_options(
    settings: Settings,
    columns: list[str] | None,
    pool: str | None,
    encoding: str | None,
    dates: DateOrder | None,
    decimal: Decimal | None,
    zone: str | None,
) -> TraceOptions:
    if pool is not None and settings.pools and pool not in settings.pools:
        raise ConfigError(f"--pool {pool!r} is none of: {', '.join(settings.pools)}")
    renamed = {}
    for column in columns or ():
        ours, _, theirs = column.partition("=")
        if not ours or not theirs:
            raise ConfigError(f"--column takes FIELD=NAME, as in location=elo, not {column!r}")
        renamed[ours.strip()] = theirs.strip()
    day_first = None if dates is None else dates is DateOrder.dmy
    mark = None if decimal is None else {Decimal.point: ".", Decimal.comma: ","}[decimal]
    known_zone = None if zone is None else zone_named(zone)
    if zone is not None and known_zone is None:
        raise ConfigError(f"--time-zone takes a name such as Europe/Paris, not {zone!r}")
    pools = settings.pools.values()
    return TraceOptions(
        renamed,
        pool,
        encoding,
        day_first,
        mark,
        known_zone,
        is_strict=any(each.strict for each in pools),
        choices=tuple(name for each in pools for name in each.choices or ()),
        roles=tuple(name for each in pools for name in each.roles or ()),
        has_backfill=any(each.backfill for each in pools),
        groups=tuple(groups_in(settings)),
    )
