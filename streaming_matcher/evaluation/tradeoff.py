"""What another `seconds_per_unit` would do to waits and distances."""

from dataclasses import dataclass, replace
from statistics import fmean

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.simulation import Run, simulate
from streaming_matcher.model import roles
from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Member
from streaming_matcher.model.seats import Seats
from streaming_matcher.model.terms import Terms
from streaming_matcher.model.wishes import Options
from streaming_matcher.optimum.traffic import Traffic

FACTORS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_MOST_REQUESTS = 8_000
_IN_SECONDS = (
    "start",
    "choice_start",
    "role_start",
    "short_after",
    "short_every",
    "clear_after",
    "interval",
    "threshold",
)


@dataclass(frozen=True)
class Trial:
    factor: float  # on seconds_per_unit
    wait: float  # the mean of all requests
    distance: float  # the mean of all matches, in the seconds of the present setting
    cleared_share: float
    choice_cost: float  # this and the next two are means of all matches
    role_cost: float
    empty_seat_cost: float


def trade_off(traffic: Traffic, settings: PolicySettings) -> list[Trial]:
    trials = []
    for factor in FACTORS:
        stretches = [_sped_up(stretch, factor) for stretch in traffic.sample(_MOST_REQUESTS)]
        hastier = _in_less_time(settings, factor)
        run = sum((simulate(stretch, hastier, factor) for stretch in stretches), Run())
        wait, distance = factor * fmean(run.waits), fmean(run.distances or [0])
        totals = run.choice_cost, run.role_cost, run.empty_cost
        means = [factor * total / max(1, len(run.distances)) for total in totals]
        trials.append(Trial(factor, wait, distance, run.cleared / len(run.waits), *means))
    return trials


def _sped_up(traffic: Traffic, factor: float) -> Traffic:
    """Making distance dearer is the same as making all else cheaper, and needs no new space."""
    grain = traffic.format.space.grain()

    def shorter(terms: Terms) -> Terms:
        penalty = max(terms.penalty / factor, grain)
        times = terms.max_wait / factor, terms.earliest_clear / factor
        return terms.but(penalty, *times, terms.cancel_penalty / factor)

    faster = traffic.changed(shorter, traffic.arrivals / factor)
    format = _with_cheaper_seats(faster.format, factor)
    format.remembers_for = traffic.format.remembers_for / factor
    for request in faster.requests if traffic.format.choices else ():
        request.wishes = tuple(_cheaper(options, factor) for options in request.wishes)
    for request in faster.requests if format.seats.roles else ():
        if request.backfill is None:
            members = tuple(_with_cheaper_roles(member, factor) for member in request.members)
            request.set_members(members, request.point)
    return replace(faster, format=format, departures=traffic.departures / factor)


def _with_cheaper_seats(format: Format, factor: float) -> Format:
    seats = format.seats
    vacancies = seats.vacancies._replace(empty_seat_penalty=seats.empty_seat_penalty / factor)
    seats = Seats(seats.teams, seats.team_size, seats.has_teams, seats.roles, vacancies)
    sides, balance = tuple(format.sides.values()), format.prices.balance
    return Format(format.space, format.terms, seats, format.rules, sides, balance)


def _with_cheaper_roles(member: Member, factor: float) -> Member:
    if member.values is None or (own := member.values.get(roles.FIELD)) is None:
        return member
    cheaper = roles.Repertoire([price / factor for price in own.prices])
    return Member(member.point, member.player, member.values | {roles.FIELD: cheaper})


def _cheaper(options: Options | None, factor: float) -> Options | None:
    return None if options is None else {name: price / factor for name, price in options.items()}


def _in_less_time(settings: PolicySettings, factor: float) -> PolicySettings:
    """A growth is in seconds for each second, so it stays as it is."""
    given = {key: seconds for key in _IN_SECONDS if (seconds := getattr(settings, key))}
    return settings.model_copy(update={key: seconds / factor for key, seconds in given.items()})
