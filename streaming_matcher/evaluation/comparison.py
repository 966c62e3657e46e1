"""Every policy beside the hindsight optimum."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from statistics import fmean

from streaming_matcher.config.settings import POLICY_KEYS, PolicyName, PolicySettings
from streaming_matcher.evaluation.simulation import Run, simulate
from streaming_matcher.evaluation.tuning import TUNED, tune
from streaming_matcher.optimum.hindsight import hindsight_optimum
from streaming_matcher.workloads.scenario import Scenario

# A baseline's settings fit this one stream, and the next may hold a surprise for `adaptive`. So
# they must be clearly cheaper to be recommended.
_MARGIN = 1.03
_RANDOM = ("guarded", "stilt-walker")


@dataclass(frozen=True)
class Result:
    settings: PolicySettings | None  # none for a total over pools
    runs: list[Run]  # one for each seed, or just one where chance plays no part

    def cost(self) -> float:
        return fmean(run.cost() for run in self.runs)


@dataclass(frozen=True)
class Comparison:
    requests: int
    optimum: float
    is_exact: bool
    results: dict[str, Result]

    def recommended(self) -> PolicySettings:
        def price(name: str) -> float:
            return self.results[name].cost() * (1 if name == "guarded" else _MARGIN)

        names = [name for name in self.results if name in POLICY_KEYS]
        settings = self.results[min(names, key=price)].settings
        assert settings is not None
        return settings


def compare(
    scenario: Scenario,
    policies: Collection[PolicyName] = POLICY_KEYS,
    seeds: Sequence[int] = range(5),
    announce: Callable[[str], None] = lambda _: None,
) -> Comparison:
    traffic = scenario.traffic
    announce("solving the hindsight optimum")
    optimum = hindsight_optimum(traffic)

    contenders: dict[str, PolicySettings] = {}
    for policy in policies:
        if policy in TUNED:
            announce(f"tuning {policy}")
            contenders[policy] = tune(traffic, policy, optimum.cost / len(traffic))
        else:
            contenders[policy] = scenario.settings.model_copy(update={"policy": policy})
    if scenario.settings.policy in TUNED:
        contenders[f"{scenario.settings.policy}, as configured"] = scenario.settings

    results = {}
    for name, settings in {**contenders, **scenario.extra_policies}.items():
        announce(f"running {name}")
        draws = seeds if settings.policy in _RANDOM else seeds[:1]
        runs = [simulate(traffic, settings.model_copy(update={"seed": seed})) for seed in draws]
        results[name] = Result(settings, runs)

    # Each run is a real matching too, and can undercut an optimum that is only an upper bound.
    cheapest = min(run.cost() for result in results.values() for run in result.runs)
    cost = optimum.cost if optimum.is_exact else min(optimum.cost, cheapest)
    return Comparison(len(traffic), cost, optimum.is_exact, results)


def total_of(pools: Collection[Comparison]) -> Comparison:
    first, *others = pools
    if not others:
        return first
    results: dict[str, Result] = {}
    for name in first.results:
        if name in POLICY_KEYS:
            by_seed = zip(*(pool.results[name].runs for pool in pools), strict=True)
            results[name] = Result(None, [sum(runs, Run()) for runs in by_seed])
    return Comparison(
        sum(pool.requests for pool in pools),
        sum(pool.optimum for pool in pools),
        all(pool.is_exact for pool in pools),
        results,
    )
