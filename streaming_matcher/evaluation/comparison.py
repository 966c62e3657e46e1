"""Every policy beside the hindsight optimum."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from statistics import fmean

from streaming_matcher.config.pool_settings import (
    POLICY_KEYS,
    PolicyName,
    PolicySettings,
    policies_for,
)
from streaming_matcher.errors import ConfigError
from streaming_matcher.evaluation.simulation import Run, simulate
from streaming_matcher.evaluation.tuning import TUNED, tune
from streaming_matcher.optimum.hindsight import hindsight_optimum
from streaming_matcher.optimum.schedule import savings_in_hindsight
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
    has_teams: bool = False  # then `optimum` is only the best schedule that was found
    choices: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()
    may_start_short: bool = False
    has_backfill: bool = False

    def choices_with_numbers(self) -> list[str]:
        runs = [run for result in self.results.values() for run in result.runs]
        return [name for name in self.choices if any(name in run.numbers for run in runs)]

    def recommended(self) -> PolicySettings:
        favourite = "guarded" if "guarded" in self.results else "adaptive"

        def price(name: str) -> float:
            return self.results[name].cost() * (1 if name == favourite else _MARGIN)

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
    seats = traffic.format.seats
    if seats.has_teams:
        start = simulate(traffic, PolicySettings(policy="adaptive"))
        announce("improving a schedule in hindsight")
        optimum, is_exact = start.cost() - savings_in_hindsight(traffic, start.lobbies), False
    else:
        announce("solving the hindsight optimum")
        solved = hindsight_optimum(traffic)
        optimum, is_exact = solved.cost, solved.is_exact

    able = policies_for(traffic.format)
    contenders: dict[str, PolicySettings] = {}
    chosen = [policy for policy in policies if policy in able]
    if policies and not chosen:
        raise ConfigError(f"no policy that was named can run this pool; use {', '.join(able)}")
    for policy in chosen:
        if policy in TUNED:
            announce(f"tuning {policy}")
            contenders[policy] = tune(traffic, policy, optimum / len(traffic))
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
    cost = optimum if is_exact else min(optimum, cheapest)
    return Comparison(
        len(traffic),
        cost,
        is_exact,
        results,
        seats.has_teams,
        tuple(traffic.format.choices),
        tuple(seats.roles),
        seats.may_be_short,
        seats.has_backfill,
    )


def total_of(pools: Collection[Comparison]) -> Comparison:
    first, *others = pools
    if not others:
        return first
    results: dict[str, Result] = {}
    for name in first.results:
        if name in POLICY_KEYS and all(name in pool.results for pool in others):
            by_seed = zip(*(pool.results[name].runs for pool in pools), strict=True)
            results[name] = Result(None, [sum(runs, Run()) for runs in by_seed])
    return Comparison(
        sum(pool.requests for pool in pools),
        sum(pool.optimum for pool in pools),
        all(pool.is_exact for pool in pools),
        results,
        any(pool.has_teams for pool in pools),
        tuple(dict.fromkeys(name for pool in pools for name in pool.choices)),
        tuple(dict.fromkeys(name for pool in pools for name in pool.roles)),
        any(pool.may_start_short for pool in pools),
        any(pool.has_backfill for pool in pools),
    )
