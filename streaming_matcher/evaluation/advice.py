"""Which policy to recommend, if any, and settings as lines of configuration."""

from typing import Any

from streaming_matcher.config.pool_settings import POLICY_KEYS, PolicySettings
from streaming_matcher.config.spelling import spelt_key, table_of
from streaming_matcher.evaluation.comparison import AS_CONFIGURED, Comparison

# A baseline's settings fit this one stream, and the next may hold a surprise for `adaptive`. So
# they must be clearly cheaper to be recommended.
MARGIN = 1.03
_LEAST_REQUESTS = 100
_ENOUGH_REQUESTS = 500


def favourite(comparison: Comparison) -> str:
    return "guarded" if "guarded" in comparison.results else "adaptive"


def why_none(comparison: Comparison) -> str | None:
    """Why nothing is recommended, if that is so."""
    if (count := _requests(comparison)) < _LEAST_REQUESTS:
        return f"{count} request(s), not counting resends, are too few. It takes {_LEAST_REQUESTS}."
    if not any(run.distances for run in comparison.runs()):
        return "No policy made a match. Look at the pool's limits."
    return None


def recommended(comparison: Comparison) -> str | None:
    """The name of the cheapest result, with a margin for the favourite. None if `why_none`."""

    def price(name: str) -> float:
        return comparison.results[name].cost() * (1 if name == favourite(comparison) else MARGIN)

    names = [name for name in comparison.results if name.removesuffix(AS_CONFIGURED) in POLICY_KEYS]
    return None if why_none(comparison) else min(names, key=price)


def recommended_keys(comparison: Comparison) -> dict[str, Any] | None:
    name = recommended(comparison)
    return None if name is None else own_keys(comparison.results[name].settings)


def configuration_lines(pool: str, comparison: Comparison) -> str:
    if (keys := recommended_keys(comparison)) is None:
        return f"# Nothing for pool {spelt_key(pool)}. {why_none(comparison)}"
    lines = table_of(pool, keys)
    if _requests(comparison) < _ENOUGH_REQUESTS:
        lines += f"\n# Little to go by: under {_ENOUGH_REQUESTS} requests, chance can decide."
    return lines


def own_keys(settings: PolicySettings | None) -> dict[str, Any] | None:
    """The keys that are set, and that the policy reads."""
    if settings is None:
        return None
    given = settings.model_fields_set.intersection(POLICY_KEYS[settings.policy])
    return settings.model_dump(include={"policy", *given})


def _requests(comparison: Comparison) -> int:
    """A faster policy turns more resends into requests of their own, so the fewest count."""
    return min(len(run.endings) for run in comparison.runs())
