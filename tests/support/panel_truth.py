"""What the dashboard's panels should show of a random pool or group, by its events alone."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from typing import NamedTuple

from streaming_matcher.monitoring.histogram import COST_BOUNDS, VALUE_BOUNDS
from tests.support.home import NOW, Watched
from tests.support.scrapes import text_of
from tests.support.watched_run import ENDS_A_WAIT, Recount, waits_of

STEP, SPAN = 60, 120  # seconds between scrapes, and of a panel's interval
ENDS = (SPAN, 2 * SPAN)  # the first interval begins with the process, before any scrape
TWIN = 'the "other" pool'
_SHARES = {"matched": "match", "cleared": "cleared", "cancelled": "cancelled"}
_PINGS = "Pings and other numbers that players got"


class Scrape(NamedTuple):
    text: str
    events: int
    ended: int
    waiting: list  # each request as it was sent, and its wait so far


class ScrapedRun(Recount):
    """With every fourth seed, the pool has a twin in a group, and each record goes to both."""

    def __init__(self, seed):
        super().__init__(seed)
        self.is_group, self.scrapes = seed % 4 == 2, {0: Scrape("", 0, 0, [])}
        if self.is_group:
            pool = self.pool | {"group": "g", "dedupe_window": 600}
            self.home = Watched(others={TWIN: pool}, **{"policy": None} | pool)
        for _ in self.play(200, 150):
            if ENDS[-1] in self.scrapes:
                return
        self.wait(NOW + ENDS[-1] + 1 - self.home.now)

    def wait(self, seconds):
        home, end = self.home, self.home.now + seconds
        while (due := max(self.scrapes) + STEP) <= min(end - NOW, ENDS[-1]):
            super().wait(NOW + due - home.now)
            waiting = [(sent, home.now - self._first_sent[id]) for id, sent in self.waiting.items()]
            self.scrapes[due] = Scrape(text_of(home), len(home.events), len(self.ended), waiting)
        super().wait(end - home.now)

    def _take(self, record=None):
        if record is None:
            self._take_and_note()
            return
        for pool in ("p", TWIN) if self.is_group else ("p",):
            id = {"id": f"{pool}{record['id']}"} if "id" in record else {}
            self._take_and_note(record | {"pool": pool} | id)

    def _take_and_note(self, *records):
        """An event does not repeat a request's options and roles."""
        before, sent = len(self.home.events), {r.get("id"): r for r in records} | self.waiting
        super()._take(*records)
        for event in self.home.events[before:]:
            for shown in event.get("requests", ()):
                shown["sent"] = sent[shown["id"]]


class Between(NamedTuple):
    low: float
    high: float


class Truth:
    """`panels` has the values by title and legend, for the interval that ends then."""

    def __init__(self, run, end):
        first, last = run.scrapes[end - SPAN], run.scrapes[end]
        self.panels, self._values = defaultdict(Counter), defaultdict(list)
        self._parts, self._wholes = defaultdict(Counter), defaultdict(Counter)
        self._run, self._by = run, ", by party size" if run.has_teams else ", by side"
        self._longest = max(waits_of(run.ended[: last.ended]), default=0)
        self._costs, self._options = Counter(), defaultdict(Counter)

        endings = iter(run.ended[first.ended :])
        for event in run.home.events[first.events : last.events]:
            self._event(event)
            for shown in event.get("requests", ()):
                self._ending(event, shown, next(endings))
        for sent, wait in last.waiting:
            self._waiting(sent, wait)
        for scrape, sign in (last, 1), (first, -1):  # each that came has ended, or still waits
            for sent, _ in scrape.waiting:
                self._count("Requests", sent["pool"], sign)
        self._divide(len(waits_of(run.ended[first.ended : last.ended])))

    def _divide(self, requests):
        panels = self.panels
        if requests:
            panels["Cost per request"] = {k: cost / requests for k, cost in self._costs.items()}
        for choice, options in self._options.items():
            for option, count in options.items():
                share = count / options.total()
                panels["Share of matches, by option"][f"{choice} = {option}"] = share
        for title, wholes in self._wholes.items():
            panels[title] = {k: self._parts[title][k] / whole for k, whole in wholes.items()}
        for (title, prefix), values in self._values.items():
            for percent in (50, 95) if prefix else (50, 95, 99):
                panels[title][f"{prefix}p{percent}"] = self._bucket(title, values, percent)

    def _count(self, title, legend, count=1):
        self.panels[title][legend] += count / SPAN

    def _mean(self, title, legend, value):
        self._parts[title][legend] += value
        self._wholes[title][legend] += 1

    def _bucket(self, title, values, percent):
        """A wait that ends a moment after `max_wait` counts as within it."""
        bounds, is_wait = VALUE_BOUNDS if title == _PINGS else COST_BOUNDS, "Wait" in title
        ranked, rank = sorted(values), len(values) * percent / 100
        low = bisect_left(bounds, ranked[math.ceil(rank - 0.01) - 1] - 0.051 * is_wait)
        high = bisect_left(bounds, ranked[min(int(rank + 0.01), len(values) - 1)] + 0.002 * is_wait)
        most = self._longest + 0.002 if is_wait else math.inf
        return Between([0, *bounds][low], min([*bounds, bounds[-1]][high], most))

    def _event(self, event):
        kind, pool = event["type"], event["pool"]
        if kind in ("rejected", "ignored"):
            self._count("Rejected and ignored, in all pools", f"{kind}: {event['reason']}")
        if kind == "rejected":
            self._count("Rejected, by pool", f"{pool}: {event['reason']}")
        self._costs["penalty"] += event.get("penalty", 0)
        if kind != "match":
            return
        self._values["Match distance", ""].append(event["distance"])
        empty = event.get("empty_seats", 0)
        self._costs.update(
            distance=event["distance"],
            choice=event.get("choice_cost", 0),
            role=event.get("role_cost", 0),
            empty_seats=empty * self._run.pool.get("empty_seat_penalty", 0),
        )
        if "empty_seats" in event and "game" not in event:
            self._mean("Short matches", pool, empty > 0)
            self._mean("Empty seats", pool, empty)
        for choice, option in event.get("choices", {}).items():
            self._options[f"{pool}: {choice}"][option] += 1

    def _ending(self, event, shown, ended):
        pool, ending, settings = event["pool"], ended.ending, self._run.pool
        self._count("Requests", pool)
        if ended.is_backfill:
            self._backfill(event, shown, ended)
            return
        self._count("Endings", ending)
        if self._run.is_group and ending != "replaced":
            self._mean("Share matched elsewhere", f"g: {pool}", ending == "matched_elsewhere")
            self._count("Matched here", f"g: {pool}", ending == "match")
        if ending == "matched_elsewhere":
            return
        terms = settings | settings.get("sides", {}).get(shown.get("side"), {})
        members = shown.get("party") or [shown]
        self._costs["wait"] += shown["wait"] * len(members) * terms.get("wait_weight", 1)
        if ending == "cancelled":
            self._costs["penalty"] += len(members) * terms.get("cancel_penalty", 0)
        if ending == "replaced":
            return
        self._values["Wait", ""].append(ended.wait)
        if ended.cohort:
            self._values[f"Wait{self._by}", f"{pool}: {ended.cohort}, "].append(ended.wait)
        for verb, counted in _SHARES.items():
            self._mean(f"Share {verb}", pool, ending == counted)
            if ended.cohort:
                self._mean(f"Share {verb}{self._by}", f"{pool}: {ended.cohort}", ending == counted)
        if ending == "match":
            for member, sent in zip(members, _members(shown["sent"]), strict=True):
                self._player(event, member.get("role"), sent, ended.wait)

    def _player(self, match, role, sent, wait):
        pool = match["pool"]
        if role is not None:
            prices = _prices(sent, [role])
            self._values["Wait, by role", f"{pool}: {role}, "].append(wait)
            self._mean("Fallback roles", f"{pool}: {role}", prices[role] > min(prices.values()))
        for choice, option in match.get("choices", {}).items():
            if isinstance(numbers := sent["choices"].get(choice), dict):
                self._values[_PINGS, f"{pool}: {choice}, "].append(numbers[option])

    def _backfill(self, event, shown, ended):
        pool, settings, title = event["pool"], self._run.pool, "Seats that games asked for"
        seats = settings["teams"] * settings["team_size"] - len(shown["roster"])
        self._costs["wait"] += shown["wait"] * seats
        if ended.ending in ENDS_A_WAIT:
            self._mean("Backfills' mean wait", pool, ended.wait)
        if ended.ending == "match":
            self._count(title, f"{pool}: filled", seats - event["open_seats"])
        elif ended.ending == "cleared":
            self._count(title, f"{pool}: in_vain", seats)

    def _waiting(self, sent, wait):
        pool, panels = sent["pool"], self.panels
        panels["Requests waiting"][pool] += 1
        if "roster" in sent:
            panels["Backfills waiting"][pool] += 1
            return
        members, roles = _members(sent), self._run.pool.get("roles")
        panels["Players waiting"][pool] += len(members)
        panels["Longest wait so far"][pool] = max(panels["Longest wait so far"][pool], wait)
        if cohort := len(members) if self._run.has_teams else sent.get("side"):
            panels[f"Requests waiting{self._by}"][f"{pool}: {cohort}"] += 1
        for member in members if roles else ():
            panels["Players waiting, by role"].update(
                f"{pool}: {r}" for r in _prices(member, roles)
            )


def _members(sent):
    """Each with the party's choices where they have none of their own."""
    shared = sent.get("choices", {})
    return [m | {"choices": shared | m.get("choices", {})} for m in sent.get("party") or [sent]]


def _prices(member, all_roles):
    roles = member.get("roles") or dict.fromkeys(all_roles, 0)
    return {roles: 0} if isinstance(roles, str) else roles
