"""A comparison as figures: for JSON and for tables, and as lines of configuration."""

import re
from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import numpy as np
import orjson

from streaming_matcher.config.pool_settings import POLICY_KEYS, PolicySettings
from streaming_matcher.evaluation.comparison import Comparison, Result, total_of
from streaming_matcher.evaluation.seat_tally import SeatTally
from streaming_matcher.evaluation.simulation import Run

_ENOUGH_REQUESTS = 500


def as_json(pools: Mapping[str, Comparison]) -> dict[str, Any]:
    each = {
        name: figures(pool) | {"recommended": _own_keys(pool.recommended())}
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
        "optimum_is": _kind(comparison),
        "policies": {
            name: _figures(result, comparison)
            for name, result in sorted(comparison.results.items(), key=lambda item: item[1].cost())
        },
    }


def headline(comparison: Comparison) -> str:
    is_optimum = not (comparison.has_teams or comparison.has_exits())
    title = "Hindsight optimum" if is_optimum else "Reference from hindsight"
    each = short(comparison.optimum / comparison.requests)
    return (
        f"{comparison.requests:,} request(s). {title}: {comparison.optimum:,.2f} s, "
        f"or {each} s a request ({_kind(comparison)})."
    )


def configuration_lines(pool: str, comparison: Comparison) -> str:
    key = pool if re.fullmatch(r"[A-Za-z0-9_-]+", pool) else _toml(pool)
    settings = _own_keys(comparison.recommended())
    lines = [f"[pools.{key}]", *(f"{k} = {_toml(v)}" for k, v in settings.items())]
    if comparison.requests < _ENOUGH_REQUESTS:
        lines.append(f"# Little to go by: under {_ENOUGH_REQUESTS} requests, chance can decide.")
    return "\n".join(lines)


def _toml(value: object) -> str:
    """JSON spells a string, a number and a boolean as TOML does."""
    return orjson.dumps(value).decode()


def _kind(comparison: Comparison) -> str:
    if comparison.has_teams:
        return "the best schedule found, so the optimum is lower"
    if comparison.has_exits():
        return "the best schedule found, with the other pools' matches as they fell"
    return "exact" if comparison.is_exact else "a close upper bound"


def _mean_waits(runs: list[Run]) -> dict[str, float]:
    waits = defaultdict(list)
    for run in runs:
        for cohort, wait in zip(run.cohorts, run.waits, strict=True):
            if cohort is not None:
                waits[cohort].append(wait)
    return {cohort: fmean(waits[cohort]) for cohort in sorted(waits, key=lambda g: (len(g), g))}


def _figures(result: Result, comparison: Comparison) -> dict[str, Any]:
    def ratio(cost: float) -> float | None:
        if comparison.optimum:
            return cost / comparison.optimum
        return None if cost else 1.0

    runs = result.runs
    costs = [run.cost() for run in runs]
    return {
        "cost": fmean(costs),
        "ratio": ratio(fmean(costs)),
        "ratio_min": ratio(min(costs)),
        "ratio_max": ratio(max(costs)),
        "seeds": len(runs),
        "distance": fmean(sum(run.distances) for run in runs),
        "choice_cost": fmean(run.choice_cost for run in runs),
        "wait": fmean(run.wait_cost for run in runs),
        "penalty": fmean(run.penalty for run in runs),
        "spread": fmean(run.spread for run in runs),
        "imbalance": fmean(run.imbalance for run in runs),
        "matches": fmean(len(run.distances) for run in runs),
        "mean_wait": fmean(fmean(run.waits) for run in runs),
        "mean_waits": _mean_waits(runs),
        "wait_percentiles": _percentiles([run.waits for run in runs]),
        "distance_percentiles": _percentiles([run.distances for run in runs]),
        "choice_numbers": {
            choice: _numbers([run.numbers.get(choice, []) for run in runs])
            for choice in comparison.choices_with_numbers()
        },
        "cleared_share": fmean(run.cleared for run in runs) / comparison.requests,
        "gave_up": fmean(run.gave_up for run in runs),
        "gave_up_share": fmean(run.gave_up for run in runs) / comparison.requests,
        **_seats(runs, comparison),
        **(_group(runs, comparison.requests) if comparison.is_grouped else {}),
        "settings": result.settings and _own_keys(result.settings),
    }


def _seats(runs: list[Run], comparison: Comparison) -> dict[str, Any]:
    """Only what the pool has."""
    tally = sum((run.seats for run in runs), SeatTally())
    shown: dict[str, Any] = {}
    if comparison.roles:
        shown["role_cost"] = fmean(run.role_cost for run in runs)
        shown["role_waits"] = {role: tally.mean_wait_as(role) for role in comparison.roles}
    if comparison.may_start_short:
        shown["empty_seat_cost"] = fmean(run.empty_cost for run in runs)
        shown["short_matches"] = {
            "share": _over(tally.short_matches, tally.new_matches),
            "empty_seats": tally.empty_seats / len(runs),
            "mean_empty_seats": _over(tally.empty_seats, tally.new_matches),
        }
    if comparison.has_backfill:
        shown["backfills"] = {
            "count": tally.backfills // len(runs),
            "matched_share": _over(tally.matched_backfills, tally.backfills),
            "cleared_share": _over(tally.cleared_backfills, tally.backfills),
            "mean_wait": _over(tally.backfill_wait, tally.backfills),
            "newcomers": tally.newcomers / len(runs),
        }
    return shown


def _group(runs: list[Run], requests: int) -> dict[str, Any]:
    others = sum(len(run.others_waits) for run in runs)
    return {
        "elsewhere_cost": fmean(run.elsewhere_cost() for run in runs),
        "matched_elsewhere_share": fmean(len(run.exits) for run in runs) / requests,
        "other_pools": {
            "mean_wait": _over(sum(sum(run.others_waits) for run in runs), others),
            "cleared_share": _over(sum(run.others_cleared for run in runs), others),
        },
    }


def _over(total: float, count: int) -> float | None:
    return total / count if count else None


def _numbers(runs: list[list[float]]) -> dict[str, float | None]:
    values = np.concatenate(runs)
    return {"mean": float(values.mean()) if values.size else None} | _percentiles(runs)


def _percentiles(runs: list[list[float]]) -> dict[str, float | None]:
    values = np.concatenate(runs)
    return {
        f"p{p}": float(np.percentile(values, p)) if values.size else None for p in (50, 90, 95, 99)
    }


def _own_keys(settings: PolicySettings) -> dict[str, Any]:
    given = settings.model_fields_set.intersection(POLICY_KEYS[settings.policy])
    return settings.model_dump(include={"policy", *given})


def short(number: float | None) -> str:
    if number is None:
        return "–"
    if 1e-4 < number < 0.01:
        return f"{number:.1g}"
    return f"{number:,.{0 if number >= 100 else 1 if number >= 10 else 2}f}"
