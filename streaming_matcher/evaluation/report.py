"""The comparison as one HTML file that needs nothing else."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from streaming_matcher.config.pool_settings import PolicySettings, policies_for
from streaming_matcher.config.spelling import assignments, keys_of, plain, table_of
from streaming_matcher.evaluation import advice, plots, wording
from streaming_matcher.evaluation.comparison import AS_CONFIGURED, RANDOM, Comparison
from streaming_matcher.evaluation.tables import Measure, Table, gap_in, parts_of, tables_of
from streaming_matcher.evaluation.tradeoff import Trial, trade_off
from streaming_matcher.evaluation.tuning import TUNED
from streaming_matcher.evaluation.wording import percent, short
from streaming_matcher.workloads.recording import opened
from streaming_matcher.workloads.scenario import Scenario


def html_report(
    title: str, scenarios: Mapping[str, Scenario], pools: Mapping[str, Comparison]
) -> str:
    page = Template(files(__package__).joinpath("report.html").read_text("utf-8"))
    sections = "\n".join(_section(name, scenarios[name], pool) for name, pool in pools.items())
    return page.substitute(title=escape(title), sections=sections)


def _section(name: str, scenario: Scenario, comparison: Comparison) -> str:
    waits = plots.share_plot(comparison, lambda run: run.waits, Measure("wait", "seconds", 1.0))
    gaps = plots.share_plot(comparison, lambda run: run.gaps, gap_in(scenario.unit))
    numbers = "".join(
        f"<div><h3>Numbers for {escape(choice)}</h3>{plots.numbers_plot(comparison, choice)}</div>"
        for choice in comparison.choices_with_numbers()
    )
    return f"""
<h2>Pool {escape(name)}</h2>
<p>{escape(wording.headline(comparison))}</p>
<div class="two">
  <div><h3>Recommended</h3>{_recommendation(name, comparison)}
    <h3>The pool's settings</h3>{_settings(name, scenario)}</div>
  <div><h3>The policies</h3>{_policies(comparison)}</div>
</div>
<h3>How they did</h3>
{"".join(map(_table, tables_of(comparison, scenario.unit)))}
<p class="note">{escape(wording.legend(scenario.recording is not None))}</p>
<div class="two">
  <div><h3>Where the cost goes</h3>{plots.cost_plot(comparison)}</div>
  <div><h3>Waits</h3>{waits}</div>
  <div><h3>Gaps between players</h3>{gaps}</div>{numbers}
</div>
{_trade_off(scenario, comparison)}"""


def _recommendation(pool: str, comparison: Comparison) -> str:
    if why := advice.why_none(comparison):
        return f"<p>Nothing. {escape(why)}</p>"
    note = "The cheapest policy here"
    if (favourite := advice.favourite(comparison)) in comparison.results:
        note += f", or {favourite} if that is within {advice.MARGIN - 1:.0%}, as it needs no tuning"
    note += ". Put these keys into the pool's table, in place of its own."
    lines = advice.configuration_lines(pool, comparison)
    return f'<pre>{escape(lines)}</pre><p class="note">{note}</p>'


def _settings(pool: str, scenario: Scenario) -> str:
    note = "seconds_per_unit is how many seconds of waiting are as bad as one unit of gap."
    if scenario.recording is None:
        keys = _keys_of_a_workload(scenario)
        note += " A built-in workload brings its own space and prices."
    else:
        settings = scenario.recording.settings
        keys = keys_of(settings)
        lifted = [key for key in keys if getattr(opened(settings), key) != getattr(settings, key)]
        lifted = ["a side's drain" if key == "sides" else key for key in lifted]
        note += f" It is judged as open to all, despite {' and '.join(lifted)}." if lifted else ""
    return f'<pre>{escape(table_of(pool, keys))}</pre><p class="note">{note}</p>'


def _keys_of_a_workload(scenario: Scenario) -> dict[str, Any]:
    format = scenario.traffic.format
    seats, sides = format.seats, format.sides.items()
    keys = {
        "space": scenario.unit and {"seconds_per_unit": scenario.unit[0]},
        "penalty": format.terms.penalty < math.inf and format.terms.penalty,
        "sides": {name: {"penalty": s.penalty, "wait_weight": s.wait_weight} for name, s in sides},
        "teams": seats.has_teams and seats.teams,
        "team_size": seats.has_teams and seats.team_size,
        "roles": seats.roles,
        "min_players": seats.may_be_short and seats.min_players,
        "empty_seat_penalty": seats.empty_seat_penalty,
        "choices": {
            name: {key: value for key, value in choice._asdict().items() if value}
            for name, choice in format.choices.items()
        },
    }
    return {key: value for key, value in keys.items() if value}


def _policies(comparison: Comparison) -> str:
    entries = []
    for name, result in comparison.results.items():
        assert result.settings is not None
        keys = advice.own_keys(result.settings) or {}
        lines = "\n".join(assignments(keys))
        code = f"<code>{escape(lines)}</code>" if len(keys) > 1 else ""
        entries.append(f"<dt>{name}</dt><dd>{wording.WHAT_IT_DOES[keys['policy']]}{code}</dd>")
    return f"<dl>{''.join(entries)}</dl>"


def _trade_off(scenario: Scenario, comparison: Comparison) -> str:
    """The section on `seconds_per_unit`, for the learning policy and the configured one."""
    able, configured = policies_for(scenario.traffic.format), scenario.settings.policy
    curves, tables = {}, []
    for policy in dict.fromkeys(["guarded" if "guarded" in able else "adaptive", configured]):
        if policy in able:
            name = policy + AS_CONFIGURED * (policy in TUNED)
            settings = scenario.settings.model_copy(
                update={"policy": policy, "seed": comparison.seed}
            )
            known = comparison.results[name].runs[0] if name in comparison.results else None
            curves[name] = trade_off(scenario, settings, known)
            tables.append(_table(_trials(curves[name], settings, scenario, comparison)))
    plot = plots.trade_off_plot(curves, gap_in(scenario.unit), advice.recommended(comparison))
    return f"""
<h3>Choosing seconds_per_unit</h3>
<p>A larger value buys closer matches with longer waits, or more clears. Each row is a run with that
value for the space, and all other keys as they are. Any max_distance is in seconds, so the gap that
it allows changes too.</p>
<div class="two"><div>{plot}</div><div>{"".join(tables)}</div></div>"""


def _trials(
    trials: list[Trial], settings: PolicySettings, scenario: Scenario, comparison: Comparison
) -> Table:
    gap = gap_in(scenario.unit)
    parts = {
        f"{heading}\ncost": key
        for heading, key in parts_of(comparison).items()
        if key in ("choice_cost", "role_cost", "empty_seat_cost")
    }
    rows = [
        [
            _value_of(trial),
            short(trial.wait),
            gap.shown(trial.gap),
            *(short(getattr(trial, key)) for key in parts.values()),
            percent(trial.cleared_share),
        ]
        for trial in trials
    ]
    caption = f'With policy = "{settings.policy}"'
    caption += f" and seed = {settings.seed}." if settings.policy in RANDOM else "."
    caption += f" The wait is in seconds, and the gap in {gap.unit}"
    caption += "." if scenario.unit else " at the present value."
    caption += " A cost is the mean of a match, in seconds." if parts else ""
    return Table(caption, ["seconds_per_unit", "wait\nmean", "gap\nmean", *parts, "cleared"], rows)


def _value_of(trial: Trial) -> str:
    value = trial.seconds_per_unit
    if isinstance(value, list):
        return f"[{', '.join(map(plain, value))}]"
    return f"× {trial.factor:g}" if value is None else plain(value)


def _table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    rows = "\n".join([row(table.headings, "th"), *(row(cells, "td") for cells in table.rows)])
    return f"""
<p class="note">{escape(table.caption)}</p>
<div class="scrolls" tabindex="0"><table>{rows}</table></div>"""
