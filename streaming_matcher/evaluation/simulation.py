"""Runs one policy over a pool's traffic, in the same pool that the service uses."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from streaming_matcher.config.pool_builder import build_policy
from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.seat_tally import SeatTally
from streaming_matcher.model.choice import Agreement
from streaming_matcher.model.cost import cost_of_waiting
from streaming_matcher.model.dispatch import Cancel
from streaming_matcher.model.format import BACKFILL, Format
from streaming_matcher.model.referee import Referee
from streaming_matcher.optimum.hindsight import hindsight_optimum
from streaming_matcher.optimum.lobby_costs import Lobby
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.events import Cancelled, Cleared, Match, ServedGame
from streaming_matcher.pools.ledger import Booking, Ledger
from streaming_matcher.pools.pool import Pool

ARRIVAL = 0


class Numbers(dict[str, list[float]]):
    """By choice: each player's number, such as a ping, for the option that their match took."""

    def note(self, agreement: Agreement) -> None:
        for choice, numbers in agreement.numbers.items():
            if numbers:
                self.setdefault(choice, []).extend(numbers)

    def __add__(self, other: "Numbers") -> "Numbers":
        return Numbers({name: self.get(name, []) + other.get(name, []) for name in self | other})


class Exit(NamedTuple):
    """Of a request whose player was matched in another pool of its group."""

    request: int
    time: float
    share: float  # of that match's cost, without its waits


@dataclass
class Run:
    waits: list[float] = field(default_factory=list)  # of every request
    cohorts: list[str | None] = field(default_factory=list)  # of each wait, as `Format` has them
    distances: list[float] = field(default_factory=list)  # of every match
    wait_cost: float = 0.0
    cleared: int = 0
    gave_up: int = 0  # requests that were cancelled, but for backfills
    penalty: float = 0.0  # of clears and cancels
    spread: float = 0.0
    imbalance: float = 0.0
    choice_cost: float = 0.0
    role_cost: float = 0.0
    empty_cost: float = 0.0
    numbers: Numbers = field(default_factory=Numbers)
    seats: SeatTally = field(default_factory=SeatTally)
    lobbies: list[Lobby] = field(default_factory=list)
    exits: list[Exit] = field(default_factory=list)
    others_cleared: int = 0  # in the other pools of its group
    others_waits: list[float] = field(default_factory=list)

    def cost(self) -> float:
        seats = self.role_cost + self.empty_cost
        here = self.wait_cost + sum(self.distances) + self.choice_cost + seats + self.penalty
        return here + self.elsewhere_cost()

    def elsewhere_cost(self) -> float:
        return sum(each.share for each in self.exits)

    def __add__(self, other: "Run") -> "Run":
        return Run(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


def simulate(traffic: Traffic, settings: PolicySettings, speed: float = 1.0) -> Run:
    """The pool alone. Its traffic's times and terms may have been divided by a `speed`."""
    room, ledger = len(traffic), Ledger("")
    format, make_policy = traffic.format, partial(build_policy, settings)
    # With no `dedupe_window` the pool remembers no game, so no roster is stale.
    pool = Pool("", Blueprint(format, make_policy, 0, room, 100 * room), ledger)
    pool.referee.opponents.last.window /= speed
    end, exits = float(traffic.arrivals[-1]), []
    for now, step, index in timeline(traffic, end):
        pool.run_until(now)
        if step == ARRIVAL:
            pool.submit(traffic.requests[index].bare_copy(str(index)), now)
        elif (request := pool.waiting.get(str(index))) is None:
            continue
        elif (share := traffic.share_elsewhere(index)) is None:
            pool.cancel(Cancel(request.id, None, "", now), now)
        else:
            pool.end_as_matched(request, now)
            exits.append(Exit(index, now, share))
    return concluded(Run(exits=exits), traffic, pool, ledger.bookings)


def concluded(run: Run, traffic: Traffic, pool: Pool, bookings: Iterable[Booking]) -> Run:
    """Stops at the last arrival, and settles the rest in a way that favours no policy.

    `bookings` are read only after that.
    """
    format, end = traffic.format, float(traffic.arrivals[-1])
    if format.seats.has_teams:
        pool.flush(end)
    for booking in bookings:
        _book(booking, format, run)
    for request in pool.waiting.values():
        _note_wait(end - request.timestamp, format.cohort_of(request), run)
        run.wait_cost += cost_of_waiting(request, end)
    left = [int(id) for id in pool.waiting]
    if left and not format.seats.has_teams:
        _settle(traffic.only(left), end, run, pool.referee if format.remembers_last else None)
    return run


def timeline(traffic: Traffic, end: float) -> list[tuple[float, int, int]]:
    """A cancel goes before the arrivals of its moment. One who is replaced has gone after them."""
    arrivals, departures = traffic.arrivals.tolist(), traffic.departures.tolist()
    steps = [(time, ARRIVAL, index) for index, time in enumerate(arrivals) if time <= end]
    for index in np.flatnonzero(traffic.departures <= end).tolist():
        steps.append((departures[index], 1 if traffic.is_replaced[index] else -1, index))
    return sorted(steps)


def _book(booking: Booking, format: Format, run: Run) -> None:
    event, cost = booking.event, booking.cost
    for request, shown in zip(booking.requests, event.requests, strict=True):
        is_game = isinstance(shown, ServedGame)  # by now the request has shed its roster
        _note_wait(shown.wait, BACKFILL if is_game else format.cohort_of(request), run)
        run.gave_up += isinstance(event, Cancelled) and event.reason == "cancel" and not is_game
    if not format.seats.are_plain:
        run.seats.note(booking, format.seats)
    run.wait_cost += cost.wait
    run.penalty += cost.penalty
    run.choice_cost += cost.choice
    run.role_cost += cost.role
    run.empty_cost += cost.empty
    run.spread += cost.spread
    run.imbalance += cost.imbalance
    run.cleared += isinstance(event, Cleared)
    if isinstance(event, Match):
        run.distances.append(cost.distance)
        if booking.agreement is not None:
            run.numbers.note(booking.agreement)
        if format.seats.has_teams:
            indexes = [int(request.id) for request in booking.requests]
            run.lobbies.append(Lobby(cost.total(), indexes, [each.team for each in event.requests]))


def _note_wait(wait: float, cohort: str | None, run: Run) -> None:
    run.waits.append(wait)
    run.cohorts.append(cohort)


def _settle(rest: Traffic, end: float, run: Run, past: Referee | None) -> None:
    """Optimally, as if anyone could be cleared at once. Those who are, pay for the wait too."""
    owed = (rest.alone_costs() - rest.each("wait_weight") * (end - rest.arrivals)).tolist()
    rest = rest.changed(lambda terms: terms.but(earliest_clear=0.0), np.full(len(rest), end))
    partners = hindsight_optimum(rest, most_for_networkx=0, past=past).partners.tolist()
    requests, penalties = rest.requests, rest.each("penalty")
    for own, (partner, alone) in enumerate(zip(partners, rest.alone_costs().tolist(), strict=True)):
        if partner > own:
            cost = rest.format.prices.cost_of_pair(requests[own], requests[partner])
            run.distances.append(cost.distance)
            run.choice_cost += cost.choice
            if choices := rest.format.choices:
                two = requests[own].bare_copy(str(own)), requests[partner].bare_copy(str(partner))
                run.numbers.note(Agreement(choices, two))  # their ids spread the ties
        elif partner < 0 and alone == penalties[own] != np.inf:
            run.cleared += 1
            run.penalty += alone
            run.wait_cost += max(0.0, owed[own] - alone)  # until `earliest_clear`
        elif partner < 0 and alone != np.inf:
            gives_up = not rest.is_replaced[own]
            cancel_penalty = requests[own].terms.cancel_penalty * gives_up
            run.gave_up += gives_up
            run.penalty += cancel_penalty
            run.wait_cost += alone - cancel_penalty  # until it leaves
