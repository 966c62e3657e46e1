"""Prints the dashboard: python deploy/grafana/dashboard.py > deploy/grafana/dashboard.json"""

import re
from itertools import count

from grafana_foundation_sdk.builders import common, dashboard, prometheus, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import StackingMode
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    DataSourceRef,
    VariableOption,
    VariableRefresh,
    VariableSort,
)
from queries import (
    ENDS_A_WAIT,
    PLACE,
    POOL,
    percentile,
    rate,
    series,
    times,
    total,
    wait,
    where_it_runs,
)

SOURCE = DataSourceRef(type_val="prometheus", uid="${datasource}")
ROUGH = "Estimated within a bucket."
UNTIL = f"Of players' requests, through any resends, until a match, a clear or a cancel. {ROUGH}"
GAP = "There is no line while no instance runs the pool."
LATELY = "In the interval before each point."


def panel(title, description, unit, queries, width=6):
    built = timeseries.Panel().title(title).description(description).datasource(SOURCE)
    for n, (legend, query) in enumerate(queries.items()):
        target = prometheus.Dataquery().ref_id(chr(ord("A") + n))
        built.with_target(target.expr(query).legend_format(legend))
    return (
        built.unit(unit)
        .min(0)
        .span(width)
        .height(8)
        .legend(common.VizLegendOptions().show_legend(True))
    )


def legend_of(labels):
    return ": ".join(re.sub(r"\w+", r"{{\g<0>}}", labels).split(", "))


def rates(metric, *selectors, by):
    return {legend_of(by): rate(metric, *selectors, by=by)}


def waiting(metric, by="pool"):
    return {legend_of(by): where_it_runs(metric, by=by)}


def percentiles(histogram, *selectors):
    return {f"p{p}": percentile(p, histogram, *selectors) for p in (50, 95, 99)}


def waits(histogram, by):
    return {f"{legend_of(by)}, p{p}": wait(p, histogram, by) for p in (50, 95)}


def shares(endings, by, suffix="", width=4):
    about = "Of players' requests that were matched, cleared or cancelled here. A resend is none."
    ended = rate(endings, POOL, ENDS_A_WAIT, by=by)
    for ending, verb in ("match", "matched"), ("cleared", "cleared"), ("cancelled", "cancelled"):
        part = rate(endings, POOL, f'ending="{ending}"', by=by)
        queries = {legend_of(by): f"{part} / {ended}"}
        yield panel(f"Share {verb}{suffix}", about, "percentunit", queries, width)


def players():
    games = rate("backfill_wait_seconds_count", POOL)
    ended = f"{rate('endings_total', POOL, ENDS_A_WAIT)} + ({games} or vector(0))"
    cost = rate("cost_seconds_total", POOL, 'component!="matched_elsewhere"', by="component")
    costs = {"{{component}}": f"{cost} / scalar({ended} > 0)"}
    about_cost = (
        "Its parts, stacked, for each request or backfill that was matched, cleared or cancelled "
        "here. A request and its resends count as one."
    )
    ended_waits = {f"p{p}": wait(p, "wait_seconds") for p in (50, 95, 99)}
    distances = percentiles("match_distance_seconds", POOL)
    return [
        panel("Cost per request", about_cost, "s", costs, 8)
        .stacking(common.StackingConfig().mode(StackingMode.NORMAL))
        .fill_opacity(60),
        panel("Wait", UNTIL, "s", ended_waits, 8),
        panel("Match distance", f"As a cost, not in the space's unit. {ROUGH}", "s", distances, 8),
        *shares("endings_total", "pool", width=8),
    ]


def queues():
    known, run = (f"group by (pool) ({series(m, POOL)})" for m in ("pool_state", "waiting_players"))
    states = {
        "{{pool}}: {{state}}": where_it_runs("pool_state", 'state!="open"', by="pool, state"),
        "{{pool}}: {{side}} is closed": where_it_runs("side_draining", by="pool, side"),
        "{{pool}}: no instance runs it": f"({known} - {run} or {known})",
    }
    states = {legend: f"{query} > 0" for legend, query in states.items()}
    longest = waiting("longest_waiting_seconds")
    return [
        panel("Pools that are not open", "Empty while all is well.", "none", states),
        panel(
            "Players waiting",
            f"With each party's members. {GAP}",
            "short",
            waiting("waiting_players"),
        ),
        panel("Requests waiting", f"With backfills. {GAP}", "short", waiting("waiting_requests")),
        panel("Longest wait so far", f"Among players who still wait. {GAP}", "s", longest),
    ]


def cohorts(kind, label, name):
    by, suffix = f"pool, {label}", f", by {name}"
    requests = waiting(f"{kind}_waiting_requests", by)
    return [
        panel(f"Requests waiting{suffix}", f"Players' requests. {GAP}", "short", requests),
        panel(f"Wait{suffix}", UNTIL, "s", waits(f"{kind}_wait_seconds", by)),
        *shares(f"{kind}_endings_total", by, suffix),
    ]


def groups():
    members = f"group by (group, pool) ({series('matched_elsewhere_total', POOL)})"
    here, elsewhere, ended = (
        rate("endings_total", POOL, f"ending{which}", by="pool")
        for which in ('="match"', '="matched_elsewhere"', '!="replaced"')
    )
    share, matched = (
        {"{{group}}: {{pool}}": f"{members} * on (pool) group_left () ({query})"}
        for query in (f"{elsewhere} / {ended}", here)
    )
    about_share = (
        "Of players' requests that ended other than by a resend. Near 100%, the group's other "
        "pools starve this one."
    )
    return [
        panel("Share matched elsewhere", about_share, "percentunit", share, 12),
        panel("Matched here", "Players' requests, in each pool.", "reqps", matched, 12),
    ]


def choices():
    def matches(*selectors, by="pool, choice"):
        return rate("choice_matches_total", POOL, *selectors, by=by)

    named, others = matches('option!=""', by="pool, choice, option"), matches('option=""')
    options = {
        "{{pool}}: {{choice}} = {{option}}": f"{named} / ignoring (option) group_left {matches()}",
        "{{pool}}: {{choice}}, all others": f"{others} / {matches()}",
    }
    values = {
        f"{legend_of('pool, choice')}, p{p}": percentile(p, "choice_value", POOL, by="pool, choice")
        for p in (50, 95)
    }
    about_options = "Of the matches that took an option of that choice."
    about_values = f"Each player's own, in the choice's unit, up to 1,000. {ROUGH}"
    return [
        panel("Share of matches, by option", about_options, "percentunit", options, 12),
        panel("Pings and other numbers that players got", about_values, "none", values, 12),
    ]


def seats():
    def ratio(part, whole, *of_the_part, by="pool"):
        return {
            legend_of(by): f"{rate(part, POOL, *of_the_part, by=by)} / {rate(whole, POOL, by=by)}"
        }

    role = "pool, role"
    fallbacks = ratio("role_fallbacks_total", "role_wait_seconds_count", by=role)
    short = ratio("starts_total", "starts_total", 'kind="short"')
    empty = ratio("empty_seats_total", "starts_total")
    waited = ratio("backfill_wait_seconds_sum", "backfill_wait_seconds_count")
    asked = rates("backfill_seats_total", POOL, by="pool, result")
    about_waiting = f"A player counts for each role that they accept. {GAP}"
    about_waits = f"Of matched players, by the role that they got. {ROUGH}"
    about_fallbacks = "Of those who got the role, the share to whom another was cheaper."
    about_short = "The share of new matches that started with an empty seat."
    about_waited = "Through any replacements, until a match, a clear or a cancel."
    about_asked = "Those that were filled, and those of backfills that were cleared."
    return [
        panel(
            "Players waiting, by role",
            about_waiting,
            "short",
            waiting("role_waiting_players", role),
        ),
        panel("Wait, by role", about_waits, "s", waits("role_wait_seconds", role)),
        panel("Fallback roles", about_fallbacks, "percentunit", fallbacks),
        panel("Short matches", about_short, "percentunit", short),
        panel("Empty seats", "The mean, for each new match.", "none", empty),
        panel("Backfills waiting", GAP, "short", waiting("backfill_waiting_requests")),
        panel("Backfills' mean wait", about_waited, "s", waited),
        panel("Seats that games asked for", about_asked, "suffix:seats/s", asked),
    ]


def traffic():
    requests = rates("requests_total", POOL, by="pool")
    endings = rates("endings_total", POOL, by="ending")
    by_pool = {
        "{{pool}}: {{reason}}": f"{rate('pool_rejected_total', POOL, by='pool, reason')} > 0"
    }
    unknown = {"{{pool}}": f"{rate('unknown_fields_total', POOL, by='pool')} > 0"}
    refused = {
        f"{kind}: {{{{reason}}}}": f"{rate(f'{kind}_total', by='reason')} > 0"
        for kind in ("rejected", "ignored")
    }
    ratio = {"{{pool}}": f"max by (pool) ({series('optimality_ratio', POOL)})"}
    guard = rates("guard_interventions_total", POOL, by="pool, kind")
    about_endings = (
        "Of players' requests. Each counts under one, and a resend ends one as replaced."
    )
    about_refused = (
        "Also records for no known pool. A PUT that is repeated while its request waits is a "
        "duplicate."
    )
    about_ratio = (
        "Recent matches and clears, over their hindsight optimum. Absent while they are too few, "
        "with teams, and without the optimum extra."
    )
    return [
        panel("Requests", "Accepted, with resends and backfills.", "reqps", requests),
        panel("Endings", about_endings, "reqps", endings),
        panel("Rejected, by pool", "A drain rejects with pool_closed.", "reqps", by_pool),
        panel("Rejected and ignored, in all pools", about_refused, "reqps", refused),
        panel("Unknown fields", "Ignored, and named in the log.", "suffix:fields/s", unknown, 8),
        panel("Cost ÷ optimum", about_ratio, "none", ratio, 8).min(1),
        panel("Guard", "Vetoes and forces. Rare on ordinary traffic.", "ops", guard, 8),
    ]


def service():
    instances = {
        "ready": f"sum({series('ready')}) or vector(0)",
        "running": f"count({series('ready')}) or vector(0)",
        "last reload failed": total(series("reload_failing")),
    }
    stalls = {"{{cause}}": total(series("stalled"), "cause")}
    lag = {"partition {{partition}}": f"max by (partition) ({series('lag_records')})"}
    memory = {"{{instance}}": f"{series('pool_memory_bytes')} / {series('max_memory_bytes')}"}
    commits, timers = percentiles("commit_seconds"), percentiles("timer_lateness_seconds")
    restores = {"partitions": times("restores_total")}
    bugs = {"{{pool}}": f"{times('pool_failures_total', POOL, by='pool')} > 0"}
    return [
        panel("Instances", "Of those that Prometheus reaches.", "short", instances),
        panel("Stalled instances", "Their /readyz says more.", "short", stalls),
        panel("Lag", "Input offsets not yet taken in.", "short", lag),
        panel("Memory", "What the pools hold, of max_memory.", "percentunit", memory),
        panel("Commit time", f"Of one transaction. {ROUGH}", "s", commits),
        panel("Timer lateness", f"After their deadline. {ROUGH}", "s", timers),
        panel("Restores", f"{LATELY} Each pauses one partition's matching.", "short", restores),
        panel("Bugs in pools", f"{LATELY} Each makes its pool start afresh.", "short", bugs),
    ]


def gateways():
    failed = rate("gateway_responses_total", 'status=~"5.."')
    failing = {"5xx": f"{failed} / {rate('gateway_responses_total')}"}
    calls = rates("gateway_responses_total", by="route")
    errors = {"{{error}}": f"{rate('gateway_errors_total', by='error')} > 0"}
    each = series("gateway_ready")
    ready = {"ready": f"sum({each})", "running": f"count({each})"}
    open_calls = f"sum without (kind) ({series('gateway_held')})"
    held = {"{{instance}}": f"{open_calls} / {series('gateway_max_held')}"}
    used, most = series("gateway_memory_bytes"), series("gateway_max_memory_bytes")
    memory = {"{{instance}}": f"{used} / {most}"}
    forgotten = {"requests": rate("gateway_forgotten_requests_total")}
    reloads = {"{{result}}": times("gateway_reloads_total", by="result")}
    lag = {"{{instance}}": series("gateway_lag_records")}
    writes, answers = (percentiles(f"gateway_{kind}_seconds") for kind in ("write", "answer"))
    return [
        panel("Gateways", "This row is empty while none runs.", "short", ready, 4),
        panel("Calls", "In all pools. Each counts when its answer begins.", "reqps", calls, 5),
        panel("Share failing", "Calls that got a 5xx.", "percentunit", failing, 5),
        panel("Errors", "The callers' mistakes too.", "reqps", errors, 5),
        panel("Calls held", "Long polls and streams, of max_held.", "percentunit", held, 5),
        panel("Events unread", "Offsets of the events topic.", "short", lag, 4),
        panel("Write time", f"Until Kafka has confirmed a record. {ROUGH}", "s", writes, 4),
        panel(
            "Answer time", f"Until the service has answered a question. {ROUGH}", "s", answers, 4
        ),
        panel("Gateways' memory", "Of their max_memory.", "percentunit", memory, 4),
        panel("Forgotten early", "For lack of memory, by all gateways.", "reqps", forgotten, 4),
        panel("Gateways' reloads", LATELY, "short", reloads, 4),
    ]


def variable(name, query):
    built = dashboard.QueryVariable(name).datasource(SOURCE).query(query)
    return built.refresh(VariableRefresh.ON_TIME_RANGE_CHANGED).sort(VariableSort.ALPHABETICAL_ASC)


def target_label(name, label, *selectors):
    """One value, so that no panel adds deployments up.

    Unlike label_values(), this offers a blank for targets without the label. It looks back for a
    day, or Grafana would soon swap a deployment that has gone for another.
    """
    seen = (f"last_over_time({s}[{span}])" for s in selectors for span in ("$__range", "1d"))
    query = f"query_result(group by ({label}) ({' or '.join(seen)}))"
    return variable(name, query).regex(r'/^\{(?:\w+=")?([^"}]*)/')


def variables():
    def both(selector):
        return (f"matcher_{kind}ready{{{selector}}}" for kind in ("", "gateway_"))

    default = VariableOption(selected=True, text="default", value="default")
    return [
        dashboard.DatasourceVariable("datasource").type("prometheus").current(default),
        target_label("cluster", "cluster", *both("")),
        target_label("namespace", "namespace", *both('cluster="$cluster"')),
        target_label("job", "job", f"matcher_ready{{{PLACE}}}"),
        target_label("gateway_job", "job", f"matcher_gateway_ready{{{PLACE}}}"),
        variable("pool", f"label_values({series('requests_total')}, pool)")
        .multi(True)
        .include_all(True)
        .all_value(".+")
        .current(VariableOption(selected=True, text="All", value="$__all")),
    ]


def build():
    built = (
        dashboard.Dashboard("Streaming Matcher")
        .uid("streaming-matcher")
        .time("now-15m", "now")
        .refresh("5s")
        .tooltip(DashboardCursorSync.CROSSHAIR)
        .variables(variables())
    )
    ids = count(1)
    rows = {
        "Players": players(),
        "Queues": queues(),
        "Sides": cohorts("side", "side", "side"),
        "Parties": cohorts("party", "size", "party size"),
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
