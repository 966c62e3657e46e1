"""A comparison as tables, for the terminal and the report."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from streaming_matcher.evaluation.comparison import Comparison
from streaming_matcher.evaluation.summary import figures, short
from streaming_matcher.model.format import BACKFILL

LEGEND = (
    "± is half the range over seeds. Window and batch are tuned in hindsight. Every policy is "
    "stopped at the last arrival, and those still waiting are settled optimally, or for teams by "
    "a flush."
)
_ON_BACKFILLS = (
    "Backfills, with their mean wait in seconds and the players whom they got. Each asks with the "
    "roster that it has in the traffic, whomever this policy sent before, and replaces its game's "
    "last if that still waits."
)
_ON_GROUPS = (
    "This pool is in a group. Each policy ran here beside the other pools as they are configured, "
    "so change one pool at a time. A request that is matched elsewhere has not given up: it costs "
    "its wait, and under 'elsewhere' its share of that match. The last two columns show how the "
    "other pools' requests fared."
)
Unit = tuple[float, str] | None  # as in a `Scenario`
_Figures = dict[str, Any]  # of one policy


class Table(NamedTuple):
    caption: str
    headings: list[str]
    rows: list[list[str]]


class Measure(NamedTuple):
    """How the distance of a match is shown."""

    noun: str
    unit: str
    seconds: float  # in one of that unit

    def shown(self, seconds: float | None) -> str:
        return short(None if seconds is None else seconds / self.seconds)


def measure_of(comparison: Comparison, unit: Unit) -> Measure:
    seconds, name = unit or (1.0, "seconds")
    return Measure("gap" if unit and not comparison.has_teams else "distance", name, seconds)


def reference_name(comparison: Comparison) -> str:
    return "best found" if comparison.has_teams or comparison.has_exits() else "optimum"


def parts_of(comparison: Comparison) -> dict[str, str]:
    """The parts of the cost that it has: each one's heading, and its key among the figures."""
    return {
        "distance": "distance",
        **({"choices": "choice_cost"} if comparison.choices else {}),
        **({"roles": "role_cost"} if comparison.roles else {}),
        **({"empty seats": "empty_seat_cost"} if comparison.may_start_short else {}),
        **({"elsewhere": "elsewhere_cost"} if comparison.is_grouped else {}),
        "waiting": "wait",
        "penalty": "penalty",
    }


def tables_of(comparison: Comparison, unit: Unit) -> list[Table]:
    policies, measure = figures(comparison)["policies"], measure_of(comparison, unit)

    def table(caption: str, cells_of: Callable[[_Figures], dict[str, str]]) -> Table:
        rows = [{"policy": name} | cells_of(policy) for name, policy in policies.items()]
        return Table(caption, list(rows[0]), [list(row.values()) for row in rows])

    in_units = f"Waits are in seconds, and a match's {measure.noun} is in {measure.unit}."
    by_cohort = "Mean waits, in seconds."
    if comparison.has_teams:
        in_units += " It is the spread plus the weighted imbalance, not a gap between two players."
        by_cohort += (
            f" Spread and imbalance are means per match, in {measure.unit}. The spread is the sum "
            "of the gaps between its n players, over n − 1. The imbalance is the highest team's "
            "total less the lowest's."
        )
    if comparison.has_backfill:
        in_units += " A backfill counts as a request, and its match as a match."
    tables = [
        table(
            "The mean cost of a request, by part, in seconds.",
            lambda policy: _costs(policy, comparison),
        ),
        table(in_units, lambda policy: _outcomes(policy, measure)),
        table(_ON_GROUPS, _group),
        table(by_cohort, lambda policy: _cohorts(policy, comparison, measure)),
        _roles(policies, comparison.roles),
        table(
            "The share of new matches that started short, and the mean empty seats of a new match.",
            _short_matches,
        ),
        table(_ON_BACKFILLS, _backfills),
        *(
            table(
                f"The numbers that matched players got for the choice {choice!r}, in its own unit.",
                partial(_numbers, choice),
            )
            for choice in comparison.choices_with_numbers()
        ),
    ]
    return [each for each in tables if each.rows and len(each.headings) > 1]


def _costs(policy: _Figures, comparison: Comparison) -> dict[str, str]:
    ratio = "–" if policy["ratio"] is None else f"{policy['ratio']:,.2f}"
    if policy["seeds"] > 1 and policy["ratio"] is not None:
        ratio += f" ±{(policy['ratio_max'] - policy['ratio_min']) / 2:,.2f}"
    parts = parts_of(comparison)
    return {f"÷ {reference_name(comparison)}": ratio} | {
        heading: short(policy[key] / comparison.requests) for heading, key in parts.items()
    }


def _outcomes(policy: _Figures, measure: Measure) -> dict[str, str]:
    waits, distances = policy["wait_percentiles"], policy["distance_percentiles"]
    return {
        "wait\nmean": short(policy["mean_wait"]),
        **{f"wait\n{p}": short(waits[p]) for p in ("p50", "p95", "p99")},
        **{f"{measure.noun}\n{p}": measure.shown(distances[p]) for p in ("p50", "p99")},
        "cleared": f"{policy['cleared_share']:.1%}",
        "gave up": f"{policy['gave_up_share']:.1%}",
    }


def _group(policy: _Figures) -> dict[str, str]:
    if (others := policy.get("other_pools")) is None:
        return {}
    return {
        "matched\nelsewhere": _share(policy["matched_elsewhere_share"]),
        "other pools:\nmean wait": short(others["mean_wait"]),
        "other pools:\ncleared": _share(others["cleared_share"]),
    }


def _roles(policies: dict[str, _Figures], roles: tuple[str, ...]) -> Table:
    """Roles go down the side, since sixteen would not fit across."""
    rows = [
        [role if role.isprintable() else repr(role)]
        + [short(policy["role_waits"][role]) for policy in policies.values()]
        for role in roles
    ]
    caption = "The mean wait of matched players, in seconds, by the role that they got."
    return Table(caption, ["role", *policies], rows)


def _short_matches(policy: _Figures) -> dict[str, str]:
    if (own := policy.get("short_matches")) is None:
        return {}
    return {"started short": _share(own["share"]), "empty seats": short(own["mean_empty_seats"])}


def _backfills(policy: _Figures) -> dict[str, str]:
    if (own := policy.get("backfills")) is None:
        return {}
    return {
        "backfills": f"{own['count']:,}",
        "matched": _share(own["matched_share"]),
        "cleared": _share(own["cleared_share"]),
        "wait": short(own["mean_wait"]),
        "newcomers": f"{own['newcomers']:,.0f}",
    }


def _share(share: float | None) -> str:
    return "–" if share is None else f"{share:.1%}"


def _numbers(choice: str, policy: _Figures) -> dict[str, str]:
    return {key: short(policy["choice_numbers"][choice][key]) for key in ("mean", "p50", "p95")}


def _cohorts(policy: _Figures, comparison: Comparison, measure: Measure) -> dict[str, str]:
    """Nothing for a pool with neither sides nor teams."""
    if not comparison.has_teams:
        return {f"side\n{side}": short(wait) for side, wait in policy["mean_waits"].items()}
    waits = policy["mean_waits"].items()
    cells = {f"party\nof {size}": short(wait) for size, wait in waits if size != BACKFILL}
    for part in ("spread", "imbalance"):
        cells[part] = measure.shown(policy[part] / policy["matches"] if policy["matches"] else None)
    return cells
