"""The figures of `evaluate`, worked out again from nothing but a replay's events and its input."""

import math
from collections import defaultdict
from itertools import combinations, product
from statistics import fmean

import numpy as np

ENDS = ("matched", "cleared", "gave_up", "matched_elsewhere", "withdrawn", "left_waiting")


def mean(values):
    return fmean(values) if (values := list(values)) else None


def percentiles(values):
    return {f"p{p}": np.percentile(values, p) if values else None for p in (50, 90, 95, 99)}


def seconds_apart(space, a, b):
    scale = space.get("seconds_per_unit", 1)
    if space["kind"] == "product":
        return scale * sum(seconds_apart(part, a[n], b[n]) for n, part in space["parts"].items())
    if space["kind"] == "geo":
        north, south, east = map(math.radians, (a["lat"], b["lat"], a["lon"] - b["lon"]))
        half = math.sin((north - south) / 2) ** 2
        half += math.cos(north) * math.cos(south) * math.sin(east / 2) ** 2
        return scale * 2 * 6371.0088 * math.asin(math.sqrt(half))
    return math.hypot(*np.atleast_1d(np.multiply(scale, np.subtract(a, b))))


def players_in(served):
    return served.get("roster") or served.get("party") or [served]


def claims_of(served):
    if "game" in served:
        return [("game", str(served["game"]))]
    names = [str(each["player"]) for each in players_in(served) if each.get("player") is not None]
    return names or ([("search", str(served["search"]))] if "search" in served else [])


class Recount:
    """Of one pool. A record's `data` is its number among the `records`."""

    def __init__(self, name, pool, records, events):
        self.pool, self.records = pool, records
        self.team_size = pool.get("team_size") or sum(pool.get("roles", {}).values())
        self.seats = pool.get("teams", 2) * self.team_size
        self.outcomes = [e for e in events if "requests" in e and e["pool"] == name]
        self.matches = [event for event in self.outcomes if event["type"] == "match"]
        self.served = [(event, each) for event in self.outcomes for each in event["requests"]]
        self._add_those_left_waiting([event for event in events if event["pool"] == name])
        self.endings, self.replaced = [], []
        self._follow_resends()

    def _add_those_left_waiting(self, events):
        left = [self.records[event["row"]] for event in events if event["type"] == "waiting"]
        last = max((each["timestamp"] for each in left + [s for _, s in self.served]), default=0)
        for record in left:
            wait = {"wait": last - record["timestamp"]}
            self.served.append(({"type": "waiting", "time": last}, record | wait))

    def _follow_resends(self):
        since = {}  # by the number of a record that replaced others
        numbers = sorted(each["data"] for _, each in self.served)
        for event, served in self.served:
            first = since.get(served["data"], served["timestamp"])
            if event.get("reason") != "replaced":
                self.endings.append((self._end_of(event, served), event["time"] - first, served))
                continue
            self.replaced.append(served)
            later = (number for number in numbers if number > served["data"])
            heir = next(
                number
                for number in later
                if self.records[number]["timestamp"] == event["time"]
                and {*claims_of(served)} & {*claims_of(self.records[number])}
            )
            since[heir] = min(first, since.get(heir, first))

    def _end_of(self, event, served):
        if event.get("reason") == "cancel":
            return "withdrawn" if "game" in served else "gave_up"
        ends = {"match": "matched", "cleared": "cleared", "waiting": "left_waiting"}
        return ends.get(event["type"], "matched_elsewhere")

    def cohort_of(self, served):
        if "game" in served:
            return "backfill"
        return str(len(players_in(served))) if self.team_size else served.get("side")

    def size_of(self, served):
        return self.seats - len(served["roster"]) if "game" in served else len(players_in(served))

    def term(self, served, key, default):
        side = self.pool.get("sides", {}).get(served.get("side"), {})
        return side.get(key, self.pool.get(key, default))

    def waits(self):
        return [wait for _, wait, _ in self.endings]

    def gaps(self):
        gaps = []
        for match in self.matches:
            roster = [p for each in match["requests"] for p in each.get("roster", [])]
            new = [p for each in match["requests"] if "game" not in each for p in players_in(each)]
            pairs = [*combinations(new, 2), *product(new, roster)]
            space = self.pool["space"]
            gaps.append(fmean(seconds_apart(space, a["location"], b["location"]) for a, b in pairs))
        return gaps

    def how_they_ended(self, cohort=None):
        def is_in(served):
            return cohort is None or self.cohort_of(served) == cohort

        own = [(end, wait) for end, wait, served in self.endings if is_in(served)]
        return {
            "requests": len(own),
            "replaced": sum(map(is_in, self.replaced)),
            "mean_wait": mean(wait for _, wait in own),
        } | {
            wanted: {
                "share": mean(end == wanted for end, _ in own),
                "mean_wait": mean(wait for end, wait in own if end == wanted),
            }
            for wanted in ENDS
        }

    def total(self, field):
        return sum(match.get(field, 0) for match in self.matches)

    def numbers(self, choice):
        found = []
        for match in self.matches:
            for served in (each for each in match["requests"] if "game" not in each):
                record = self.records[served["data"]]
                for player in players_in(record):
                    own = player.get("choices", {}).get(choice) or record["choices"].get(choice)
                    found += [own[match["choices"][choice]]] if isinstance(own, dict) else []
        return found

    def figures(self):
        """All but those that need the optimum, or the other pools of a group."""
        whole, gaps = self.how_they_ended(), self.gaps()
        cohorts = {self.cohort_of(served) for _, served in self.served} - {None}
        by_cohort = {cohort: self.how_they_ended(cohort) for cohort in cohorts}
        waiting = sum(
            self.term(each, "wait_weight", 1) * self.size_of(each) * each["wait"]
            for _, each in self.served
        )
        prices = {"cleared": "penalty", "gave_up": "cancel_penalty", "withdrawn": "cancel_penalty"}
        space = self.pool["space"]
        kinds = [part["kind"] for part in space.get("parts", {"": space}).values()]
        is_balanced = "line" in kinds and 1 < self.team_size < self.seats
        between_teams = [m["imbalance"] / self.team_size for m in self.matches if is_balanced]
        return {
            "distance": self.total("distance"),
            "choice_cost": self.total("choice_cost"),
            "wait_cost": waiting,
            "wait": waiting,
            "penalty": sum(
                self.term(served, prices[end], 0) * self.size_of(served)
                for end, _, served in self.endings
                if end in prices
            ),
            "spread": self.total("spread"),
            "imbalance": self.total("imbalance"),
            "matches": len(self.matches),
            "mean_wait": whole["mean_wait"],
            "mean_waits": {k: own["mean_wait"] for k, own in by_cohort.items() if own["requests"]},
            "wait_percentiles": percentiles(self.waits()),
            "distance_percentiles": percentiles([match["distance"] for match in self.matches]),
            "mean_gap": mean(gaps),
            "gap_percentiles": percentiles(gaps),
            "mean_gap_between_teams": mean(between_teams),
            "cleared_share": whole["cleared"]["share"],
            "gave_up": sum(end == "gave_up" for end, _, _ in self.endings),
            "gave_up_share": whole["gave_up"]["share"],
            "outcomes": whole,
            "outcomes_by_cohort": by_cohort,
        } | self._seats(by_cohort.get("backfill") or self.how_they_ended("backfill"))

    def _seats(self, games):
        pool, figures = self.pool, {}
        if "roles" in pool:
            waits = defaultdict(list)
            for end, wait, served in self.endings:
                for player in players_in(served) if end == "matched" else ():
                    waits[player.get("role")] += [] if "game" in served else [wait]
            figures["role_cost"] = self.total("role_cost")
            figures["role_waits"] = {role: mean(waits[role]) for role in pool["roles"]}
        if pool.get("min_players", self.seats) < self.seats:
            empty = [match["empty_seats"] for match in self.matches if "game" not in match]
            figures["empty_seat_cost"] = pool["empty_seat_penalty"] * sum(empty)
            figures["short_matches"] = {
                "share": mean(map(bool, empty)),
                "empty_seats": sum(empty),
                "mean_empty_seats": mean(empty),
            }
        if pool.get("backfill"):
            sent = [r for match in self.matches if "game" in match for r in match["requests"]]
            figures["backfills"] = {
                "count": games["requests"] + games["replaced"],
                "replaced": games["replaced"],
                "matched_share": games["matched"]["share"],
                "cleared_share": games["cleared"]["share"],
                "mean_wait": games["mean_wait"],
                "newcomers": sum(self.size_of(each) for each in sent if "game" not in each),
            }
        return figures

    def paid(self):
        """What its events say that they cost, and the waits of those who have none."""
        left = [each for event, each in self.served if event["type"] == "waiting"]
        owed = sum(self.term(r, "wait_weight", 1) * self.size_of(r) * r["wait"] for r in left)
        return owed + sum(event["cost"] for event in self.outcomes)


def owed_elsewhere(name, recounts, events):
    """For each request of that pool that was matched in another, its share of that match."""
    latest, owed = {}, 0
    for number, event in enumerate(each for each in events if "requests" in each):
        own = recounts[event["pool"]]
        if event["type"] == "match":
            seekers = [each for each in event["requests"] if "game" not in each]
            cost = event["distance"] + event.get("choice_cost", 0) + event.get("role_cost", 0)
            cost += event.get("empty_seats", 0) * own.pool.get("empty_seat_penalty", 0)
            share = cost / sum(map(own.size_of, seekers))
            latest |= {claim: (number, share) for each in seekers for claim in claims_of(each)}
        elif event["pool"] == name and event["reason"] == "matched_elsewhere":
            [served] = event["requests"]
            _, share = max(latest[claim] for claim in claims_of(served) if claim in latest)
            owed += share * own.size_of(served)
    return owed
