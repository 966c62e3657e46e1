"""Prints the dashboard: python deploy/grafana/dashboard.py > deploy/grafana/dashboard.json

Every query sums rates over instances, so it holds while a pool moves from one to another.
"""

from itertools import count

from grafana_foundation_sdk.builders import common, dashboard, prometheus, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import StackingMode
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    DataSourceRef,
    VariableOption,
    VariableRefresh,
)

SOURCE = DataSourceRef(type_val="prometheus", uid="${datasource}")
POOL = 'pool=~"$pool"'
UNTIL = "Until any outcome but matched_elsewhere."


def rate(metric, *selectors, by=""):
    grouping = f" by ({by}) " if by else ""
    return f"sum{grouping}(rate(matcher_{metric}{{{', '.join(selectors)}}}[$__rate_interval]))"


def less(whole, part):
    """Of two rates by pool, where only some pools have the part."""
    return f"({whole} - ({part} or 0 * {whole}))"


def without_backfills(metric, *selectors):
    """The rate, by pool, of a counter that has a twin for backfills where a pool takes them."""
    return less(*(rate(m, POOL, *selectors, by="pool") for m in (metric, f"backfill_{metric}")))


def percentiles(histogram, *selectors):
    buckets = rate(f"{histogram}_bucket", *selectors, by="le")
    return {f"p{p}": f"histogram_quantile({p / 100}, {buckets})" for p in (50, 95, 99)}


def at_most_the_longest(wait, by=""):
    """A percentile is a guess within its bucket, which may end far above the longest wait."""
    longest = f"max_over_time(matcher_longest_wait_seconds{{{POOL}}}[$__rate_interval])"
    if not by:
        return f"clamp_max({wait}, scalar(max({longest})))"
    longest = f"on ({by}) group_left max by ({by}) ({longest})"
    return f"({wait} <= {longest}) or (0 * {wait} + {longest})"


def panel(title, description, unit, queries, width=6):
    built = timeseries.Panel().title(title).description(description).datasource(SOURCE)
    for name, (legend, query) in zip("ABCD", queries.items(), strict=False):
        built.with_target(prometheus.Dataquery().ref_id(name).expr(query).legend_format(legend))
    return (
        built.unit(unit)
        .min(0)
        .span(width)
        .height(8)
        .legend(common.VizLegendOptions().show_legend(True))
    )


def players():
    elsewhere = rate("matched_elsewhere_total", POOL, by="pool")
    outcomes = f"sum{less(rate('outcomes_total', POOL, by='pool'), elsewhere)}"
    each = less(without_backfills("outcomes_total"), elsewhere)
    cleared = without_backfills("outcomes_total", 'outcome="cleared"')
    here = f'{POOL}, component!="matched_elsewhere"'
    cost = f"{rate('cost_seconds_total', here, by='component')} / scalar({outcomes})"
    waiting = f"sum by (pool) (matcher_waiting_requests{{{POOL}}})"
    waits = {p: at_most_the_longest(q) for p, q in percentiles("wait_seconds", POOL).items()}
    return [
        panel("Cost per request", "Its parts, stacked.", "s", {"{{component}}": cost}, 8)
        .stacking(common.StackingConfig().mode(StackingMode.NORMAL))
        .fill_opacity(60),
        panel("Wait", UNTIL, "s", waits, 4),
        panel("Match distance", "In seconds.", "s", percentiles("match_distance_seconds", POOL), 4),
        panel(
            "Share cleared",
            "Of all outcomes but matched_elsewhere and those of backfills.",
            "percentunit",
            {"{{pool}}": f"{cleared} / {each}"},
            4,
        ),
        panel(
            "Requests waiting",
            "As last committed, with backfills.",
            "short",
            {"{{pool}}": waiting},
            4,
        ),
    ]


def sides_and_parties():
    panels = []
    for kind, label, group in (("side", "side", "side"), ("party", "size", "party size")):
        legend = f"{{{{pool}}}}: {{{{{label}}}}}"
        waiting = f"sum by (pool, {label}) (matcher_{kind}_waiting_requests{{{POOL}}})"
        buckets = rate(f"{kind}_wait_seconds_bucket", POOL, by=f"pool, {label}, le")
        waits = {
            f"{legend}, p{p}": at_most_the_longest(
                f"histogram_quantile({p / 100}, {buckets})", "pool"
            )
            for p in (50, 95)
        }
        panels += [
            panel(
                f"Waiting, by {group}", "Requests, as last committed.", "short", {legend: waiting}
            ),
            panel(f"Wait, by {group}", UNTIL, "s", waits),
        ]
    return panels


def groups():
    legend = "{{group}}: {{pool}}"
    elsewhere = rate("matched_elsewhere_total", POOL, by="group, pool")
    share = f"{elsewhere} / on (pool) group_left () {without_backfills('outcomes_total')}"
    matched = without_backfills("outcomes_total", 'outcome="match"')
    here = f"0 * {elsewhere} + on (pool) group_left () {matched}"
    about_share = "Of players' requests. Near 100%, the group's other pools starve this one."
    return [
        panel("Share matched elsewhere", about_share, "percentunit", {legend: share}, 12),
        panel("Matched here", "Players' requests, in each pool.", "reqps", {legend: here}, 12),
    ]


def choices():
    def matches(*selectors, by="pool, choice"):
        return rate("choice_matches_total", POOL, *selectors, by=by)

    named, others = matches('option!=""', by="pool, choice, option"), matches('option=""')
    shares = {
        "{{pool}}: {{choice}} = {{option}}": f"{named} / ignoring (option) group_left {matches()}",
        "{{pool}}: {{choice}}, all others": f"{others} / {matches()}",
    }
    buckets = rate("choice_value_bucket", POOL, by="pool, choice, le")
    values = {
        f"{{{{pool}}}}: {{{{choice}}}}, p{p}": f"histogram_quantile({p / 100}, {buckets})"
        for p in (50, 95)
    }
    about_shares = "Of the matches that took an option of that choice."
    about_values = (
        "Each player's own, in the choice's unit. Estimated within a bucket, up to 1,000."
    )
    return [
        panel("Matches, by option", about_shares, "percentunit", shares, 12),
        panel("Pings and other numbers that players got", about_values, "none", values, 12),
    ]


def seats():
    role = "{{pool}}: {{role}}"
    waiting = f"sum by (pool, role) (matcher_role_waiting_players{{{POOL}}})"
    buckets = rate("role_wait_seconds_bucket", POOL, by="pool, role, le")
    waits = {
        f"{role}, p{p}": at_most_the_longest(f"histogram_quantile({p / 100}, {buckets})", "pool")
        for p in (50, 95)
    }
    fallbacks, cast = (
        rate(metric, POOL, by="pool, role")
        for metric in ("role_fallbacks_total", "role_wait_seconds_count")
    )
    starts = rate("starts_total", POOL, by="pool")
    short = rate("starts_total", POOL, 'kind="short"', by="pool")
    empty = rate("empty_seats_total", POOL, by="pool")
    games = f"sum by (pool) (matcher_backfill_waiting_requests{{{POOL}}})"
    waited, ended = (rate(f"backfill_wait_seconds_{x}", POOL, by="pool") for x in ("sum", "count"))
    asked = {"{{pool}}: {{result}}": rate("backfill_seats_total", POOL, by="pool, result")}
    about_waiting = "A player counts for each role that they accept."
    about_fallbacks = "Of those who got the role, the share to whom another was cheaper."
    about_short = "The share of new matches that started with an empty seat."
    about_asked = "In vain are the seats of a backfill that was cleared."
    return [
        panel("Players waiting, by role", about_waiting, "short", {role: waiting}),
        panel("Wait, by role", "Of matched players, by the role that they got.", "s", waits),
        panel("Fallback roles", about_fallbacks, "percentunit", {role: f"{fallbacks} / {cast}"}),
        panel("Short matches", about_short, "percentunit", {"{{pool}}": f"{short} / {starts}"}),
        panel("Empty seats", "For each new match.", "none", {"{{pool}}": f"{empty} / {starts}"}),
        panel("Backfills waiting", "As last committed.", "short", {"{{pool}}": games}),
        panel(
            "Backfills' mean wait", "Until any outcome.", "s", {"{{pool}}": f"{waited} / {ended}"}
        ),
        panel("Seats that games asked for", about_asked, "ops", asked),
    ]


def traffic():
    ratio = f"max by (pool) (matcher_optimality_ratio{{{POOL}}})"
    about_ratio = "Recent outcomes over their hindsight optimum. Absent while they are too few."
    requests = {"{{pool}}": rate("requests_total", POOL, by="pool")}
    cancelled = rate("outcomes_total", POOL, 'outcome="cancelled"', by="pool")
    elsewhere = rate("matched_elsewhere_total", POOL, by="pool")
    outcomes = {
        "{{outcome}}": rate("outcomes_total", POOL, 'outcome!="cancelled"', by="outcome"),
        "cancelled": f"sum{less(cancelled, elsewhere)}",
        "matched elsewhere": f"sum({elsewhere})",
    }
    refused = {
        f"{kind}: {{{{reason}}}}": rate(f"{kind}_total", by="reason")
        for kind in ("rejected", "ignored")
    } | {"unknown fields": rate("unknown_fields_total")}
    about_refused = "In all pools. A PUT that is repeated while its request waits is a duplicate."
    guard = {"{{pool}}: {{kind}}": rate("guard_interventions_total", POOL, by="pool, kind")}
    return [
        panel("Cost ÷ optimum", about_ratio, "none", {"{{pool}}": ratio}, 5).min(1),
        panel("Guard", "Vetoes and forces. Rare on ordinary traffic.", "ops", guard, 4),
        panel("Requests", "Accepted.", "reqps", requests, 5),
        panel("Outcomes", "Counted per request.", "reqps", outcomes, 5),
        panel("Rejected and ignored", about_refused, "reqps", refused, 5),
    ]


def service():
    lag = {"partition {{partition}}": "max by (partition) (matcher_lag_records)"}
    restores = {
        "restores": "sum(increase(matcher_restores_total[$__rate_interval]))",
        "instances ready": "sum(matcher_ready)",
    }
    stalls = {"{{cause}}": "sum by (cause) (matcher_stalled)"}
    failures = {
        "failures": f"sum(increase(matcher_pool_failures_total{{{POOL}}}[$__rate_interval]))"
    }
    memory = {"{{instance}}": "matcher_pool_memory_bytes / matcher_max_memory_bytes"}
    return [
        panel("Lag", "Input offsets not yet taken in.", "short", lag),
        panel("Commit time", "Of one transaction.", "s", percentiles("commit_seconds")),
        panel(
            "Timer lateness", "After their deadline.", "s", percentiles("timer_lateness_seconds")
        ),
        panel("Restores", "Each pauses one partition's matching.", "short", restores),
        panel("Stalled instances", "Their /readyz says more.", "short", stalls, 8),
        panel("Bugs in pools", "Each makes one pool start afresh.", "short", failures, 8),
        panel("Memory", "What the pools hold, of max_memory.", "percentunit", memory, 8),
    ]


def gateways():
    failed = rate("gateway_responses_total", 'status=~"5.."')
    failing = {"5xx": f"{failed} / {rate('gateway_responses_total')}"}
    calls = {"{{route}}": rate("gateway_responses_total", by="route")}
    errors = {"{{error}}": f"{rate('gateway_errors_total', by='error')} > 0"}
    ready = {"ready": "sum(matcher_gateway_ready)", "running": "count(matcher_gateway_ready)"}
    held = {"{{instance}}": "sum without (kind) (matcher_gateway_held) / matcher_gateway_max_held"}
    memory = {"{{instance}}": "matcher_gateway_memory_bytes / matcher_gateway_max_memory_bytes"}
    forgotten = {"requests": rate("gateway_forgotten_requests_total")}
    lag = {"{{instance}}": "matcher_gateway_lag_records"}
    writes, answers = (percentiles(f"gateway_{kind}_seconds") for kind in ("write", "answer"))
    return [
        panel("Gateways", "This row is empty without one.", "short", ready, 4),
        panel("Calls", "In all pools. Each counts when its answer begins.", "reqps", calls, 5),
        panel("Share failing", "Calls that got a 5xx.", "percentunit", failing, 5),
        panel("Errors", "The callers' mistakes too.", "reqps", errors, 5),
        panel("Calls held", "Long polls and streams, of max_held.", "percentunit", held, 5),
        panel("Events unread", "Offsets of the events topic.", "short", lag, 4),
        panel("Write time", "Until Kafka has confirmed a record.", "s", writes, 5),
        panel("Answer time", "Until the service has answered a question.", "s", answers, 5),
        panel("Gateways' memory", "Of their max_memory.", "percentunit", memory, 5),
        panel("Forgotten early", "For lack of memory, by all gateways.", "ops", forgotten, 5),
    ]


def build():
    pools = (
        dashboard.QueryVariable("pool")
        .datasource(SOURCE)
        .query("label_values(matcher_requests_total, pool)")
        .refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)
        .multi(True)
        .include_all(True)
        .all_value(".+")
        .current(VariableOption(selected=True, text="All", value="$__all"))
    )
    built = (
        dashboard.Dashboard("Streaming Matcher")
        .uid("streaming-matcher")
        .time("now-15m", "now")
        .refresh("5s")
        .tooltip(DashboardCursorSync.CROSSHAIR)
        .with_variable(dashboard.DatasourceVariable("datasource").type("prometheus"))
        .with_variable(pools)
    )
    ids = count(1)
    rows = {
        "Players": players(),
        "Sides and parties": sides_and_parties(),
        "Groups": groups(),
        "Choices": choices(),
        "Seats": seats(),
        "Traffic": traffic(),
        "Service": service(),
        "Gateway": gateways(),
    }
    for title, panels in rows.items():
        built.with_row(dashboard.Row(title).id(next(ids)))
        for each in panels:
            built.with_panel(each.id(next(ids)))
    return built.build()


if __name__ == "__main__":
    print(JSONEncoder(sort_keys=True, indent=1).encode(build()))
