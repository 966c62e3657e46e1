"""The comparison as one HTML file that needs nothing else."""

from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template

from streaming_matcher.config.pool_settings import PolicyName, policies_for
from streaming_matcher.evaluation import plots, summary
from streaming_matcher.evaluation.comparison import Comparison, as_configured
from streaming_matcher.evaluation.tables import (
    LEGEND,
    Measure,
    Table,
    measure_of,
    parts_of,
    tables_of,
)
from streaming_matcher.evaluation.tradeoff import Trial, trade_off
from streaming_matcher.workloads.scenario import Scenario

_ON_CHOICES = (
    " The cost of choices is the price of the options that the matches took.",
    " Only the space's value changes, and each choice keeps its own.",
)
_ON_GROUPS = (
    " Here a request is matched elsewhere only if and when the configured run did that, and one "
    "that it matched on arrival is left out. So these figures are rough."
)


def html_report(
    title: str, scenarios: Mapping[str, Scenario], pools: Mapping[str, Comparison]
) -> str:
    page = Template(files(__package__).joinpath("report.html").read_text("utf-8"))
    sections = "\n".join(_section(name, scenarios[name], pool) for name, pool in pools.items())
    return page.substitute(title=escape(title), sections=sections)


def _section(name: str, scenario: Scenario, comparison: Comparison) -> str:
    able = policies_for(scenario.traffic.format)
    main: PolicyName = "guarded" if "guarded" in able else "adaptive"
    traffic = as_configured(scenario)[0] or scenario.traffic
    curves: dict[str, list[Trial]] = {
        policy: trade_off(
            traffic, scenario.settings.model_copy(update={"policy": policy, "seed": 0})
        )
        for policy in (main, "stilt-walker")  # they need no tuning for each point
        if policy in able
    }
    measure, has_unit = measure_of(comparison, scenario.unit), scenario.unit is not None
    waits = plots.share_plot(comparison, lambda run: run.waits, Measure("wait", "seconds", 1.0))
    distances = plots.share_plot(comparison, lambda run: run.distances, measure)
    numbers = "".join(
        f"<div><h3>Numbers for {escape(choice)}</h3>{plots.numbers_plot(comparison, choice)}</div>"
        for choice in comparison.choices_with_numbers()
    )
    trials = _trials(curves[main], measure, has_unit, comparison)
    on_options, on_their_units = _ON_CHOICES if comparison.choices else ("", "")
    if comparison.roles or comparison.may_start_short:
        on_their_units += " The price of a role or of an empty seat stays as it is."
    if comparison.has_exits():
        on_their_units += _ON_GROUPS
    return f"""
<h2>Pool {escape(name)}</h2>
<p>{summary.headline(comparison)}</p>
{"".join(map(_table, tables_of(comparison, scenario.unit)))}
<p class="note">{LEGEND}{on_options}</p>
<div class="two">
  <div><h3>Where the cost goes</h3>{plots.cost_plot(comparison)}</div>
  <div><h3>Recommended</h3><pre>{escape(summary.configuration_lines(name, comparison))}</pre>
    <p class="note">The cheapest policy here. In a near tie {main} wins, as it needs no tuning.</p>
  </div>
  <div><h3>Waits</h3>{waits}</div>
  <div><h3>{measure.noun.capitalize()}s</h3>{distances}</div>{numbers}
  <div><h3>Choosing seconds_per_unit</h3>{plots.trade_off_plot(curves, measure, has_unit)}</div>
  <div><h3>The same choices for {main}</h3>{_table(trials)}
    <p class="note">A larger value buys closer matches with longer waits. The penalty stays as it
    is, and max_distance keeps its meaning in the space's own unit.{on_their_units}</p>
  </div>
</div>"""


def _trials(trials: list[Trial], measure: Measure, has_unit: bool, comparison: Comparison) -> Table:
    parts = {
        heading: key
        for heading, key in parts_of(comparison).items()
        if key in ("choice_cost", "role_cost", "empty_seat_cost")
    }
    rows = [
        [
            f"{trial.factor * measure.seconds:.3g}" if has_unit else f"× {trial.factor:g}",
            summary.short(trial.wait),
            measure.shown(trial.distance),
            *(summary.short(getattr(trial, key)) for key in parts.values()),
            f"{trial.cleared_share:.1%}",
        ]
        for trial in trials
    ]
    caption = f"Means: the wait in seconds, the {measure.noun} in {measure.unit}"
    caption += f", and a match's cost of {' and of '.join(parts)} in seconds." if parts else "."
    return Table(caption, ["seconds_per_unit", "wait", measure.noun, *parts, "cleared"], rows)


def _table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    rows = "\n".join([row(table.headings, "th"), *(row(cells, "td") for cells in table.rows)])
    return f"""
<p class="note">{escape(table.caption)}</p>
<div class="scrolls" tabindex="0"><table>{rows}</table></div>"""
