"""The report's plots, as SVG. No text in them comes from a user."""

from collections.abc import Callable
from io import StringIO
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from streaming_matcher.config.spelling import plain
from streaming_matcher.evaluation.advice import recommended
from streaming_matcher.evaluation.comparison import Comparison
from streaming_matcher.evaluation.run import Run
from streaming_matcher.evaluation.summary import figures
from streaming_matcher.evaluation.tables import Measure, parts_of
from streaming_matcher.evaluation.tradeoff import Trial
from streaming_matcher.evaluation.wording import reference_name, short

_COLOURS = {
    "guarded": "#0f766e",
    "adaptive": "#65a30d",
    "stilt-walker": "#c2410c",
    "window": "#2563eb",
    "batch": "#9333ea",
    "greedy": "#ca8a04",
    "immediate": "#db2777",
}
_GREY = "#64748b"
_PARTS = {
    "distance": "#2563eb",
    "choice_cost": "#0d9488",
    "role_cost": "#9333ea",
    "empty_seat_cost": "#64748b",
    "elsewhere_cost": "#93c5fd",
    "wait_cost": "#f59e0b",
    "penalty": "#dc2626",
}
_MARK_SIZE = np.array([0.1, 0.06])  # as shares of the plot
_MOST_TIMES_THE_BEST = 4  # one hopeless policy should not flatten the others' bars


def cost_plot(comparison: Comparison) -> str:
    policies = figures(comparison)["policies"]
    axes = _axes("cost of a request, in seconds")
    left = np.zeros(len(policies))
    for name, part in parts_of(comparison).items():
        widths = np.array([policy[part] for policy in policies.values()]) / comparison.requests
        axes.barh(list(policies), widths, 0.65, left, color=_PARTS[part], label=f"{name} cost")
        left += widths
    reference = comparison.optimum / comparison.requests
    axes.axvline(reference, color="black", ls="--", label=reference_name(comparison))
    most = min(1.05 * left.max(), _MOST_TIMES_THE_BEST * left.min()) or 1
    for row in np.flatnonzero(left > most).tolist():
        axes.text(most, row, f"{short(left[row])} → ", c="white", ha="right", va="center")
    axes.set_xlim(0, most)
    axes.invert_yaxis()
    return _svg(axes)


def share_plot(
    comparison: Comparison, values: Callable[[Run], list[float]], measure: Measure
) -> str:
    axes = _axes(f"{measure.noun}, in {measure.unit}", "share at or under")
    shares, best = np.linspace(0, 0.99, 100), recommended(comparison)
    ends = {}
    for name, result in comparison.results.items():
        if found := [value for run in result.runs for value in values(run)]:
            quantiles = np.quantile(found, shares) / measure.seconds
            axes.plot(quantiles, shares, **_style(name, best))
            ends[name] = float(quantiles[-1])
    most = max(float(np.median([*ends.values()] or [0])), ends.get(best or "", 0)) or 1
    axes.set_xlim(-0.01 * most, 1.02 * most)  # so that no curve lies under the frame
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _svg(axes)


def numbers_plot(comparison: Comparison, choice: str) -> str:
    measure = Measure("a player's number", "the choice's own unit", 1.0)
    return share_plot(comparison, lambda run: run.numbers.get(choice, []), measure)


def trade_off_plot(curves: dict[str, list[Trial]], gap: Measure, best: str | None) -> str:
    """Each point is marked with its `seconds_per_unit`, or with the factor on it."""
    axes = _axes("mean wait, in seconds", f"mean gap, in {gap.unit}")
    axes.yaxis.set_major_formatter(FuncFormatter(_tick))
    marks = []
    for policy, trials in curves.items():
        style = _style(policy, best)
        points = {
            at: (trial.wait, trial.gap / gap.seconds)
            for at, trial in enumerate(trials)
            if trial.wait is not None and trial.gap is not None
        }
        axes.plot(*np.reshape([*points.values()], (-1, 2)).T, marker="o", **style)
        marks += [(trials[at], point, style["color"]) for at, point in points.items()]

    most = np.max([(0, 0), *(point for _, point, _ in marks)], axis=0)
    room, marked = _MARK_SIZE * most, np.empty((0, 2))
    for trial, point, colour in sorted(marks, key=lambda mark: abs(np.log(mark[0].factor))):
        if (abs(marked - point) > room).any(axis=1).all():
            marked, value = np.vstack([marked, point]), trial.seconds_per_unit
            text = plain(value) if isinstance(value, float) else f"×{trial.factor:g}"
            weight = "bold" if trial.factor == 1 else "normal"
            axes.annotate(text, point, (5, 4), textcoords="offset points", c=colour, weight=weight)
    axes.set_xlim(0, 1.15 * most[0] or 1)
    axes.set_ylim(0, 1.15 * most[1] or 1)
    return _svg(axes)


def _style(name: str, best: str | None) -> dict[str, Any]:
    """The recommended one lies on top, and is narrow enough to show a twin beneath it."""
    if name == best:
        return {"label": f"{name} (recommended)", "color": "black", "lw": 1.5, "zorder": 3}
    return {"label": name, "color": _COLOURS.get(name, _GREY), "lw": 3.5, "alpha": 0.55}


def _tick(value: float, _: object) -> str:
    return f"{value:,.0f}" if value >= 1000 else plain(round(value, 12))


def _axes(across: str, up: str = "") -> Axes:
    axes = Figure((5, 3.8), layout="constrained").add_subplot(xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(_tick))
    return axes


def _svg(axes: Axes) -> str:
    figure, text = axes.figure, StringIO()
    assert isinstance(figure, Figure)
    if labels := axes.get_legend_handles_labels()[1]:
        columns = 2 if max(map(len, labels)) > 23 else 3
        figure.legend(
            loc="outside upper center", ncols=columns, frameon=False, fontsize=9, columnspacing=1
        )
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "fixed"}):
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", metadata=unsigned)
    return text.getvalue()[text.getvalue().index("<svg") :]
