"""Runs one policy in a pool of a group, beside the other pools as they are configured.

A request that is matched elsewhere pays its wait here and its share of that match. Otherwise the
cheapest policy would be one that leaves all the work to the other pools.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from streaming_matcher.config.pool_builder import build_policy
from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.simulation import ARRIVAL, Exit, Run, concluded, timeline
from streaming_matcher.model.dispatch import Cancel
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.events import MATCHED_ELSEWHERE, Cancelled, Cleared, Match
from streaming_matcher.pools.ledger import Booking
from streaming_matcher.pools.pool import Pool
from streaming_matcher.workloads.scenario import Company


def simulate_in(company: Company, settings: PolicySettings) -> Run:
    traffic = company.pools[company.own][0]
    engine = _engine(company, settings)
    steps = [
        (now, step, each.requests[index].order, name, index)
        for name, (each, _) in company.pools.items()
        for now, step, index in timeline(each, float(traffic.arrivals[-1]))
    ]
    for now, step, _, name, index in sorted(steps):
        engine.run_until(now)
        _take(step, index, company.pools[name][0], engine.touch(name), now)
    run = Run()
    own = _own_bookings(engine.ledger.bookings, company, run)
    return concluded(run, traffic, engine.pools[company.own], own)


def with_exits(traffic: Traffic, exits: list[Exit]) -> tuple[Traffic, float]:
    """As the other pools left it in one run. Also the cost of those who left as they came."""
    if not exits:
        return traffic, 0.0
    departures, is_replaced = traffic.departures.copy(), traffic.is_replaced.copy()
    shares = np.full(len(traffic), np.nan)
    for index, time, share in exits:
        departures[index], is_replaced[index], shares[index] = time, True, share
    left = replace(traffic, departures=departures, is_replaced=is_replaced, shares_elsewhere=shares)
    stays = departures > traffic.arrivals
    return left.only(np.flatnonzero(stays).tolist()), float(shares[~stays].sum())


def _engine(company: Company, settings: PolicySettings) -> Engine:
    blueprints = {}
    for name, (traffic, configured) in company.pools.items():
        policy = partial(build_policy, settings if name == company.own else configured)
        window, room = company.dedupe_window, sys.maxsize
        blueprints[name] = Blueprint(traffic.format, policy, window, room, room)
    engine = Engine(blueprints, "")
    for pool in engine.pools.values():
        pool.queue.games.window = 0.0  # so that no roster is stale
    return engine


def _take(step: int, index: int, traffic: Traffic, pool: Pool, now: float) -> None:
    if step == ARRIVAL:
        request = traffic.requests[index].bare_copy(str(index))
        request.pool = pool.name
        pool.submit(request, now)
    elif (waiting := pool.waiting.get(str(index))) is None:
        return
    elif traffic.is_replaced[index]:  # by one that never got to wait
        pool.hold(waiting, now)
        pool.queue.cancel_for("replaced", waiting, now)
    else:
        pool.cancel(Cancel(waiting.id, None, pool.name, now), now)


def _own_bookings(bookings: list[Booking], company: Company, run: Run) -> Iterator[Booking]:
    """On the way, it notes in `run` the exits and how the other pools fared."""
    latest: dict[str, tuple[int, float]] = {}  # by player: which match, and their share of it
    for number, booking in enumerate(bookings):
        event, cost = booking.event, booking.cost
        indexes = [int(request.id) for request in booking.requests]
        requests = [company.pools[event.pool][0].requests[index] for index in indexes]
        if isinstance(event, Match):
            seekers = [request for request in requests if request.backfill is None]
            share = (cost.total() - cost.wait) / sum(request.size for request in seekers)
            latest |= {claim: (number, share) for each in seekers for claim in each.claims()}
        if event.pool != company.own:
            run.others_cleared += isinstance(event, Cleared)
            run.others_waits += [shown.wait for shown in event.requests]
            continue
        if isinstance(event, Cancelled) and event.reason == MATCHED_ELSEWHERE:
            _, share = max(latest[claim] for claim in requests[0].claims() if claim in latest)
            run.exits.append(Exit(indexes[0], event.time, share * requests[0].size))
        yield booking
