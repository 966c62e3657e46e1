"""What another `seconds_per_unit` would do to waits and gaps."""

from dataclasses import dataclass, replace

from pydantic import ValidationError

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.errors import ConfigError
from streaming_matcher.evaluation.replaying import replayed
from streaming_matcher.evaluation.run import Run
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.evaluation.summary import mean_of, over
from streaming_matcher.model import roles
from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Member
from streaming_matcher.model.seats import Seats
from streaming_matcher.model.wishes import Options
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.workloads.scenario import Scenario

FACTORS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)


@dataclass(frozen=True)
class Trial:
    factor: float
    seconds_per_unit: float | list[float] | None  # none for a workload that has no one unit
    wait: float | None  # this and all below are means: of requests, and from the gap on of matches
    cleared_share: float | None
    gap: float | None  # in the seconds of the present setting
    choice_cost: float | None
    role_cost: float | None
    empty_seat_cost: float | None


def trade_off(
    scenario: Scenario, settings: PolicySettings, known: Run | None = None
) -> list[Trial]:
    """`known` is the run of those settings as they are. A value that is refused has no trial."""
    trials = []
    for factor in FACTORS:
        value, speed = _seconds_per_unit(scenario, factor), 1.0
        if factor == 1 and known is not None:
            run = known
        elif (recording := scenario.recording) is None:
            run, speed = simulate(_sped_up(scenario.traffic, factor), settings), factor
        else:
            space = recording.settings.space
            try:
                space = space.model_validate(space.model_dump() | {"seconds_per_unit": value})
                run, _ = replayed(recording, settings.model_copy(update={"space": space}))
            except (ValidationError, ConfigError):
                continue
        totals = run.choice_cost, run.role_cost, run.empty_cost
        trials.append(
            Trial(
                factor,
                value,
                mean_of([speed * wait for wait in run.waits]),
                over(run.cleared, len(run.endings)),
                mean_of([gap * speed / factor for gap in run.gaps]),
                *(over(speed * total, len(run.gaps)) for total in totals),
            )
        )
    return trials


def _seconds_per_unit(scenario: Scenario, factor: float) -> float | list[float] | None:
    def scaled(value: float) -> float:
        return value if factor == 1 else float(f"{value * factor:.6g}")  # as it will be printed

    if scenario.recording is None:
        return None if scenario.unit is None else scaled(scenario.unit[0])
    value = scenario.recording.settings.space.seconds_per_unit
    return [*map(scaled, value)] if isinstance(value, list) else scaled(value)


def _sped_up(traffic: Traffic, factor: float) -> Traffic:
    """For a workload, which has no limits: dearer distance is the same as all else cheaper."""
    faster = traffic.changed(
        lambda terms: terms.but(penalty=terms.penalty / factor), traffic.arrivals / factor
    )
    format = _with_cheaper_seats(faster.format, factor)
    for request in faster.requests if format.choices else ():
        request.wishes = tuple(_cheaper(options, factor) for options in request.wishes)
    for request in faster.requests if format.seats.roles else ():
        members = tuple(_with_cheaper_roles(member, factor) for member in request.members)
        request.set_members(members, request.point)
    return replace(faster, format=format)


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
