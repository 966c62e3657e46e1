"""The built-in workloads, by name."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from numpy.random import default_rng

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.workloads import hostile, ordinary, surprising, two_sided
from streaming_matcher.workloads.choices import with_pings
from streaming_matcher.workloads.scenario import Scenario
from streaming_matcher.workloads.seats import in_roles, starting_short
from streaming_matcher.workloads.teams import Make, in_teams

_RATINGS = 0.1, "rating points"


@dataclass(frozen=True)
class Workload:
    description: str
    make: Make
    requests: int = 20_000
    rate: float = 10.0
    unit: tuple[float, str] | None = None  # its seconds, and its name
    extra_policies: Mapping[str, PolicySettings] = field(default_factory=dict)

    def scenario(self, requests: int | None, rate: float | None, seed: int) -> Scenario:
        traffic = self.make(requests or self.requests, rate or self.rate, default_rng(seed))
        return Scenario(traffic, PolicySettings(), self.unit, self.extra_policies)


ORDINARY = {
    "steady": Workload("ratings N(1500, 300) at a constant rate", ordinary.steady, unit=_RATINGS),
    "daily": Workload(
        "one day of ratings, a hundred times as busy at its peak",
        ordinary.daily,
        rate=20_000 / 86_400,
        unit=_RATINGS,
    ),
    "bursts": Workload(
        "ratings at fifty times the rate for 20 s in every 600",
        ordinary.bursts,
        rate=2.0,
        unit=_RATINGS,
    ),
    "two-clusters": Workload(
        "a crowd, and one expert in twenty", ordinary.two_clusters, unit=_RATINGS
    ),
    "city": Workload("riders in a city, at 60 s a km", ordinary.city, rate=1.0, unit=(60.0, "km")),
    "rating-region": Workload("ratings in five regions of unequal size", ordinary.rating_region),
}
SURPRISING = {
    "crowds": Workload(
        "a crowd of 200 after every quiet spell", surprising.crowds, 4200, 100.0, _RATINGS
    ),
    "rounds": Workload(
        "a tournament whose rounds end together", surprising.rounds, 4000, 5.0, _RATINGS
    ),
    "friends": Workload(
        "friends who come seconds apart to a quiet pool", surprising.friends, 2000, 0.01, _RATINGS
    ),
    "drift": Workload("a population whose ratings climb", surprising.drift, unit=_RATINGS),
}
TWO_SIDED = {
    name: Workload(description, make, 6000, 1.0, (60.0, "km"))
    for name, description, make in (
        ("rides-even", "as many drivers as riders, all over a town", two_sided.even),
        ("rides-rush", "first drivers are scarce, and then riders", two_sided.rush),
        ("rides-apart", "riders in the centre, and drivers all over", two_sided.apart),
        ("rides-weighted", "spare drivers, whose waiting costs less", two_sided.weighted),
    )
}
# Each is named like 5v5-steady.
TEAMS = {
    f"{size}v{size}-{name}": replace(
        base, make=in_teams(base.make, 2, size), requests=4000, rate=rate
    )
    for size in (2, 3, 5)
    for name, base, rate in (
        ("steady", ORDINARY["steady"], 2.0),
        ("daily", ORDINARY["daily"], 0.5),
        *((name, base, base.rate) for name, base in SURPRISING.items()),
    )
}
PINGS = {
    f"{name}-pings": replace(
        base,
        description=f"{who} with pings to nine hosts",
        make=with_pings(base.make),
        requests=4000,
        rate=2.0,
    )
    for name, who, base in (
        ("duel", "ratings", ORDINARY["steady"]),
        ("5v5", "players and parties", TEAMS["5v5-steady"]),
    )
}
SEATS = {
    name: Workload(description, make, 3000, rate, _RATINGS)
    for name, description, make, rate in (
        (
            "5v5-roles",
            "five roles, with a second choice at 15 s",
            in_roles(in_teams(ordinary.steady, 2, 5)),
            2.0,
        ),
        (
            "co-op-night",
            "a team of two to four, in a quiet pool",
            starting_short(in_teams(ordinary.steady, 1, 4), 2, 30.0),
            0.05,
        ),
        (
            "4v4-bots",
            "4v4 with pings, and up to four seats left to bots",
            starting_short(with_pings(in_teams(ordinary.steady, 2, 4)), 4, 30.0),
            0.5,
        ),
    )
}
HOSTILE = {
    "adversary": Workload(
        "the paper's adversary against deterministic timers",
        hostile.adversary,
        requests=512,
        extra_policies={
            "exponential timers": PolicySettings(timer_scale=1),
            "deterministic timers": PolicySettings(timer_scale=1, timers="deterministic"),
        },
    ),
    "haste": Workload("a perfect partner is always a moment away", hostile.haste, requests=2000),
    "nested": Workload("Reingold and Tarjan's nested gaps", hostile.nested, requests=512),
}
WORKLOADS = ORDINARY | SURPRISING | TWO_SIDED | TEAMS | PINGS | SEATS | HOSTILE
