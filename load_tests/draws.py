"""Random pools with random traffic, of kinds that no policy was tuned on."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from streaming_matcher.model.choice import Choice
from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Member, bare_request
from streaming_matcher.model.seats import PAIR, Seats
from streaming_matcher.model.terms import Terms
from streaming_matcher.optimum.traffic import Traffic, traffic_of
from streaming_matcher.spaces.euclidean import Euclidean
from streaming_matcher.spaces.line import Line
from streaming_matcher.workloads.choices import made_up_pings, with_choices
from streaming_matcher.workloads.seats import choosing, with_empty_seats, with_roles

# Each gives coordinates in seconds, for an array of this shape.
PLACES = {
    "spread": lambda random, shape: random.normal(0, 30, shape),
    "one": lambda random, shape: np.zeros(shape),
    "tiers": lambda random, shape: 20.0 * random.binomial(5, 0.5, shape),
    "half-new": lambda random, shape: (
        random.normal(0, 30, shape) * (random.random((shape[0], 1)) < 0.5)
    ),
    "clusters": lambda random, shape: (
        random.normal(0, 6, shape) + 80 * (random.random((shape[0], 1)) < 0.2)
    ),
    "heavy-tailed": lambda random, shape: 15 * random.standard_t(2, shape),
}


def _shaped(random, count, rate, busyness):
    times = np.linspace(0, count / rate, 20_001)
    arrived = np.cumsum(busyness(times * rate / count * random.uniform(2, 10) + random.random()))
    return np.interp(np.sort(random.uniform(0, arrived[-1], count)), arrived, times)


def _steady(random, count, rate):
    return np.cumsum(random.exponential(1 / rate, count))


# The shaped ones are given a time in cycles.
ARRIVALS = {
    "steady": _steady,
    "tidal": lambda *draw: _shaped(*draw, lambda time: 5 ** np.sin(np.pi * time)),
    "bursts": lambda *draw: _shaped(*draw, lambda time: np.where(time % 0.5 < 0.025, 50, 1)),
    "outages": lambda *draw: _shaped(*draw, lambda time: np.where(time % 1 < 0.4, 1e-9, 1)),
    "rounded": lambda *draw: np.floor(_steady(*draw)),
}
_PARTY_SHARES = np.array([82, 11, 3, 3, 1])


@dataclass(frozen=True)
class Draw:
    kind: str  # pairs, sides or teams; or with seats: roles, short or both
    description: str
    traffic: Traffic


def draw(seed, kinds=("pairs", "sides", "sides", "teams")):
    random = np.random.default_rng([seed, 22])

    def pick(*options):
        return options[random.integers(len(options))]

    kind = pick(*kinds)
    places, arrivals, count = pick(*PLACES), pick(*ARRIVALS), pick(400, 800, 1600)
    rate, penalty = 0.03 * 1000 ** random.random(), 30 * 120 ** random.random()
    axes, scale = 1 if kind == "teams" else pick(1, 1, 2), pick(0.3, 1, 1, 3)
    space = Line(1.0) if axes == 1 else Euclidean([1.0] * axes)
    points = scale * PLACES[places](random, (count, axes))
    points = [space.parse(point[0] if axes == 1 else point) for point in points.tolist()]
    times = ARRIVALS[arrivals](random, count, rate).tolist()

    terms, seats, sides = Terms(penalty), PAIR, ()
    requests = [bare_request(point, terms, time) for point, time in zip(points, times, strict=True)]
    if kind == "sides":
        sides, share = (Terms(penalty, side="a"), Terms(penalty, side="b")), pick(0.5, 0.3)
        shape = f"sides {share:.0%}"
        for request in requests:
            request.terms = sides[int(random.random() >= share)]
    elif kind == "teams":
        seats = Seats(*pick((2, 2), (2, 3), (2, 5), (1, 4)))
        shape = f"{seats.teams} × {seats.team_size}"
        if pick(True, False):
            shape += " with parties"
            _add_friends(requests, seats.team_size, scale * (places != "one"), random)
    else:
        shape = "pairs"
    description = (
        f"{shape}, {places} in {axes}D × {scale}, {count} {arrivals} at {rate:.2g} a second, "
        f"penalty {penalty:.0f}"
    )
    return Draw(kind, description, traffic_of(Format(space, terms, seats, (), sides), requests))


def _hosts(random, count):
    choice = Choice(random.choice([0.05, 0.3, 0.3, 1]).item(), random.choice([None, 150, 150]))
    return choice, made_up_pings(count, random)


def _maps(random, count):
    maps, most = random.integers(3, 9), random.integers(1, 5)
    shares = random.dirichlet([2] * maps)
    sizes = random.integers(1, min(most, maps) + 1, count)
    return Choice(), [random.choice(maps, size, False, shares).tolist() for size in sizes]


def _votes(random, count):
    """Each ranks four maps."""
    ranks = (random.permutation(4).tolist() for _ in range(count))
    return Choice(random.choice([1.0, 5, 20]).item()), [
        dict(zip("abcd", own, strict=True)) for own in ranks
    ]


def _builds(random, count):
    """A new one is rolled out, and a few players have one of many old ones."""
    is_new = random.normal(np.linspace(-1, 1, count), 0.2) > random.uniform(-0.5, 0.5)
    is_old = random.random(count) < random.choice([0, 0.02, 0.1])
    return Choice(), np.where(is_old, 1 + random.zipf(1.5, count) % 1000, is_new).tolist()


def _devices(random, count):
    """Most do not mind."""
    return Choice(optional=True), random.choice(["pc", "pad", None], count, p=[0.1, 0.2, 0.7])


# Each gives a choice, and what so many requests send for it.
CHOICES = {"host": _hosts, "map": _maps, "vote": _votes, "build": _builds, "device": _devices}


def draw_with_choices(seed, draw=draw):
    """The same as `draw` gives, with one to three choices.

    The last few to come may share no option, under any policy. So that this luck does not decide a
    draw, the penalty is at most a tenth of the traffic's length, or else 30 s.
    """
    plain, random = draw(seed), np.random.default_rng([seed, 23])
    names = random.choice([*CHOICES], random.integers(1, 4), False, [0.4, 0.15, 0.1, 0.2, 0.15])
    drawn = {name: CHOICES[name](random, len(plain.traffic)) for name in names.tolist()}
    choices = {name: choice for name, (choice, _) in drawn.items()}
    sent = [{name: own[at] for name, (_, own) in drawn.items()} for at in range(len(plain.traffic))]
    times = plain.traffic.arrivals
    penalty = min(plain.traffic.format.terms.penalty, max(30.0, np.ptp(times).item() / 10))
    traffic = plain.traffic.changed(lambda terms: terms.but(penalty=penalty), times)
    words = f"{plain.description.rpartition(' ')[0]} {penalty:.0f}, choosing {' and '.join(drawn)}"
    return Draw(plain.kind, words, with_choices(traffic, choices, sent))


def draw_with_seats(seed):
    """Teams with roles, empty seats or both, and a third of them with choices too.

    The penalty is bounded as it is for choices, since the last few may lack a role.
    """
    random, teams = np.random.default_rng([seed, 24]), partial(draw, kinds=["teams"])
    plain = draw_with_choices(seed, teams) if random.random() < 1 / 3 else teams(seed)
    kind = random.choice(["roles", "short", "both"]).item()
    times, seats = plain.traffic.arrivals, plain.traffic.format.seats
    penalty = min(plain.traffic.format.terms.penalty, max(30.0, np.ptp(times).item() / 10))
    traffic = plain.traffic.changed(lambda terms: terms.but(penalty=penalty), times)
    words = f"{plain.description}, bounded to {penalty:.0f}"
    if kind != "short":
        count = random.integers(2, seats.team_size + 1).item()
        roles = {f"r{n}": 1 for n in range(count)} | {"r0": seats.team_size - count + 1}
        shares = [*roles.values()] * random.lognormal(0, random.choice([0, 0.3, 1]), count)
        second = random.choice([0, 5, 15, 60, math.inf]).item()
        traffic = with_roles(traffic, roles, choosing([*roles], shares, second), random)
        wanted = " ".join(f"{share:.0%}" for share in shares / shares.sum())
        words += f", {count} roles wanted by {wanted}, a second at {second:g}"
    if kind != "roles":
        least, empty = random.integers(2, seats.players).item(), penalty * 30 ** -random.random()
        traffic = with_empty_seats(traffic, least, empty)
        words += f", from {least} players at {empty:.1f} a seat"
    return Draw(kind, words, traffic)


def _add_friends(requests, most, scale, random):
    shares = _PARTY_SHARES[:most] / _PARTY_SHARES[:most].sum()
    for request, friends in zip(
        requests, random.choice(most, len(requests), p=shares), strict=True
    ):
        points = sorted(
            [request.point, *random.normal(request.point, 10 * scale, friends).tolist()]
        )
        request.set_members(tuple(map(Member, points)), points[friends // 2])
