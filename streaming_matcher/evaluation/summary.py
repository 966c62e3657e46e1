"""A comparison as figures: for JSON, for a table, and as lines of configuration."""

import re
from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import numpy as np
import orjson

from streaming_matcher.config.pool_settings import POLICY_KEYS, PolicySettings
from streaming_matcher.evaluation.comparison import Comparison, Result, total_of
from streaming_matcher.evaluation.simulation import Run

_ENOUGH_REQUESTS = 500
HEADINGS = (
    "policy",
    "÷ optimum",
    "distance",
    "wait",
    "penalty",
    "wait\np50",
    "wait\np99",
    "distance\np50",
    "distance\np99",
    "cleared",
)
LEGEND = (
    "All in seconds. Distance, wait and penalty are means per request, and add up to its cost. "
    "± is half the range over seeds. Window and batch are tuned in hindsight. Every policy is "
    "stopped at the last arrival, and those still waiting are settled optimally, or for teams by "
    "a flush."
)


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
    title = "Reference from hindsight" if comparison.has_teams else "Hindsight optimum"
    each = _short(comparison.optimum / comparison.requests)
    return (
        f"{comparison.requests:,} request(s). {title}: {comparison.optimum:,.2f} s, "
        f"or {each} s a request ({_kind(comparison)})."
    )


def table_rows(comparison: Comparison) -> list[list[str]]:
    rows = []
    for name, policy in figures(comparison)["policies"].items():
        ratio = "–" if policy["ratio"] is None else f"{policy['ratio']:,.2f}"
        if policy["seeds"] > 1 and policy["ratio"] is not None:
            ratio += f" ±{(policy['ratio_max'] - policy['ratio_min']) / 2:,.2f}"
        seconds = [policy[part] / comparison.requests for part in ("distance", "wait", "penalty")]
        for spread in (policy["wait_percentiles"], policy["distance_percentiles"]):
            seconds += (spread["p50"], spread["p99"])
        rows.append([name, ratio, *map(_short, seconds), f"{policy['cleared_share']:.1%}"])
    return rows


def cohort_rows(comparison: Comparison) -> list[list[str]]:
    """A second table, headings first, for a pool with sides or teams. Otherwise empty."""
    rows = []
    for name, policy in figures(comparison)["policies"].items():
        cells = {"policy": name}
        if comparison.has_teams:
            cells |= {
                part: _short(policy[part] / comparison.requests) for part in ("spread", "imbalance")
            }
        for cohort, wait in policy["mean_waits"].items():
            cells[f"mean wait,\n{'party of ' if comparison.has_teams else ''}{cohort}"] = _short(
                wait
            )
        rows.append(cells)
    return [list(rows[0]), *(list(row.values()) for row in rows)] if len(rows[0]) > 1 else []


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
        "wait": fmean(run.wait_cost for run in runs),
        "penalty": fmean(run.penalty for run in runs),
        "spread": fmean(run.spread for run in runs),
        "imbalance": fmean(run.imbalance for run in runs),
        "mean_waits": _mean_waits(runs),
        "wait_percentiles": _percentiles([run.waits for run in runs]),
        "distance_percentiles": _percentiles([run.distances for run in runs]),
        "cleared_share": fmean(run.cleared for run in runs) / comparison.requests,
        "settings": result.settings and _own_keys(result.settings),
    }


def _percentiles(runs: list[list[float]]) -> dict[str, float | None]:
    values = np.concatenate(runs)
    return {f"p{p}": float(np.percentile(values, p)) if values.size else None for p in (50, 90, 99)}


def _own_keys(settings: PolicySettings) -> dict[str, Any]:
    given = settings.model_fields_set.intersection(POLICY_KEYS[settings.policy])
    return settings.model_dump(include={"policy", *given})


def _short(seconds: float | None) -> str:
    if seconds is None:
        return "–"
    if 1e-4 < seconds < 0.01:
        return f"{seconds:.1g}"
    return f"{seconds:,.{0 if seconds >= 100 else 1 if seconds >= 10 else 2}f}"
