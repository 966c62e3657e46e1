"""Checks the events against the requests, from the two topics alone.

It imports nothing from the service. It knows `line` pools, and runs in which no id is used again
after its `dedupe_window`.
"""

import json
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

_TIMER_GRACE = 0.05  # how far past max_wait a match may be made
_ROUNDING = 1e-6


@dataclass
class Report:
    requests: int = 0
    events: Counter = field(default_factory=Counter)
    cost: float = 0.0
    problems: defaultdict = field(default_factory=lambda: defaultdict(list))

    def expect(self, holds, kind, example):
        if not holds:
            self.problems[kind].append(example)

    def faults(self):
        """Empty if all is well."""
        return {kind: (len(found), found[0]) for kind, found in self.problems.items() if found}


def audit(pools, request_records, event_records):
    sent = _Sent(pools, request_records)
    report = Report(requests=len(sent.requests))
    outcomes, duplicates, late_cancels, rejections, event_ids = (Counter() for _ in range(5))
    for record in event_records:
        event = json.loads(record.value())
        kind, pool = event["type"], event.get("pool")
        report.events[kind] += 1
        event_ids[event["id"]] += 1
        report.expect(record.key() == (pool and pool.encode()), "not keyed by pool", event)
        if kind == "rejected":
            rejections[event["source"]["partition"], event["source"]["offset"]] += 1
        elif kind == "ignored":
            counts = duplicates if event["reason"] == "duplicate" else late_cancels
            counts[pool, event["request_id"]] += 1
        else:
            for request in event["requests"]:
                outcomes[pool, request["id"]] += 1
            _check_outcome(event, pools[pool], sent, report)

    for key in sent.requests:
        report.expect(outcomes[key] > 0, "lost", key)
        _expect_count(report, duplicates[key], sent.copies[key] - 1, ("duplicate", key))
    for source in sent.bad.keys() | rejections.keys():
        _expect_count(report, rejections[source], sent.bad[source], ("rejection", source))
    for key, count in late_cancels.items():
        report.expect(count <= sent.cancels[key], "doubled", ("too_late", key))
    report.problems["doubled"] += [key for key, n in (outcomes + event_ids).items() if n > 1]
    return report


class _Sent:
    def __init__(self, pools, records):
        self.requests = {}
        self.copies, self.cancels, self.bad = Counter(), Counter(), Counter()
        self.players = Counter()
        only_pool = next(iter(pools)) if len(pools) == 1 else None
        for record in records:
            try:
                message = json.loads(record.value())
                key = message.get("pool", only_pool), str(message["id"])
                is_cancel = message.get("type") == "cancel"
                is_good = key[0] in pools and (is_cancel or math.isfinite(message["location"]))
            except (ValueError, TypeError, KeyError, AttributeError):
                is_good = False
            if not is_good:
                self.bad[record.partition(), record.offset()] += 1
            elif is_cancel:
                self.cancels[key] += 1
            else:
                self.copies[key] += 1
                self.players[key[0], message.get("player")] += 1
                self.requests[key] = message


def _expect_count(report, found, wanted, what):
    report.expect(found >= wanted, "lost", what)
    report.expect(found <= wanted, "doubled", what)


def _check_outcome(event, pool, sent, report):
    served = event["requests"]
    for request in served:
        original = sent.requests.get((event["pool"], request["id"]))
        if original is None:
            report.problems["invented"].append(event)
            return
        unchanged = all(request.get(k) == original.get(k) for k in ("location", "player", "data"))
        report.expect(unchanged, "altered", event)
        stamp = original.get("timestamp", request["timestamp"])
        report.expect(stamp - 1 < request["timestamp"] <= stamp, "wrong timestamp", event)
        report.expect(_near(request["wait"], event["time"] - request["timestamp"]), "wait", event)
        report.expect(request["wait"] >= 0, "negative wait", event)

    cost = sum(request["wait"] for request in served)
    if event["type"] == "match":
        cost += _check_match(event, pool, report)
    elif event["type"] == "cleared":
        cost += pool["penalty"]
        is_due = served[0]["wait"] >= pool.get("max_wait", math.inf) - _ROUNDING
        report.expect(event["reason"] == "penalty" or is_due, "cleared early", event)
    elif event["reason"] == "cancel":
        report.expect(sent.cancels[event["pool"], served[0]["id"]], "never cancelled", event)
    elif event["reason"] == "replaced":
        player = served[0].get("player")
        report.expect(player and sent.players[event["pool"], player] > 1, "never replaced", event)
    report.expect(_near(event["cost"], cost), "wrong cost", event)
    report.cost += cost


def _check_match(event, pool, report):
    a, b = event["requests"]
    distance = abs(a["location"] - b["location"]) * pool["space"].get("seconds_per_unit", 1)
    report.expect(_near(event["distance"], distance), "wrong distance", event)
    report.expect(distance <= pool.get("max_distance", math.inf), "past max_distance", event)
    report.expect(
        a["wait"] <= pool.get("max_wait", math.inf) + _TIMER_GRACE, "past max_wait", event
    )
    report.expect(a["timestamp"] <= b["timestamp"], "younger first", event)
    report.expect(a.get("player") is None or a["player"] != b.get("player"), "met itself", event)
    return distance


def _near(a, b):
    return abs(a - b) <= _ROUNDING
