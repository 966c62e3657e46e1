"""A comparison as tables, for the terminal and the report."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from streaming_matcher.evaluation.comparison import Comparison
from streaming_matcher.evaluation.run import CLEARED, ENDS, GAVE_UP, MATCHED
from streaming_matcher.evaluation.summary import figures
from streaming_matcher.evaluation.wording import percent, printable, reference_name, short
from streaming_matcher.model.format import BACKFILL

_ON_COSTS = (
    "What a request costs, by part: the mean of all that were sent, in seconds. The waiting cost "
    "counts each player, times any wait_weight, so it is not the length of a wait."
)
_ON_RESENDS = (
    " A request that was replaced is in no share or wait: the wait of its last resend counts from "
    "the first."
)
_ON_BACKFILLS = (
    "Backfills, with their mean wait in seconds and the players whom they got. Each asks with the "
    "roster that it has in the traffic, whomever this policy sent before, and replaces its game's "
    "last if that still waits. One that was replaced is not counted."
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
    """How a wait, a gap or a choice's number is shown."""

    noun: str
    unit: str
    seconds: float  # in one of that unit

    def shown(self, seconds: float | None) -> str:
        return short(None if seconds is None else seconds / self.seconds)


def gap_in(unit: Unit) -> Measure:
    seconds, name = unit or (1.0, "seconds of distance")
    return Measure("gap", name, seconds)


def parts_of(comparison: Comparison) -> dict[str, str]:
    """The parts of the cost that it has: each one's heading, and its key among the figures."""
    return {
        "distance": "distance",
        **({"choice": "choice_cost"} if comparison.choices else {}),
        **({"role": "role_cost"} if comparison.roles else {}),
        **({"empty seat": "empty_seat_cost"} if comparison.may_start_short else {}),
        **({"elsewhere": "elsewhere_cost"} if comparison.is_grouped else {}),
        "waiting": "wait_cost",
        "penalty": "penalty",
    }


def tables_of(comparison: Comparison, unit: Unit) -> list[Table]:
    policies, measure = figures(comparison)["policies"], gap_in(unit)

    def table(caption: str, cells_of: Callable[[_Figures], dict[str, str]]) -> Table:
        rows = [{"policy": name} | cells_of(policy) for name, policy in policies.items()]
        return _table_of(caption, rows)

    is_balanced = any(each["mean_gap_between_teams"] is not None for each in policies.values())
    in_units = f"Waits are in seconds, whatever their end. A match's gap is in {measure.unit}"
    in_units += ": the mean between two of its players." if comparison.has_teams else "."
    if is_balanced:
        in_units += " 'Teams apart' is the mean gap between its best and worst team's averages."
    if comparison.has_backfill:
        in_units += " A backfill counts as a request, and its gap is of the pairs with a newcomer."
    if any(policy["outcomes"]["replaced"] for policy in policies.values()):
        in_units += _ON_RESENDS
    tables = [
        table(_ON_COSTS, lambda policy: _costs(policy, comparison)),
        table(in_units, lambda policy: _waits(policy, measure, comparison.has_teams, is_balanced)),
        _ends(policies, comparison.has_teams),
        table(_ON_GROUPS, _group),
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


def _table_of(caption: str, rows: list[dict[str, str]]) -> Table:
    """Each row has its cells under their headings."""
    return Table(caption, list(rows[0]), [list(row.values()) for row in rows])


def _costs(policy: _Figures, comparison: Comparison) -> dict[str, str]:
    ratio = "–" if policy["ratio"] is None else f"{policy['ratio']:,.2f}"
    if policy["seeds"] > 1 and policy["ratio"] is not None:
        ratio += f" ±{(policy['ratio_max'] - policy['ratio_min']) / 2:,.2f}"
    parts = parts_of(comparison)
    return {f"÷ {reference_name(comparison)}": ratio} | {
        f"{heading}\ncost": short(policy[key] / comparison.requests)
        for heading, key in parts.items()
    }


def _waits(policy: _Figures, gap: Measure, has_teams: bool, is_balanced: bool) -> dict[str, str]:
    waits, gaps = policy["wait_percentiles"], policy["gap_percentiles"]
    return {
        "wait\nmean": short(policy["mean_wait"]),
        **{f"wait\n{p}": short(waits[p]) for p in ("p50", "p95", "p99")},
        **({"gap\nmean": gap.shown(policy["mean_gap"])} if has_teams else {}),
        **{f"gap\n{p}": gap.shown(gaps[p]) for p in ("p50", "p99")},
        **({"teams\napart": gap.shown(policy["mean_gap_between_teams"])} if is_balanced else {}),
        "cleared": percent(policy["cleared_share"]),
        "gave up": percent(policy["gave_up_share"]),
    }


def _ends(policies: dict[str, _Figures], has_teams: bool) -> Table:
    """A row for each policy and side, or size of party."""
    wholes = [policy["outcomes"] for policy in policies.values()]
    ends = [
        end
        for end in ENDS
        if end in (MATCHED, CLEARED, GAVE_UP) or any(whole[end]["share"] for whole in wholes)
    ]
    has_resends, rows = any(whole["replaced"] for whole in wholes), []
    for name, policy in policies.items():
        for cohort, own in (policy["outcomes_by_cohort"] or {"": policy["outcomes"]}).items():
            label = f"party of {cohort}" if has_teams and cohort != BACKFILL else printable(cohort)
            row = {"policy": f"{name}: {label}" if label else name}
            row["requests"] = f"{own['requests']:,.0f}"
            row |= {"resends": f"{own['replaced']:,.0f}"} if has_resends else {}
            row |= {"wait\nmean": short(own["mean_wait"])} if label else {}
            for end in ends:
                share, wait = percent(own[end]["share"]), short(own[end]["mean_wait"])
                row[end.replace("_", " ")] = (
                    f"{share}, {wait}\N{NO-BREAK SPACE}s" if own[end]["share"] else share
                )
            rows.append(row)
    caption = "How the waits ended: the share of each end, and the mean wait until it."
    return _table_of(caption, rows)


def _group(policy: _Figures) -> dict[str, str]:
    if (others := policy.get("other_pools")) is None:
        return {}
    return {
        "matched\nelsewhere": percent(policy["matched_elsewhere_share"]),
        "other pools:\nmean wait": short(others["mean_wait"]),
        "other pools:\ncleared": percent(others["cleared_share"]),
    }


def _roles(policies: dict[str, _Figures], roles: tuple[str, ...]) -> Table:
    """Roles go down the side, since sixteen would not fit across."""
    rows = [
        [printable(role)] + [short(policy["role_waits"][role]) for policy in policies.values()]
        for role in roles
    ]
    caption = "The mean wait of matched players, in seconds, by the role that they got."
    return Table(caption, ["role", *policies], rows)


def _short_matches(policy: _Figures) -> dict[str, str]:
    if (own := policy.get("short_matches")) is None:
        return {}
    return {"started short": percent(own["share"]), "empty seats": short(own["mean_empty_seats"])}


def _backfills(policy: _Figures) -> dict[str, str]:
    if (own := policy.get("backfills")) is None:
        return {}
    return {
        "backfills": f"{own['count'] - own['replaced']:,}",
        "matched": percent(own["matched_share"]),
        "cleared": percent(own["cleared_share"]),
        "wait": short(own["mean_wait"]),
        "newcomers": f"{own['newcomers']:,.0f}",
    }


def _numbers(choice: str, policy: _Figures) -> dict[str, str]:
    return {key: short(policy["choice_numbers"][choice][key]) for key in ("mean", "p50", "p95")}
