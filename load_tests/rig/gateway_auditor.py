"""Checks what gateways told their clients against the two topics.

Like the auditor, it imports nothing from the service. It knows runs that are shorter than
`dedupe_window`, in which a client makes one call at a time about a request.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

import orjson

from load_tests.rig.sent import GATEWAY_QUERY, Sent, fits, waiting_players


class Call(NamedTuple):
    """One that was answered, and not with 503. It is about `request`, or about a `player` of it."""

    method: str
    request: dict
    status: int
    answer: dict
    wait: float = 0
    player: str | None = None


class Reading(NamedTuple):
    """What one reader of the stream has got, from the start of the topic and over all gateways."""

    pool: str | None
    digests: list


def digest(event_bytes):
    """A long run's events would not fit in memory several times."""
    return hash(event_bytes)


def audit_gateways(report, pools, request_records, event_records, calls, readings):
    """The calls are in the order of their answers."""
    events = _Events(event_records)
    checker = _CallChecker(report, pools, Sent(pools, request_records), events)
    for call in calls:
        checker.check(call)
    checker.conclude()
    for reading in readings:
        _check_stream(report, events, reading)
    return report


def public_digests(event_records, pool):
    """Of the events that a stream of this pool, or of all, must give."""
    return _Events(event_records).public(pool)


class _Events:
    def __init__(self, records):
        self.contents = {}  # by id, whatever the order of their keys
        self.places = {}  # the pool, the place within it, and the id, by digest
        self.private = set()
        self.outcomes, self.rejections = defaultdict(list), defaultdict(list)  # ids, by request
        for place, record in enumerate(records):
            event = orjson.loads(record.value())
            id, pool = event["id"], event.get("pool")
            if event.get("query") == GATEWAY_QUERY:
                self.private.add(digest(record.value()))
                continue
            self.contents[id] = _content(event)
            self.places[digest(record.value())] = pool, place, id
            for served in event.get("requests", ()):
                self.outcomes[pool, served["id"]].append(id)
            if event["type"] == "rejected":
                self.rejections[pool, event.get("request_id")].append(id)

    def public(self, pool):
        return {each for each, (own, _, _) in self.places.items() if pool in (None, own)}


def _content(event):
    return digest(orjson.dumps(event, option=orjson.OPT_SORT_KEYS))


class _CallChecker:
    def __init__(self, report, pools, sent, events):
        self._report, self._expect = report, report.expect
        self._pools, self._sent, self._events = pools, sent, events
        self._confirmed = set()
        self._told = {}  # the state that ended each request's wait

    def check(self, call):
        key, expect = (call.request["pool"], call.request["id"]), self._expect
        route = "GET player" if call.player else call.method
        self._report.calls[f"{route} {call.status}"] += 1
        if not fits(self._pools[key[0]], call.request):
            expect(call.status == 400, "bad body let in", call)
        elif call.status in (404, 410):
            expect(key not in self._confirmed, "forgotten", call)
        elif call.status not in (200, 202):
            self._report.problems["wrong error"].append(call)
        elif call.player:
            self._check_answer(call, (key[0], call.answer["id"]))
            latest = self._sent.requests.get((key[0], call.answer["id"]))
            is_theirs = latest is None or call.player in waiting_players(latest)
            expect(is_theirs, "another player's request", call)
        else:
            self._check_answer(call, key)
            self._check_progress(call, key)

    def conclude(self):
        events, expect = self._events, self._expect
        for key in self._confirmed:
            expect(events.outcomes[key] or events.rejections[key], "lost", ("confirmed", key))
            expect(len(events.outcomes[key]) <= 1, "doubled", ("confirmed", key))
            expect(key in self._told, "never told", key)

    def _check_answer(self, call, key):
        answer, events = call.answer, self._events
        is_open = answer["state"] == "waiting"
        is_right = (answer["pool"], answer["id"]) == key
        is_right &= call.status == (202 if is_open and call.method != "GET" else 200)
        if not is_open:
            event = answer["outcome"]
            own = {"finished": events.outcomes, "rejected": events.rejections}[answer["state"]]
            is_right &= event["id"] in own[key] and events.contents[event["id"]] == _content(event)
        self._expect(is_right, "wrong answer", call)

    def _check_progress(self, call, key):
        state, expect = call.answer["state"], self._expect
        if call.method == "PUT":
            self._confirmed.add(key)
            expect(self._sent.requests.get(key) == call.request, "lost", ("record", key))
        elif call.method == "DELETE" and call.status == 202:
            expect(self._sent.cancels[key], "lost", ("cancel", key))
        if self._told.get(key) == "finished":
            # A write need not know of the outcome yet, nor a poll that is let go.
            may_not_know = state == "waiting" and (call.method != "GET" or call.wait)
            expect(state == "finished" or may_not_know, "outcome taken back", call)
        elif state != "waiting":
            self._told[key] = state


def _check_stream(report, events, reading):
    wanted, counts, last = events.public(reading.pool), Counter(reading.digests), {}
    report.calls["events streamed"] += len(reading.digests)
    for each, count in counts.items():  # in the order in which each first came
        if each not in wanted:
            kind = "own question streamed" if each in events.private else "stray in the stream"
            report.problems[kind].append((reading.pool, events.places.get(each)))
            continue
        pool, place, id = events.places[each]
        report.expect(count == 1, "doubled", ("streamed", id))
        report.expect(place > last.get(pool, -1), "streamed out of order", id)
        last[pool] = place
    for each in wanted - counts.keys():
        report.problems["lost"].append(("streamed", events.places[each][2]))
