"""Every policy beside the hindsight optimum."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean

from streaming_matcher.config.pool_settings import (
    POLICY_KEYS,
    PolicyName,
    PolicySettings,
    policies_for,
)
from streaming_matcher.errors import ConfigError
from streaming_matcher.evaluation.company import simulate_in, with_exits
from streaming_matcher.evaluation.simulation import Run, simulate
from streaming_matcher.evaluation.tuning import TUNED, tune
from streaming_matcher.optimum.hindsight import hindsight_optimum
from streaming_matcher.optimum.schedule import savings_in_hindsight
from streaming_matcher.optimum.traffic import Traffic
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
    is_grouped: bool = False

    def has_exits(self) -> bool:
        """Then `optimum` takes the other pools' matches as given, though they depend on its own."""
        return any(run.exits for result in self.results.values() for run in result.runs)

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
    traffic, company = scenario.traffic, scenario.company
    seats = traffic.format.seats
    run_with = partial(simulate, traffic) if company is None else partial(simulate_in, company)
    alone, owed = as_configured(scenario)
    if seats.has_teams:
        start = run_with(PolicySettings(policy="adaptive"))
        announce("improving a schedule in hindsight")
        optimum, is_exact = start.cost() - savings_in_hindsight(traffic, start.lobbies), False
    else:
        announce("solving the hindsight optimum")
        solved = hindsight_optimum(alone)
        optimum, is_exact = solved.cost + owed, solved.is_exact and alone is traffic

    able = policies_for(traffic.format)
    contenders: dict[str, PolicySettings] = {}
    chosen = [policy for policy in policies if policy in able]
    if policies and not chosen:
        raise ConfigError(f"no policy that was named can run this pool; use {', '.join(able)}")
    for policy in chosen:
        if policy in TUNED:
            announce(f"tuning {policy}")
            contenders[policy] = tune(alone, policy, optimum / len(traffic), company)
        else:
            contenders[policy] = scenario.settings.model_copy(update={"policy": policy})
    if scenario.settings.policy in TUNED:
        contenders[f"{scenario.settings.policy}, as configured"] = scenario.settings

    results = {}
    for name, settings in {**contenders, **scenario.extra_policies}.items():
        announce(f"running {name}")
        draws = seeds if settings.policy in _RANDOM else seeds[:1]
        runs = [run_with(settings.model_copy(update={"seed": seed})) for seed in draws]
        results[name] = Result(settings, runs)

    # Each run is a real matching too, and can undercut an optimum that is only an upper bound.
    runs = [run for result in results.values() for run in result.runs]
    cheapest = min(runs, key=Run.cost)
    if any(run.exits for run in runs):
        is_exact = False
        if not seats.has_teams:  # the cheapest run had other ways out than the configured one
            alone, owed = with_exits(traffic, cheapest.exits)
            optimum = min(optimum, hindsight_optimum(alone).cost + owed)
    cost = optimum if is_exact else min(optimum, cheapest.cost())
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
        company is not None,
    )


def as_configured(scenario: Scenario) -> tuple[Traffic, float]:
    """As `with_exits`, for the run of its group as it is configured."""
    if (company := scenario.company) is None:
        return scenario.traffic, 0.0
    return with_exits(scenario.traffic, simulate_in(company, company.pools[company.own][1]).exits)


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
        any(pool.is_grouped for pool in pools),
    )
