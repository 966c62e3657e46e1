"""A comparison as figures, for JSON and for tables."""

from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import numpy as np

from streaming_matcher.evaluation.advice import own_keys, recommended_keys, why_none
from streaming_matcher.evaluation.comparison import Comparison, Result, total_of
from streaming_matcher.evaluation.run import CLEARED, ELSEWHERE, ENDS, GAVE_UP, Ending, Run

_RATIO_DIGITS = 12  # equal costs that were added up in another order differ beyond these


def as_json(pools: Mapping[str, Comparison]) -> dict[str, Any]:
    each = {
        name: figures(pool)
        | {"recommended": recommended_keys(pool), "why_not_recommended": why_none(pool)}
        for name, pool in pools.items()
    }
    return figures(total_of(pools.values())) | {"pools": each}


def figures(comparison: Comparison) -> dict[str, Any]:
    return {
        "requests": comparison.requests,
        "optimum": {
            "cost": comparison.optimum,
            "exact": comparison.is_exact,
        },
        "optimum_is": comparison.kind.value,
        "policies": {
            name: _figures(result, comparison)
            for name, result in sorted(comparison.results.items(), key=lambda item: item[1].cost())
        },
    }


def over(total: float, count: float) -> float | None:
    return total / count if count else None


def mean_of(values: list[float]) -> float | None:
    return fmean(values) if values else None


def _figures(result: Result, comparison: Comparison) -> dict[str, Any]:
    """Totals and counts are means over the seeds. All else is over their runs together."""

    def ratio(cost: float) -> float | None:
        if comparison.optimum:
            return round(cost / comparison.optimum, _RATIO_DIGITS)
        return None if cost else 1.0

    seeds, all_runs = len(result.runs), sum(result.runs, Run())
    costs = [run.cost() for run in result.runs]
    whole = _outcomes(all_runs.endings, all_runs.replaced.total(), seeds)
    cohorts = _by_cohort(all_runs, seeds)
    return {
        "cost": result.cost(),
        "ratio": ratio(result.cost()),
        "ratio_min": ratio(min(costs)),
        "ratio_max": ratio(max(costs)),
        "seeds": seeds,
        "distance": sum(all_runs.distances) / seeds,
        "choice_cost": all_runs.choice_cost / seeds,
        "wait_cost": all_runs.wait_cost / seeds,
        "wait": all_runs.wait_cost / seeds,  # its older name
        "penalty": all_runs.penalty / seeds,
        "spread": all_runs.spread / seeds,
        "imbalance": all_runs.imbalance / seeds,
        "matches": len(all_runs.distances) / seeds,
        "mean_wait": whole["mean_wait"],
        "mean_waits": {name: own["mean_wait"] for name, own in cohorts.items() if own["requests"]},
        "wait_percentiles": _percentiles(all_runs.waits),
        "distance_percentiles": _percentiles(all_runs.distances),
        "mean_gap": mean_of(all_runs.gaps),
        "gap_percentiles": _percentiles(all_runs.gaps),
        "mean_gap_between_teams": mean_of(all_runs.team_gaps),
        "choice_numbers": {
            choice: _numbers(all_runs.numbers.get(choice, []))
            for choice in comparison.choices_with_numbers()
        },
        "cleared_share": whole[CLEARED]["share"],
        "gave_up": all_runs.gave_up / seeds,
        "gave_up_share": whole[GAVE_UP]["share"],
        "outcomes": whole,
        "outcomes_by_cohort": cohorts,
        **_seats(all_runs, seeds, comparison),
        **(_group(all_runs, seeds) if comparison.is_grouped else {}),
        "settings": own_keys(result.settings),
    }


def _by_cohort(run: Run, seeds: int) -> dict[str, dict[str, Any]]:
    endings = defaultdict(list)
    for ending in run.endings:
        endings[ending.cohort].append(ending)
    names = [name for name in {*endings, *run.replaced} if name is not None]
    return {
        name: _outcomes(endings[name], run.replaced[name], seeds)
        for name in sorted(names, key=lambda name: (len(name), name))
    }


def _outcomes(endings: list[Ending], replaced: int, seeds: int) -> dict[str, Any]:
    waits: dict[str, list[float]] = {end: [] for end in ENDS}
    for ending in endings:
        waits[ending.end].append(ending.wait)
    return {
        "requests": len(endings) / seeds,
        "replaced": replaced / seeds,
        "mean_wait": mean_of([ending.wait for ending in endings]),
    } | {
        end: {"share": over(len(own), len(endings)), "mean_wait": mean_of(own)}
        for end, own in waits.items()
    }


def _seats(run: Run, seeds: int, comparison: Comparison) -> dict[str, Any]:
    """The figures for whichever of roles, short matches and backfill the pool has."""
    tally = run.seats
    shown: dict[str, Any] = {}
    if comparison.roles:
        shown["role_cost"] = run.role_cost / seeds
        shown["role_waits"] = {role: tally.mean_wait_as(role) for role in comparison.roles}
    if comparison.may_start_short:
        shown["empty_seat_cost"] = run.empty_cost / seeds
        shown["short_matches"] = {
            "share": over(tally.short_matches, tally.new_matches),
            "empty_seats": tally.empty_seats / seeds,
            "mean_empty_seats": over(tally.empty_seats, tally.new_matches),
        }
    if comparison.has_backfill:
        shown["backfills"] = {
            "count": (tally.backfills + tally.replaced_backfills) // seeds,
            "replaced": tally.replaced_backfills // seeds,
            "matched_share": over(tally.matched_backfills, tally.backfills),
            "cleared_share": over(tally.cleared_backfills, tally.backfills),
            "mean_wait": over(tally.backfill_wait, tally.backfills),
            "newcomers": tally.newcomers / seeds,
        }
    return shown


def _group(run: Run, seeds: int) -> dict[str, Any]:
    others = _outcomes(run.others, 0, seeds)
    return {
        "elsewhere_cost": run.elsewhere_cost / seeds,
        "matched_elsewhere_share": over(run.count(ELSEWHERE), len(run.endings)),
        "other_pools": {
            "mean_wait": others["mean_wait"],
            "cleared_share": others[CLEARED]["share"],
        },
    }


def _numbers(values: list[float]) -> dict[str, float | None]:
    return {"mean": mean_of(values)} | _percentiles(values)


def _percentiles(values: list[float]) -> dict[str, float | None]:
    ranks = 50, 90, 95, 99
    found = np.percentile(values, ranks).tolist() if values else [None] * len(ranks)
    return {f"p{rank}": value for rank, value in zip(ranks, found, strict=True)}
