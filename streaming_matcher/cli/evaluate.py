"""`evaluate`."""

import sys
import time
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import orjson
from rich.console import Console
from rich.table import Table
from typer import Option

from streaming_matcher.cli import options
from streaming_matcher.cli.console import ascii_json, say
from streaming_matcher.cli.output_file import check_writable, write_whole
from streaming_matcher.cli.rejections import foreseen_rejections
from streaming_matcher.config.groups import groups_in
from streaming_matcher.config.pool_builder import build_pools, pools_as_run, spaces_of
from streaming_matcher.config.pool_settings import POLICY_KEYS
from streaming_matcher.config.settings import Settings
from streaming_matcher.config.space_builder import SpaceBuilder
from streaming_matcher.errors import ConfigError, listed, require_extra
from streaming_matcher.files.limits import enough_memory
from streaming_matcher.files.traces.reading import Trace, read_trace
from streaming_matcher.files.traces.rows import Row
from streaming_matcher.files.traces.stretches import Stretch
from streaming_matcher.workloads.catalogue import TEAMS, WORKLOADS

if TYPE_CHECKING:  # the solvers are slow to import, and every command imports this module
    from streaming_matcher.evaluation.comparison import Comparison
    from streaming_matcher.workloads.scenario import Scenario

_FOR_TEAMS = listed([f"`{name[4:]}`" for name in TEAMS if name.startswith("5v5-")], "or")
WORKLOAD_LIST = "\n".join(
    [
        "The built-in workloads are:\n",
        *(
            f"- `{name}`: {each.description}"
            for name, each in WORKLOADS.items()
            if name not in TEAMS
        ),
        f"- `5v5-steady` and the like: two teams of 2, 3 or 5, with the traffic of {_FOR_TEAMS}",
    ]
)
_MADE_UP = "Made-up traffic, in place of a trace"
_STRETCH = "Taking a part of the trace"
_TAKE_FEWER = "Take fewer requests, with --rows or --requests."
_TABLE_WIDTH = 100
_MOST_ROWS = 500_000  # the optimum needs all of them in memory at once


def evaluate(
    file: options.OptionalTrace = None,
    config: options.Config = None,
    policies: Annotated[
        list[str] | None,
        Option(
            "--policy",
            metavar="NAME",
            help=f"Compare only this policy: {options.POLICIES}. May be repeated. Most of the "
            "time goes into tuning `window` and `batch`, so it is quicker without them.",
        ),
    ] = None,
    seeds: Annotated[
        int,
        Option(
            min=1,
            max=1000,
            metavar="N",
            help="How many times to run each policy that makes random choices.",
        ),
    ] = 5,
    seed: Annotated[
        int, Option(min=0, metavar="N", help="The seed of the first run, and of a workload.")
    ] = 0,
    as_json: Annotated[
        bool, Option("--json", metavar="", help="Print JSON instead of tables.")
    ] = False,
    html: Annotated[
        Path | None, Option(metavar="OUT", help="Also write a report with plots to this file.")
    ] = None,
    workload: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="One of the workloads below. Each has its own pool, so no configuration is read.",
            rich_help_panel=_MADE_UP,
        ),
    ] = None,
    requests: Annotated[
        int | None,
        Option(
            min=2,
            max=1_000_000,
            metavar="N",
            help="How many requests to make, instead of the workload's own number.",
            rich_help_panel=_MADE_UP,
        ),
    ] = None,
    rate: Annotated[
        float | None,
        Option(
            min=1e-6,
            max=1e6,
            metavar="X",
            help="How many requests come in a second, instead of the workload's own rate.",
            rich_help_panel=_MADE_UP,
        ),
    ] = None,
    since: Annotated[
        str | None,
        Option(
            metavar="T",
            help="Start at a time such as `2026-01-15T18:00Z`, at an age such as `'2h ago'`, or at "
            "`+2h` after the first row. A bare `2h` counts from the first row.",
            rich_help_panel=_STRETCH,
        ),
    ] = None,
    until: Annotated[
        str | None,
        Option(
            metavar="T",
            help="End before this time, in the forms of `--since`.",
            rich_help_panel=_STRETCH,
        ),
    ] = None,
    most_rows: Annotated[
        int | None,
        Option(
            "--rows",
            min=1,
            metavar="N",
            help="Take the first N rows of that part. All are held in memory, so without this "
            f"option more than {_MOST_ROWS:,} are refused.",
            rich_help_panel=_STRETCH,
        ),
    ] = None,
    pool: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Judge only this pool, and give it the rows that name no pool or group. The "
            "other pools of its group run beside it, as they are configured.",
            rich_help_panel=_STRETCH,
        ),
    ] = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    dates: options.Dates = None,
    decimal: options.Decimals = None,
    zone: options.Zone = None,
) -> None:
    """Compare the policies on your own traffic or on made-up traffic, and recommend one.

    Give it either a trace or `--workload`. For each pool, it prints every policy's waits, match
    quality and cost. It measures the cost against the hindsight optimum, which is the best that
    could be done with all arrivals known in advance. Where that cannot be computed, as for teams,
    it takes the best schedule that it finds. It ends with lines to paste into the configuration.

    It needs the extra `optimum`, and no Kafka.
    """
    require_extra("optimum")
    from streaming_matcher.evaluation import summary
    from streaming_matcher.evaluation.comparison import compare
    from streaming_matcher.workloads.recorded import scenarios_from

    chosen = [options.policy_named(name) for name in policies or POLICY_KEYS]
    if file is not None and workload is None:
        if requests or rate:
            raise ConfigError("--requests and --rate go with --workload, not with a trace")
        settings, spaces = options.settings_from(config), SpaceBuilder()
        blueprints = build_pools(settings, spaces)
        reading = options.trace_options(settings, columns, pool, encoding, dates, decimal, zone)
        stretch = Stretch(since, until, reading)
        options.explain_bare_spans(since, until, "+")
        trace = read_trace(file, spaces_of(blueprints), reading)
        with enough_memory("while evaluating", _TAKE_FEWER):
            rows = _chosen_rows(trace, stretch, pool, settings, most_rows)
            foreseen_rejections(rows, blueprints).fail_if_all_of(len(rows))
            scenarios = scenarios_from(rows, pools_as_run(settings, blueprints), blueprints, spaces)
        if pool is not None and not (
            scenarios := {n: s for n, s in scenarios.items() if n == pool}
        ):
            raise ConfigError(f"the trace has no request of pool {pool!r} that can be evaluated")
        title = file.name
    elif file is None and workload in WORKLOADS:
        if since or until or most_rows:
            raise ConfigError("--since, --until and --rows go with a trace, not with --workload")
        if config or pool:
            say("A workload has its own space and penalty, so the configuration is not used.")
        title, scenarios = workload, {workload: WORKLOADS[workload].scenario(requests, rate, seed)}
    elif file is None and workload is not None:
        raise ConfigError(f"--workload {workload!r} is none of: {', '.join(WORKLOADS)}")
    else:
        raise ConfigError(f"give either a trace, or --workload with one of: {', '.join(WORKLOADS)}")
    if html:
        check_writable(html)  # fail now, not after the work

    pools = {}
    for name, scenario in scenarios.items():
        say(f"pool {name!r}: {len(scenario.traffic):,} request(s)")
        with enough_memory("while evaluating", _TAKE_FEWER):
            runs = range(seed, seed + seeds)
            pools[name] = compare(scenario, chosen, runs, lambda step: say(f"  {step}"))
    if html:
        from streaming_matcher.evaluation.report import html_report

        say(f"drawing {html}")
        with enough_memory("while drawing", _TAKE_FEWER):
            write_whole(html, html_report(title, scenarios, pools))
    if as_json:
        print(ascii_json(summary.as_json(pools), orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY))
    else:
        _print_tables(scenarios, pools)


def _chosen_rows(
    trace: Trace, stretch: Stretch, pool: str | None, settings: Settings, most: int | None
) -> list[Row]:
    group = None if pool is None else settings.pools[pool].group
    # A row that names no pool has been given this one, unless it is for a group or unreadable.
    pools = {pool, None, *groups_in(settings).get(group or "", ())}
    of_pool = (
        row
        for row in stretch.of(trace)
        if pool is None or (row.pool in pools and row.group in (group, None))
    )
    rows = list(islice(of_pool, min(most or _MOST_ROWS + 1, len(trace))))
    count = len(rows)
    if not most and count > _MOST_ROWS:
        raise ConfigError(
            f"evaluate takes up to {_MOST_ROWS:,} rows, and the trace has {len(trace):,}. "
            f"Choose a stretch: --rows {_MOST_ROWS // 10} takes the first rows, and "
            "--since +2h --until +3h the third hour. With memory to spare, --rows may be larger."
        )
    if pool is not None and trace and all(row.pool not in (pool, None) for row in trace):
        raise ConfigError(f"no row of the trace is of pool {pool!r}")
    if trace and not count:
        first, last = (
            time.strftime("%FT%TZ", time.gmtime(t)) for t in (trace.first_time, trace.last_time)
        )
        raise ConfigError(f"no row is in that stretch; the trace runs from {first} to {last}")
    if count < len(trace):
        say(f"evaluating {count:,} of the trace's {len(trace):,} rows")
    return rows


def _print_tables(scenarios: "Mapping[str, Scenario]", pools: "Mapping[str, Comparison]") -> None:
    from streaming_matcher.evaluation import advice, tables, wording

    width = None if sys.stdout.isatty() else _TABLE_WIDTH
    output = Console(markup=False, highlight=False, emoji=False, width=width)
    for name, comparison in pools.items():
        output.print(f"\nPool {name!r}: {wording.headline(comparison)}")
        for caption, headings, rows in tables.tables_of(comparison, scenarios[name].unit):
            output.print(f"\n{caption}", _table(headings, rows), sep="\n")
    is_a_trace = any(scenario.recording for scenario in scenarios.values())
    output.print(f"\n{wording.legend(is_a_trace)}\n\nRecommended:")
    for name, comparison in pools.items():
        print("\n" + advice.configuration_lines(name, comparison))


def _table(headings: list[str], rows: list[list[str]]) -> Table:
    table = Table(box=None, header_style="bold", pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table
