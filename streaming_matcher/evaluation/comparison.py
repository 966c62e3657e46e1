"""Every policy beside the hindsight optimum."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from statistics import mean

from streaming_matcher.config.pool_settings import (
    POLICY_KEYS,
    PolicyName,
    PolicySettings,
    policies_for,
)
from streaming_matcher.errors import ConfigError
from streaming_matcher.evaluation.reference import Kind, Search, improved, least_sure, solved
from streaming_matcher.evaluation.replaying import replayed
from streaming_matcher.evaluation.run import Run
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.evaluation.tuning import TUNED, tune
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.workloads.scenario import Scenario

AS_CONFIGURED = ", as configured"  # ends the name of a baseline that was not tuned
RANDOM = ("guarded", "stilt-walker")


@dataclass(frozen=True)
class Result:
    settings: PolicySettings | None  # none for a total over pools
    runs: list[Run]  # one for each seed, or just one where chance plays no part

    def cost(self) -> float:
        return mean(run.cost() for run in self.runs)


@dataclass(frozen=True)
class Comparison:
    requests: int
    optimum: float
    kind: Kind  # of that figure
    results: dict[str, Result]
    seed: int = 0  # of each policy's first run
    has_teams: bool = False
    choices: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()
    may_start_short: bool = False
    has_backfill: bool = False
    is_grouped: bool = False

    @property
    def is_exact(self) -> bool:
        return self.kind is Kind.EXACT

    def runs(self) -> list[Run]:
        return [run for result in self.results.values() for run in result.runs]

    def choices_with_numbers(self) -> list[str]:
        return [name for name in self.choices if any(name in run.numbers for run in self.runs())]


def compare(
    scenario: Scenario,
    policies: Collection[PolicyName] = POLICY_KEYS,
    seeds: Sequence[int] = range(5),
    announce: Callable[[str], None] = lambda _: None,
) -> Comparison:
    traffic, recording = scenario.traffic, scenario.recording
    seats, able = traffic.format.seats, policies_for(traffic.format)
    chosen = [policy for policy in policies if policy in able]
    if policies and not chosen:
        raise ConfigError(f"no policy that was named can run this pool; use {', '.join(able)}")

    start = None
    if seats.has_teams:
        announce("improving a schedule in hindsight")
        start = _run(scenario, PolicySettings(policy="adaptive"))
    else:
        announce("solving the hindsight optimum")
    first = solved(traffic) if start is None else improved(*start)
    search = Search(traffic, first, None if start is None else start[0])

    contenders: dict[str, PolicySettings] = {}
    for policy in chosen:
        if policy in TUNED:
            announce(f"tuning {policy}")
            contenders[policy] = tune(traffic, policy, first.cost / len(traffic), recording)
        else:
            contenders[policy] = scenario.settings.model_copy(update={"policy": policy})
    if scenario.settings.policy in TUNED:
        contenders[scenario.settings.policy + AS_CONFIGURED] = scenario.settings

    results = {}
    for name, settings in {**contenders, **scenario.extra_policies}.items():
        announce(f"running {name}")
        results[name] = Result(settings, [])
        for seed in seeds if settings.policy in RANDOM else seeds[:1]:
            seeded = settings.model_copy(update={"seed": seed})
            run, met = start if start and name == "adaptive" else _run(scenario, seeded)
            search.note(run, met)
            results[name].runs.append(run)
    return Comparison(
        len(traffic),
        *search.best(),
        results,
        seeds[0],
        seats.has_teams,
        tuple(traffic.format.choices),
        tuple(seats.roles),
        seats.may_be_short,
        seats.has_backfill,
        traffic.format.group is not None,
    )


def _run(scenario: Scenario, settings: PolicySettings) -> tuple[Run, Traffic]:
    if scenario.recording is None:
        return simulate(scenario.traffic, settings), scenario.traffic
    return replayed(scenario.recording, settings)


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
        least_sure([pool.kind for pool in pools]),
        results,
        first.seed,
        any(pool.has_teams for pool in pools),
        tuple(dict.fromkeys(name for pool in pools for name in pool.choices)),
        tuple(dict.fromkeys(name for pool in pools for name in pool.roles)),
        any(pool.may_start_short for pool in pools),
        any(pool.has_backfill for pool in pools),
        any(pool.is_grouped for pool in pools),
    )
