"""`replay`."""

import sys
from collections import Counter
from typing import Annotated

from typer import Option

from streaming_matcher import replay as driver
from streaming_matcher.cli import options
from streaming_matcher.cli.choice_figures import ChoiceFigures
from streaming_matcher.cli.console import say
from streaming_matcher.cli.group_figures import GroupFigures
from streaming_matcher.cli.progress import with_progress
from streaming_matcher.cli.rejections import Rejections
from streaming_matcher.cli.seat_figures import SeatFigures
from streaming_matcher.config.pool_builder import build_pools, formats_of, spaces_of
from streaming_matcher.files.limits import enough_memory
from streaming_matcher.files.traces.reading import read_trace
from streaming_matcher.messages.codec import encode
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.events import Outcome, Rejected
from streaming_matcher.pools.ledger import Booking

_ON_STALE_ROSTERS = (
    "A recorded backfill answers the matches of the real run, so where this one made others, its "
    "roster may be stale here. evaluate takes each backfill as it stands."
)


def replay(
    file: options.Trace,
    config: options.Config = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"Run every pool with this policy instead of its own: {options.POLICIES}.",
        ),
    ] = None,
    seed: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Seed the random choices, in place of each pool's `seed`. The same seed gives "
            "the same output.",
        ),
    ] = None,
    flush: Annotated[
        bool,
        Option(
            "--flush",
            metavar="",
            help="At the last row, match or clear everyone who still waits. Without it, time runs "
            "on until nothing more happens.",
        ),
    ] = False,
    pool: options.Pool = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    dates: options.Dates = None,
    decimal: options.Decimals = None,
    zone: options.Zone = None,
) -> None:
    """Run a file of requests through your pools, and print the events as JSON Lines.

    It goes by the file's own timestamps, so it needs no Kafka and does not really wait. It ends
    with a summary on standard error. A bad row gives a `rejected` event, and the rest go on. If
    every row is rejected, the exit status is 2.
    """
    policy = None if policy is None else options.policy_named(policy)
    settings = options.settings_from(config)
    flags = {key: value for key, value in (("policy", policy), ("seed", seed)) if value is not None}
    pools = {name: each.model_copy(update=flags) for name, each in settings.pools.items()}
    blueprints = build_pools(settings.model_copy(update={"pools": pools}))
    reading = options.trace_options(settings, columns, pool, encoding, dates, decimal, zone)
    rows = read_trace(file, spaces_of(blueprints), reading)
    options.explain_other_pools(rows, pool)

    engine = Engine(blueprints, id_prefix="e")
    counts: Counter[str] = Counter()
    cost = 0.0
    rejections, formats = Rejections(), formats_of(blueprints)
    chosen, seated, grouped = ChoiceFigures(), SeatFigures(formats), GroupFigures(formats)
    has_stale_rosters = False
    has_choices = any(each.choices for each in formats.values())

    def note(booking: Booking) -> None:
        chosen.add(booking)
        seated.add(booking)

    shown = with_progress(rows, len(rows), "replaying", prints_data=True)
    with enough_memory("while replaying", "A shorter dedupe_window remembers fewer ids."):
        for event in driver.replay(
            engine, shown, flush, note if has_choices or seated.pools else None
        ):
            sys.stdout.buffer.write(encode(event) + b"\n")
            counts[str(event.__struct_config__.tag)] += 1
            if isinstance(event, Outcome):
                cost += event.cost
                grouped.add(event)
            elif isinstance(event, Rejected):
                rejections.add(event.source["line"], event.message)
                has_stale_rosters |= event.reason == "stale_roster"
                if rejections.count == 1:
                    say(f"first rejection, line {event.source['line']}: {event.message}")
    sys.stdout.flush()

    kinds = ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common()) or "none"
    costs = ({"choice cost": chosen.cost} if has_choices else {}) | seated.costs()
    parts = " and ".join(f"{seconds:,.2f} s is {words}" for words, seconds in costs.items())
    part = f", of which {parts}" if parts else ""
    say(f"{len(rows):,} row(s); events: {kinds}; total cost {cost:,.2f} s{part}")
    for line in chosen.lines() + seated.lines() + grouped.lines():
        say(line)
    if waiting := sum(len(each.waiting) for each in engine.pools.values()):
        why = "with no penalty, nobody is cleared for lack of a match"
        if any(each.waiting and each.blueprint.is_paused for each in engine.pools.values()):
            why = "a pool is paused"
        say(f"{waiting} left waiting: {why}")
    rejections.fail_if_all_of(len(rows))
    if rejections.count > 1:
        say(f"why rows were rejected:{rejections.causes()}")
    if has_stale_rosters:
        say(_ON_STALE_ROSTERS)
