"""A pool through the public API, and an audit of its events that shares no code with it."""

import math
from collections import Counter
from itertools import combinations

import pytest

from streaming_matcher import Matcher

RATINGS = {"kind": "line", "seconds_per_unit": 0.1}


class Queue:
    def __init__(self, **pool):
        self.pool = {"space": RATINGS, "penalty": 30, "seed": 1} | pool
        self.matcher = Matcher({"pools": {"p": self.pool}})
        self.sent, self.events, self.now = {}, [], 0.0

    def send(self, at=None, **record):
        """Returns the events that result. A player's first request has their name as its id."""
        self.now = self.now if at is None else at
        if record.get("type", "backfill") == "backfill":
            player = record.get("player")
            record.setdefault("id", str(len(self.sent)) if player in (None, *self.sent) else player)
            self.sent.setdefault(record["id"], record)
        return self._keep(self.matcher.submit(record, self.now))

    def solo(self, at, player, location=2000, **fields):
        return self.send(at, player=player, location=location, **fields)

    def party(self, at, name, *ratings):
        friends = [{"player": f"{name}{n}", "location": each} for n, each in enumerate(ratings)]
        return self.send(at, id=name, party=friends)

    def backfill(self, at, game, roster, **fields):
        return self.send(at, type="backfill", game=game, roster=roster, **fields)

    def wait(self, until):
        self.now = until
        return self._keep(self.matcher.advance(until))

    def flush(self):
        return self._keep(self.matcher.flush(self.now))

    def of_type(self, kind):
        return [event for event in self.events if event["type"] == kind]

    def matches(self):
        return [{request["id"] for request in event["requests"]} for event in self.of_type("match")]

    def _keep(self, events):
        self.events += events
        return events


def members(request):
    return request.get("party") or [request]


def audit(queue, flushed_at=None):
    """For a pool on ratings, or on a product of lines, in which everyone has had an outcome."""
    outcomes = [event for event in queue.events if "requests" in event]
    assert not queue.of_type("rejected")
    assert Counter(r["id"] for e in outcomes for r in e["requests"]) == Counter(list(queue.sent))
    met = {}
    for event in outcomes:
        cost = sum(event.get(part, 0) for part in ("distance", "choice_cost", "penalty"))
        for served in event["requests"]:
            sent = queue.sent[served["id"]]
            own = queue.pool | queue.pool.get("sides", {}).get(sent.get("side"), {})
            max_wait = min(own.get("max_wait", math.inf), sent.get("max_wait", math.inf))
            assert served.get("side") == sent.get("side")
            assert served.get("party") == sent.get("party")
            assert 0 <= served["wait"] <= max_wait + 1e-9
            cost += own.get("wait_weight", 1) * len(members(sent)) * served["wait"]
            _audit_seniority(served, sent)
            if event["type"] == "cancelled" and event["reason"] == "cancel":
                cost += own.get("cancel_penalty", 0) * len(members(sent))
            if event["type"] == "cleared":
                assert event["penalty"] == own["penalty"] * len(members(sent))
                earliest = min(own.get("earliest_clear", 0), max_wait)
                assert event["time"] == flushed_at or served["wait"] >= earliest - 1e-9
        assert event["cost"] == pytest.approx(cost)
        if event["type"] == "match":
            _audit_match(queue, event, met)


def _audit_seniority(served, sent):
    """It may be earlier than the request's own, if that replaced another."""
    assert served.get("queued_since", -math.inf) < served["timestamp"]
    assert served.get("queued_since", served["timestamp"]) <= sent.get("queued_since", math.inf)


def _audit_balance(queue, event, name, line):
    pool, totals = queue.pool, Counter()
    for served in event["requests"]:
        party = members(queue.sent[served["id"]])
        advantage = pool.get("party_advantage", 0) * (len(party) - 1)
        totals[served["team"]] += sum(_part(each["location"], name) + advantage for each in party)
    gap, size = max(totals.values()) - min(totals.values()), pool.get("team_size", 1)
    assert gap / size <= pool.get("max_imbalance", math.inf) + 1e-6
    scale = 1 if name is None else pool["space"].get("seconds_per_unit", 1)
    seconds = gap * line.get("seconds_per_unit", 1) * scale if size > 1 else 0
    assert event["imbalance"] == pytest.approx(seconds, abs=1e-6)


def prices_of(sent, name, choice):
    """For each player who has named the choice, the price of each option that they accept."""
    for member in members(sent):
        options = member.get("choices", {}).get(name, sent.get("choices", {}).get(name))
        if options is not None:
            if not isinstance(options, dict):
                options = dict.fromkeys(options if isinstance(options, list) else [options], 0)
            least, scale = min(options.values()), choice.get("seconds_per_unit", 1)
            yield {
                str(option): scale * (number - least)
                for option, number in options.items()
                if number <= choice.get("max_value", math.inf)
            }


def _audit_choices(queue, event):
    cost = 0
    for name, choice in queue.pool["choices"].items():
        sent = [queue.sent[served["id"]] for served in event["requests"]]
        players = [prices for each in sent for prices in prices_of(each, name, choice)]
        assert (name in event["choices"]) == bool(players)
        if players:
            shared = set(players[0]).intersection(*players)
            totals = {option: sum(prices[option] for prices in players) for option in shared}
            assert totals[event["choices"][name]] == pytest.approx(min(totals.values()))
            cost += min(totals.values())
    assert event["choice_cost"] == pytest.approx(cost)


def _audit_match(queue, event, met):
    if "choices" in queue.pool:
        _audit_choices(queue, event)
    space, window = queue.pool["space"], queue.pool.get("rematch_after", 0)
    parts = space.get("parts") or {None: space}
    if "imbalance" in event:
        _audit_balance(queue, event, *next(iter(parts.items())))
    for served_a, served_b in combinations(event["requests"], 2):
        a, b = queue.sent[served_a["id"]], queue.sent[served_b["id"]]
        assert served_a["timestamp"] <= served_b["timestamp"]
        assert "side" not in a or a["side"] != b["side"]
        for x, y in ((x, y) for x in members(a) for y in members(b)):
            assert x.get("player") not in [*b.get("avoid", ()), *y.get("avoid", ())]
            assert y.get("player") not in [*a.get("avoid", ()), *x.get("avoid", ())]
            for name, part in parts.items():
                gap = abs(_part(x["location"], name) - _part(y["location"], name))
                limits = [_part(each.get("max_difference"), name) for each in (a, b)]
                assert all(
                    gap <= limit
                    for limit in (*limits, part.get("max_difference"))
                    if limit is not None
                )
            players = frozenset((x.get("player"), y.get("player")))
            if None not in players and served_a.get("team", 0) != served_b.get("team", 1):
                assert len(players) == 2
                assert event["time"] >= met.get(players, -math.inf) + window
                met[players] = event["time"]


def _part(value, name):
    return value if name is None or value is None else value.get(name)
