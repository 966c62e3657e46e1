"""A random pool under untidy traffic, and its figures worked out again from its events alone."""

from collections import Counter
from itertools import combinations
from random import Random
from typing import NamedTuple

from tests.support.home import Watched
from tests.support.random_pools import draw_pool, draw_pool_with_seats, draw_traffic

ENDS_A_WAIT = ("match", "cleared", "cancelled")


class Ended(NamedTuple):
    time: float
    ending: str
    wait: float  # from the first of the requests that replaced each other
    cohort: str | None
    is_backfill: bool


class Recount:
    """`play` yields after each record, and `home` has the metrics as of then."""

    def __init__(self, seed):
        self._random = random = Random(seed)
        self.pool = (draw_pool_with_seats if seed % 3 == 0 else draw_pool)(random)
        self.pool |= {"acknowledge": True}  # so that the events say who waits
        self.home = Watched(**{"policy": None} | self.pool)
        self.has_teams = "teams" in self.pool
        self.ended, self.waiting, self._first_sent = [], {}, {}

    def play(self, count, seconds):
        """The traffic's pauses are cut, so that it lasts for about so many seconds."""
        home, last = self.home, None
        for time, record in draw_traffic(self.pool, count, self._random, home.now):
            self.wait(min(time - (last or time), 4 * seconds / count))
            last = time
            for key in {"timestamp", "queued_since"} & record.keys():
                record[key] = home.now + max(record[key] - time, -100)
            self._take(record)
            yield

    def wait(self, seconds):
        """Timers fire late, by up to two seconds."""
        end = self.home.now + seconds
        while self.home.now < end:
            self.home.now = min(end, self.home.now + 2)
            self._take()
            self.home.metrics.mark_time()

    def players(self, since=0):
        return [each for each in self.ended if not each.is_backfill and each.time >= since]

    def outcomes(self, since=0):
        return [e for e in self.home.events if "requests" in e and e["time"] >= since]

    def waiting_players(self):
        """The size and the wait so far of each player's request."""
        return [
            (len(sent.get("party") or [sent]), self.home.now - self._first_sent[id])
            for id, sent in self.waiting.items()
            if "roster" not in sent
        ]

    def gap_of(self, match):
        """None in a space in which this would only repeat the product's own sums."""
        if self.pool["space"]["kind"] != "line":
            return None
        everyone = [
            (member["location"], "game" in shown)
            for shown in match["requests"]
            for member in shown.get("roster") or shown.get("party") or [shown]
        ]
        gaps = [abs(a[0] - b[0]) for a, b in combinations(everyone, 2) if not (a[1] and b[1])]
        return sum(gaps) / len(gaps)

    def _take(self, *records):
        home, before = self.home, len(self.home.events)
        home.fetch(*records)
        events = home.events[before:]
        replaced = [e["requests"][0] for e in events if e.get("reason") == "replaced"]
        inherited = min((self._first_sent[each["id"]] for each in replaced), default=home.now)
        for event in events:
            if event["type"] == "accepted":
                id, own = event["request_id"], records[0].get("timestamp", home.now // 0.001 / 1000)
                self.waiting[id], self._first_sent[id] = records[0], min(own, inherited)
            for shown in event.get("requests", ()):
                is_known = self.waiting.pop(shown["id"], None) is not None
                first = min(
                    self._first_sent[shown["id"]] if is_known else inherited, shown["timestamp"]
                )
                self.ended.append(self._ended(event, shown, first))

    def _ended(self, event, shown, first_sent):
        reason, size = event.get("reason"), str(len(shown.get("party") or [shown]))
        ending = reason if reason in ("replaced", "matched_elsewhere") else event["type"]
        cohort = size if self.has_teams else shown.get("side")
        return Ended(event["time"], ending, event["time"] - first_sent, cohort, "game" in shown)


def endings_of(ended):
    return Counter(each.ending for each in ended)


def waits_of(ended):
    return sorted(each.wait for each in ended if each.ending in ENDS_A_WAIT)
