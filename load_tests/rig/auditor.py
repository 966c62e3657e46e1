"""Checks the events against the requests, from the two topics alone.

It imports nothing from the service. It knows every kind of space, with one `seconds_per_unit` for
all axes and no pairs that must never meet. It needs a run in which no id is used again after its
`dedupe_window`, and in which each enquiry has a `query` of its own.
A pool that was closed at some time must have the key `drain`, true or false. It expects no
party or roster to be refused for being too far apart or too uneven in itself. If a pool's
`group` has changed, it must be told when, since neither topic says so.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import chain, repeat

import orjson

from load_tests.rig.group_records import GroupRecords
from load_tests.rig.groupings import Groupings
from load_tests.rig.one_match import MATCHED_ELSEWHERE, OneMatch
from load_tests.rig.rounding import is_near
from load_tests.rig.rulebook import Rulebook
from load_tests.rig.seats import is_backfill, team_of
from load_tests.rig.sent import Sent, members, query_of, waiting_players

HUNG = "hung"  # the kind of problem that a run adds where the service did not recover
_REPEATED = ("location", "player", "data", "party", "game", "roster")


@dataclass
class Report:
    requests: int = 0
    events: Counter = field(default_factory=Counter)
    seats: Counter = field(default_factory=Counter)  # how often each thing was there to be checked
    calls: Counter = field(default_factory=Counter)  # likewise, of the gateways
    groups: defaultdict = field(default_factory=lambda: defaultdict(Counter))  # by first name
    cost: float = 0.0
    problems: defaultdict = field(default_factory=lambda: defaultdict(list))

    def expect(self, holds, kind, example):
        if not holds:
            self.problems[kind].append(example)

    def faults(self):
        """Empty if all is well."""
        return {kind: (len(found), found[0]) for kind, found in self.problems.items() if found}

    def verdict(self):
        """The counts in one line, and then a line for each kind of problem."""
        counts = {kind: len(found) for kind, found in self.problems.items()}
        named = [f"{kind}: {counts.pop(kind, 0)}" for kind in ("lost", "doubled", HUNG)]
        lines = [", ".join([*named, f"broken rules and other problems: {sum(counts.values())}"])]
        for kind, (count, example) in self.faults().items():
            lines.append(f"FAILED: {count} {kind}, such as {example}")
        return "\n".join(lines)


def audit(pools, request_records, event_records, regroupings=()):
    groupings = Groupings(pools, regroupings)
    auditor = _Auditor(pools, Sent(pools, request_records, groupings), groupings)
    for record in event_records:
        auditor.read(record)
    return auditor.conclude()


class _Auditor:
    """A pool's events share a partition, so it sees them in their order."""

    def __init__(self, pools, sent, groupings):
        self._pools, self._groupings = pools, groupings
        self._sent = sent
        self._report = Report(requests=len(sent.requests))
        self._expect = self._report.expect
        self._rulebooks = {name: Rulebook(pool, self._report) for name, pool in pools.items()}
        self._one_match = OneMatch(pools, groupings, self._report)
        self._group_records = GroupRecords(sent, groupings, self._report)
        self._outcomes, self._event_ids, self._acknowledged = Counter(), Counter(), Counter()
        self._duplicates, self._late_cancels, self._answers = Counter(), Counter(), Counter()
        self._rejections, self._turned_away = Counter(), Counter()

    def read(self, record):
        event = orjson.loads(record.value())
        kind, pool = event["type"], event.get("pool")
        key = pool, event.get("request_id")
        self._report.events[kind] += 1
        self._event_ids[event["id"]] += 1
        self._expect(record.key() == (pool and pool.encode()), "not keyed by pool", event)
        if kind == "rejected" and event["reason"] == "pool_closed":
            self._expect("drain" in self._pools[pool], "never closed", event)
            self._turned_away[key] += 1
        elif kind == "rejected" and event["reason"] == "stale_roster":
            is_due = self._may_be_waiting(key) and self._is_stale(key)
            self._expect(is_due, "roster not stale", event)
            self._report.seats["stale rosters"] += 1
            self._turned_away[key] += 1
        elif kind == "rejected" and event["reason"] == "internal_error":
            self._report.problems["ended by a bug"].append(event)
            source = event["source"]["partition"], event["source"]["offset"]
            self._turned_away[key] += any(c[:2] == source for c in self._sent.copies.get(key, ()))
        elif kind == "rejected":
            source = event["source"]["partition"], event["source"]["offset"]
            if source in self._sent.to_groups:
                self._group_records.note_rejection(source, event)
            else:
                self._rejections[source] += 1
        elif kind == "ignored":
            (self._duplicates if event["reason"] == "duplicate" else self._late_cancels)[key] += 1
        elif kind == "accepted":
            self._acknowledged[key] += 1
            is_due = self._pools[pool].get("acknowledge") and self._may_be_waiting(key)
            self._expect(is_due, "wrongly acknowledged", event)
            self._one_match.note_waiting(key, event["time"])
        elif kind == "status":
            self._check_answer(event, query_of(event, record))
        else:
            self._check_outcome(event)

    def conclude(self):
        sent, report = self._sent, self._report
        for key, copies in sent.copies.items():
            let_in = len(copies) - self._turned_away[key]
            self._expect((self._outcomes[key] > 0) >= (let_in > 0), "lost", key)
            self._expect(let_in >= min(1, self._outcomes[key]), "doubled", ("closed", key))
            self._expect_count(self._duplicates[key], max(0, let_in - 1), ("duplicate", key))
        for source in sent.bad.keys() | self._rejections.keys():
            self._expect_count(self._rejections[source], sent.bad[source], ("rejection", source))
        for key in sent.enquiries:
            self._expect_count(self._answers[key], 1, ("status", key))
        for key, count in self._late_cancels.items():
            self._expect(count <= sent.cancels[key], "doubled", ("too_late", key))
        for counts in self._outcomes, self._event_ids, self._acknowledged:
            report.problems["doubled"] += [key for key, count in counts.items() if count > 1]
        self._one_match.conclude()
        self._group_records.conclude()
        return report

    def _expect_count(self, found, wanted, what):
        self._expect(found >= wanted, "lost", what)
        self._expect(found <= wanted, "doubled", what)

    def _may_be_waiting(self, key):
        return key in self._sent.requests and not self._outcomes[key]

    def _is_stale(self, key):
        request = self._sent.requests[key]
        return is_backfill(request) and self._rulebooks[key[0]].seating.is_stale(request)

    def _check_answer(self, event, query):
        pool, state = event["pool"], event["state"]
        self._answers[pool, query] += 1
        enquiry = self._sent.enquiries.get((pool, query))
        if enquiry is None and (enquiry := self._sent.group_enquiries.get(query)):
            self._group_records.note_answer(event, query)
        if enquiry is None:
            self._report.problems["invented"].append(event)
            return
        question = enquiry.message
        key = pool, question.get("id", event.get("request_id"))
        if state == "waiting":
            is_true = self._may_be_waiting(key) and event["request_id"] == key[1]
            if is_true and "id" not in question:
                is_true = question["player"] in waiting_players(self._sent.requests[key])
                self._check_cancels(event, key, enquiry)
            self._one_match.note_waiting(key, event["time"])
        elif state == "finished":
            is_true = self._outcomes[key]
        else:
            is_true = not (self._outcomes[key] or self._acknowledged[key])
        self._expect(is_true, "wrong status", event)

    def _check_cancels(self, event, key, enquiry):
        """Of a request that still waits. A pool that moves may take its records out of order."""
        names = self._groupings.names(key[0])
        if len(names) == 1 and None not in names:
            self._expect(not self._sent.was_cancelled_before(key, enquiry), "cancel missed", event)

    def _check_outcome(self, event):
        pool, sent, expect = event["pool"], self._sent, self._expect
        keys = [(pool, served["id"]) for served in event["requests"]]
        self._outcomes.update(keys)
        if any(key not in sent.requests for key in keys):
            self._report.problems["invented"].append(event)
            return
        requests = [
            self._check_served(event, served, sent.requests[key])
            for key, served in zip(keys, event["requests"], strict=True)
        ]
        rulebook = self._rulebooks[pool]
        cost = rulebook.waiting_cost(requests)
        if event["type"] != "match":
            expect(not self._is_stale(keys[0]), "stale roster let in", event)
        if event["type"] == "match":
            cost += rulebook.check_match(event, requests) + rulebook.check_choices(event, requests)
            if self._pools[pool].get("acknowledge"):  # only its last arrival did not have to wait
                expect(sum(not self._acknowledged[key] for key in keys) <= 1, "no accepted", event)
        elif event["type"] == "cleared":
            cost += rulebook.check_clear(event, requests[0])
        elif event["reason"] == "cancel":
            expect(sent.is_cancelled(keys[0]), "never cancelled", event)
            cost += rulebook.cancel_penalty(requests[0])
        elif event["reason"] == "replaced":
            expect(sent.has_a_rival(keys[0]), "never replaced", event)
        elif event["reason"] == "internal_error":
            self._report.problems["ended by a bug"].append(event)
            cost = event["cost"]
        elif event["reason"] != MATCHED_ELSEWHERE:
            self._report.problems["cancelled though its pool is there"].append(event)
        expect(is_near(event["cost"], cost), "wrong cost", event)
        self._report.cost += cost

    def _check_served(self, event, served, original):
        """Returns the request as it was sent, with its wait and its members' seats."""
        expect, seated = self._expect, _seated(served, original)
        if "party" in served and "roles" in self._pools[event["pool"]]:
            party = [{k: v for k, v in each.items() if k != "role"} for each in served["party"]]
            served = served | {"party": party}
        fields = [*_REPEATED, *(["side"] if "sides" in self._pools[event["pool"]] else [])]
        expect(all(served.get(name) == original.get(name) for name in fields), "altered", event)
        stamp = original.get("timestamp", served["timestamp"])
        expect(stamp - 1 < served["timestamp"] <= stamp, "wrong timestamp", event)
        expect(is_near(served["wait"], event["time"] - served["timestamp"]), "wait", event)
        expect(served["wait"] >= 0, "negative wait", event)
        self._check_seniority(event, served, original)
        self._one_match.note_outcome(event, served, original)
        return original | {"wait": served["wait"], "seated": seated}

    def _check_seniority(self, event, served, original):
        """It counts from the request's own times, or from those of a request that it replaced."""
        stamp, shown = served["timestamp"], served.get("queued_since")
        self._expect(shown is None or shown < stamp, "queued_since not earlier", event)
        own = min(stamp, original.get("queued_since", math.inf))
        since = stamp if shown is None else min(stamp, shown)
        may_inherit = self._sent.has_a_rival((event["pool"], served["id"]))
        is_right = since <= own and (since > own - 1 or may_inherit)  # a second, as for timestamps
        self._expect(is_right, "wrong queued_since", event)


def _seated(served, original):
    if is_backfill(original):
        return [member | {"team": team_of(member)} for member in members(original)]
    shown = served.get("party") or [served]
    return [
        member | {"team": served.get("team"), "role": each.get("role")}
        for member, each in zip(members(original), chain(shown, repeat({})), strict=False)
    ]
