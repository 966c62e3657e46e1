"""The comparison as one HTML file that needs nothing else."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template

from streaming_matcher.config.pool_settings import PolicyName, policies_for
from streaming_matcher.evaluation import plots, summary
from streaming_matcher.evaluation.comparison import Comparison
from streaming_matcher.evaluation.tradeoff import Trial, trade_off
from streaming_matcher.workloads.scenario import Scenario


def html_report(
    title: str, scenarios: Mapping[str, Scenario], pools: Mapping[str, Comparison]
) -> str:
    page = Template(files(__package__).joinpath("report.html").read_text("utf-8"))
    sections = "\n".join(_section(name, scenarios[name], pool) for name, pool in pools.items())
    return page.substitute(title=escape(title), sections=sections)


def _section(name: str, scenario: Scenario, comparison: Comparison) -> str:
    able = policies_for(scenario.traffic.format)
    main: PolicyName = "guarded" if "guarded" in able else "adaptive"
    curves: dict[str, list[Trial]] = {
        policy: trade_off(
            scenario.traffic, scenario.settings.model_copy(update={"policy": policy, "seed": 0})
        )
        for policy in (main, "stilt-walker")  # they need no tuning for each point
        if policy in able
    }
    groups = summary.cohort_rows(comparison)
    return f"""
<h2>Pool {escape(name)}</h2>
<p>{summary.headline(comparison)}</p>
{_table(summary.HEADINGS, summary.table_rows(comparison))}
{_table(groups[0], groups[1:]) if groups else ""}
<p class="note">{summary.LEGEND}</p>
<div class="two">
  <div><h3>Where the cost goes</h3>{plots.cost_plot(comparison)}</div>
  <div><h3>Recommended</h3><pre>{escape(summary.configuration_lines(name, comparison))}</pre>
    <p class="note">The cheapest policy here. In a near tie {main} wins, as it needs no tuning.</p>
  </div>
  <div><h3>Waits</h3>{plots.share_plot(comparison, lambda run: run.waits, "seconds")}</div>
  <div><h3>Distances</h3>{plots.share_plot(comparison, lambda run: run.distances, "seconds")}</div>
  <div><h3>Choosing seconds_per_unit</h3>{plots.trade_off_plot(curves, scenario.unit)}</div>
  <div><h3>The same choices for {main}</h3>{_trials(curves[main], scenario.unit)}
    <p class="note">A larger value buys closer matches with longer waits. The penalty stays as it
    is, and max_distance keeps its meaning in the space's own unit.</p>
  </div>
</div>"""


def _trials(trials: list[Trial], unit: tuple[float, str] | None) -> str:
    seconds, name = unit or (1.0, "s")
    rows = [
        [
            f"{trial.factor * seconds:.3g}" if unit else f"× {trial.factor:g}",
            f"{trial.wait:.3g} s",
            f"{trial.distance / seconds:.3g} {name}",
            f"{trial.cleared_share:.1%}",
        ]
        for trial in trials
    ]
    return _table(("seconds_per_unit", "mean wait", "mean distance", "cleared"), rows)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "\n".join(["<table>", row(headings, "th"), *(row(r, "td") for r in rows), "</table>"])
