"""Runs one policy over traffic that could have gone on: a built-in workload, or a stretch."""

from functools import partial

import numpy as np

from streaming_matcher.config.pool_builder import build_policy
from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.run import CLEARED, GAVE_UP, LEFT_WAITING, MATCHED, Run
from streaming_matcher.model.choice import Agreement
from streaming_matcher.model.dispatch import Cancel
from streaming_matcher.model.referee import Referee
from streaming_matcher.optimum.hindsight import hindsight_optimum
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.pool import Pool

_ARRIVAL = 0


def simulate(traffic: Traffic, settings: PolicySettings) -> Run:
    """Stops at the last arrival, and settles the rest in a way that favours no policy."""
    room, ledger, run = len(traffic), Ledger(""), Run()
    format, make_policy = traffic.format, partial(build_policy, settings)
    # With no `dedupe_window` the pool remembers no game, so no roster is stale.
    pool = Pool("", Blueprint(format, make_policy, 0, room, 100 * room), ledger)
    end = float(traffic.arrivals[-1])
    for now, step, index in _timeline(traffic, end):
        pool.run_until(now)
        if step == _ARRIVAL:
            pool.submit(traffic.requests[index].bare_copy(str(index)), now)
        elif (request := pool.waiting.get(str(index))) is None:
            continue
        elif (share := traffic.share_elsewhere(index)) is None:
            pool.cancel(Cancel(request.id, None, "", now), now)
        else:
            pool.end_as_matched(request, now)
            run.elsewhere_cost += share
    if format.seats.has_teams:
        pool.flush(end)
    for booking in ledger.bookings:
        run.book(booking, format, [int(request.id) for request in booking.requests])
    ends = [LEFT_WAITING] * len(pool.waiting)
    if ends and not format.seats.has_teams:
        rest = traffic.only([int(id) for id in pool.waiting])
        ends = _settle(rest, end, run, pool.referee if format.remembers_last else None)
    for request, own_end in zip(pool.waiting.values(), ends, strict=True):
        run.note_waiting(request, format, end, own_end)
    return run


def _timeline(traffic: Traffic, end: float) -> list[tuple[float, int, int]]:
    """A cancel goes before the others' arrivals of its moment, and one who is replaced after."""
    departures = traffic.departures.tolist()
    is_late = traffic.is_replaced | (traffic.departures == traffic.arrivals)
    steps = [(time, _ARRIVAL, index) for index, time in enumerate(traffic.arrivals.tolist())]
    for index in np.flatnonzero(traffic.departures <= end).tolist():
        steps.append((departures[index], 1 if is_late[index] else -1, index))
    return sorted(steps)


def _settle(rest: Traffic, end: float, run: Run, past: Referee | None) -> list[str]:
    """Settles those who still wait optimally. A clear also pays the wait until it is allowed.

    Returns how each has ended.
    """
    owed = (rest.alone_costs() - rest.each("wait_weight") * (end - rest.arrivals)).tolist()
    rest = rest.changed(lambda terms: terms.but(earliest_clear=0.0), np.full(len(rest), end))
    partners = hindsight_optimum(rest, most_for_networkx=0, past=past).partners.tolist()
    requests, penalties = rest.requests, rest.each("penalty")
    ends = [LEFT_WAITING if partner < 0 else MATCHED for partner in partners]
    for own, (partner, alone) in enumerate(zip(partners, rest.alone_costs().tolist(), strict=True)):
        if partner > own:
            cost = rest.format.prices.cost_of_pair(requests[own], requests[partner])
            run.note_pair(cost.distance)
            run.choice_cost += cost.choice
            if choices := rest.format.choices:
                two = requests[own].bare_copy(str(own)), requests[partner].bare_copy(str(partner))
                run.numbers.note(Agreement(choices, two))  # their ids spread the ties
        elif partner < 0 and alone == penalties[own] != np.inf:
            ends[own] = CLEARED
            run.penalty += alone
            run.wait_cost += max(0.0, owed[own] - alone)  # until `earliest_clear`
        elif partner < 0 and alone != np.inf:
            gives_up = not rest.is_replaced[own]
            cancel_penalty = requests[own].terms.cancel_penalty * gives_up
            ends[own] = GAVE_UP if gives_up else LEFT_WAITING
            run.penalty += cancel_penalty
            run.wait_cost += alone - cancel_penalty  # until it leaves
    return ends
