"""The report's plots, as SVG. No text in them comes from a user."""

from collections.abc import Callable
from io import StringIO

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from streaming_matcher.evaluation.comparison import Comparison
from streaming_matcher.evaluation.simulation import Run
from streaming_matcher.evaluation.summary import figures
from streaming_matcher.evaluation.tables import Measure, parts_of, reference_name
from streaming_matcher.evaluation.tradeoff import Trial

_COLOURS = {
    "guarded": "#0f766e",
    "adaptive": "#65a30d",
    "stilt-walker": "#c2410c",
    "window": "#2563eb",
    "batch": "#9333ea",
    "greedy": "#a16207",
}
_GREY = "#94a3b8"
_PARTS = {
    "distance": "#2563eb",
    "choice_cost": "#0d9488",
    "role_cost": "#9333ea",
    "empty_seat_cost": "#64748b",
    "elsewhere_cost": "#93c5fd",
    "wait": "#f59e0b",
    "penalty": "#dc2626",
}
_MARK_SIZE = np.array([0.1, 0.06])  # as shares of the plot
_MOST_TIMES_THE_BEST = 4  # one hopeless policy should not flatten the others' bars


def cost_plot(comparison: Comparison) -> str:
    policies = figures(comparison)["policies"]
    axes = _axes("cost of a request, in seconds")
    left = np.zeros(len(policies))
    for part in parts_of(comparison).values():
        colour = _PARTS[part]
        widths = np.array([policy[part] for policy in policies.values()]) / comparison.requests
        axes.barh(list(policies), widths, 0.65, left, color=colour, label=part.replace("_", " "))
        left += widths
    reference = comparison.optimum / comparison.requests
    axes.axvline(reference, color="black", ls="--", label=reference_name(comparison))
    axes.set_xlim(0, min(1.05 * left.max(), _MOST_TIMES_THE_BEST * left.min()) or 1)
    axes.invert_yaxis()
    return _svg(axes)


def share_plot(
    comparison: Comparison, values: Callable[[Run], list[float]], measure: Measure
) -> str:
    axes = _axes(f"{measure.noun}, in {measure.unit}", "share at or under")
    shares = np.linspace(0, 0.99, 100)
    ends = []
    for name, result in comparison.results.items():
        if found := values(result.runs[0]):
            quantiles = np.quantile(found, shares) / measure.seconds
            axes.plot(quantiles, shares, color=_COLOURS.get(name, _GREY), label=name)
            ends.append(quantiles[-1])
    axes.set_xlim(0, float(np.median(ends or [0])) or 1)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _svg(axes)


def numbers_plot(comparison: Comparison, choice: str) -> str:
    measure = Measure("a player's number", "the choice's own unit", 1.0)
    return share_plot(comparison, lambda run: run.numbers.get(choice, []), measure)


def trade_off_plot(curves: dict[str, list[Trial]], measure: Measure, has_unit: bool) -> str:
    """Each point is marked with its `seconds_per_unit`, or with the factor on it."""
    seconds, unit = measure.seconds, measure.unit if has_unit else "seconds as now set"
    axes = _axes("mean wait, in seconds", f"mean {measure.noun}, in {unit}")
    marks = []
    for policy, trials in curves.items():
        points = [(trial.wait, trial.distance / seconds) for trial in trials]
        axes.plot(*zip(*points, strict=True), "o-", color=_COLOURS[policy], label=policy)
        marks += [(c.factor, p, _COLOURS[policy]) for c, p in zip(trials, points, strict=True)]

    room = _MARK_SIZE * np.max([point for _, point, _ in marks], axis=0)
    marked = np.empty((0, 2))
    for factor, point, colour in sorted(marks, key=lambda mark: abs(np.log(mark[0]))):
        if (abs(marked - point) >= room).any(axis=1).all():
            marked = np.vstack([marked, point])
            text = f"{factor * seconds:.3g}" if has_unit else f"×{factor:g}"
            weight = "bold" if factor == 1 else "normal"
            axes.annotate(text, point, (5, 4), textcoords="offset points", c=colour, weight=weight)
    axes.margins(0.1)
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    return _svg(axes)


def _axes(across: str, up: str = "") -> Axes:
    axes = Figure((5, 3.6), layout="constrained").add_subplot(xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _svg(axes: Axes) -> str:
    figure, text = axes.figure, StringIO()
    assert isinstance(figure, Figure)
    if axes.get_legend_handles_labels()[1]:
        figure.legend(loc="outside upper center", ncols=3, frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "fixed"}):
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", metadata=unsigned)
    return text.getvalue()[text.getvalue().index("<svg") :]
