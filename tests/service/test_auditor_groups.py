"""The auditor must notice each broken promise of a group, and excuse only what the manual does."""

from itertools import count
from random import Random

import pytest

from load_tests.faults.searches import GROUPED_POOLS, MOVING_GROUP, STEADY_GROUP, Searches
from load_tests.rig.auditor import audit
from load_tests.rig.groupings import Regrouping
from load_tests.rig.one_match import SECOND_GAMES, SEEKERS
from streaming_matcher.service.routes import partition_for
from tests.support.audits import ask, faults, records
from tests.support.home import NOW, Home

POOL = {"space": {"kind": "line"}, "policy": "immediate", "penalty": 1e6}
GROUPED = POOL | {"group": "g", "acknowledge": True, "cancel_penalty": 5, "dedupe_window": 60}
TEAMS = {"team_size": 2, "policy": "window", "start": 100}
TOGETHER = {"p": GROUPED, "q": GROUPED, "teams": GROUPED | TEAMS}
APART = {
    name: pool | {"group": name} for name, pool in TOGETHER.items()
}  # as a fault would have it


def seek(player, pool, search="s"):
    request = ask(f"{player} {pool} {search}", player, 0, pool=pool, search=search)
    return {key: value for key, value in request.items() if value is not None}


def party(*players, search="s"):
    members = [{"player": player, "location": 0} for player in players]
    return {"id": "party", "pool": "teams", "party": members, "search": search}


def about(kind, player, group="g"):
    query = {"query": 1} if kind == "status" else {}
    return {"type": kind, "player": player, "group": group} | query


class Run:
    """A record a second, under these settings. The audit is by those of `TOGETHER`."""

    def __init__(self, pools, *sent):
        others = dict(pools)
        self.home, self.sent = Home(others, **others.pop("p")), []
        self.events = self.home.events
        self.send(*sent)

    def send(self, *sent):
        for each in sent:
            self.home.fetch(each)
            self.sent.append(each)
            self.home.now += 1
        return self

    def audit(self, *regroupings, pools=TOGETHER):
        keyed = [r for e in self.events for r in records([e], e.get("pool") and e["pool"].encode())]
        return audit(pools, records(self.sent), keyed, regroupings)

    def faults(self, *regroupings, pools=TOGETHER):
        return set(self.audit(*regroupings, pools=pools).faults())


def cancel(request):
    return {"type": "cancel", "id": request["id"], "pool": request["pool"]}


MATCH = seek("ada", "p"), seek("bo", "p")
PARTNER = seek("cy", "q"), cancel(seek("cy", "q"))
# Each is what is sent, and the fault of pools that know nothing of each other.
STORIES = {
    "waits": ([seek("ada", "q"), *MATCH, cancel(seek("ada", "q"))], "left waiting"),
    "waits and is matched": ([seek("ada", "q", None), *MATCH, *PARTNER], "second game"),
    "is late": ([*MATCH, seek("ada", "q"), *PARTNER], "second game"),
    "has no name": (
        [seek(None, "p"), seek("bo", "p"), seek(None, "q"), *PARTNER],
        "second game",
    ),
    "waits in a party": ([party("di", "ada", search="t"), *MATCH, cancel(party())], "left waiting"),
    "is late in a party": (
        [*MATCH, party("di", "ada"), seek("ed", "teams"), seek("fay", "teams")]
        + [cancel(seek(name, "teams")) for name in ("ed", "fay")],
        "second game",
    ),
}


@pytest.mark.parametrize("story", STORIES)
def test_a_player_who_is_matched_and_in_another_pool(story):
    sent, fault = STORIES[story]
    assert Run(TOGETHER, *sent).faults() == set()
    assert Run(APART, *sent).faults() == {fault}
    assert Run(APART, *sent).faults(pools=APART) == set()


def test_two_matches_of_one_step():
    run = Run(APART, seek("ada", "p", None), seek("ada", "q", None))
    run.sent += [seek("bo", "p"), seek("cy", "q")]
    run.home.fetch(*run.sent[2:])
    assert run.faults() == {"second game"}


def test_a_search_that_a_match_of_another_has_ended_is_spent_too():
    run = Run(TOGETHER, seek("ada", "teams", "earlier"), *MATCH)
    late = Run(TOGETHER)
    late.home.now = run.home.now
    late.send(seek("ada", "q", "earlier"), seek("cy", "q"))
    run.sent += late.sent
    run.events += late.events
    assert run.faults() == {"second game"}


def test_a_new_search_a_partners_and_one_that_is_forgotten_may_be_matched():
    run = Run(TOGETHER, *MATCH, seek("ada", "q", "new"), seek("cy", "q"))
    run.home.now += 100
    run.send(seek("bo", "q"), seek("di", "q"))
    assert (run.audit().events["match"], run.faults()) == (3, set())
    longer = TOGETHER | {"teams": TOGETHER["teams"] | {"dedupe_window": 200}}
    assert run.faults(pools=longer) == {"second game"}


@pytest.mark.parametrize("is_late", [False, True])
def test_matched_elsewhere_needs_a_match_in_the_group_and_has_no_penalty(is_late):
    run = Run(TOGETHER, *([*MATCH, seek("ada", "q")] if is_late else [seek("ada", "q"), *MATCH]))
    ended = run.events[-1]
    assert (ended["reason"], run.faults()) == ("matched_elsewhere", set())
    assert run.faults(pools=APART) == {"not matched elsewhere"}
    ended["cost"] += 5
    assert run.faults() == {"wrong cost"}
    ended["cost"] -= 5
    ended["requests"][0]["search"] = "other"
    assert run.faults() == {"wrong search"} | ({"not matched elsewhere"} if is_late else set())


@pytest.mark.parametrize(("shift", "fault"), [(-1, "not matched elsewhere"), (1, "left waiting")])
def test_one_who_waited_is_ended_at_the_time_of_the_match(shift, fault):
    run = Run(TOGETHER, seek("ada", "q"), *MATCH)
    ended = run.events[-1]
    for fields, name in (ended, "time"), (ended, "cost"), (ended["requests"][0], "wait"):
        fields[name] += shift
    assert run.faults() == {fault}


def test_a_pool_with_no_group_ends_nobody_as_matched():
    requests, home = [ask("a", "ada", 0), {"type": "cancel", "id": "a"}], Home(**POOL)
    home.fetch(*requests)
    ended = home.events[0] | {"reason": "matched_elsewhere"}
    assert faults(POOL, requests, [ended]) == {"not matched elsewhere"}


def test_only_pools_that_are_on_their_way_are_excused_and_that_is_counted():
    run = Run(APART, *STORIES["is late"][0])  # the matches are at 1 s and at 3 s
    before = dict.fromkeys(TOGETHER, "g")

    def renaming(start, end):
        return Regrouping(NOW + start, NOW + end, before, dict.fromkeys(TOGETHER, "h"))

    assert run.audit().groups == {"g": {SEEKERS: 1, SECOND_GAMES: 1}}
    report = run.audit(renaming(2.5, 3.5))
    assert report.groups == {"g": {SEEKERS: 1, "second games excused by a move": 1}}
    assert not report.faults()
    assert run.faults(renaming(0, 2.5)) == run.faults(renaming(3.5, 9)) == {"second game"}
    assert run.faults(Regrouping(NOW, NOW + 9, before, {"p": "g", "q": "g"})) == {"second game"}
    assert run.faults(Regrouping(NOW, NOW + 9, {"p": "g"}, before)) == set()

    report = Run(APART, *STORIES["waits"][0]).audit(renaming(1.5, 2.5))
    assert report.groups["g"]["waits that went on excused by a move"] == 1 and not report.faults()


def test_an_enquiry_of_a_group_has_one_answer_from_each_pool():
    run = Run(TOGETHER, about("status", "ada"))
    assert run.faults() == set()
    assert run.faults(pools=TOGETHER | {"q": APART["q"]}) == {"invented"}
    run.events.append(run.events[0] | {"id": "again"})
    assert run.faults() == {"doubled"}
    for kept in 2, 0:
        del run.events[kept:]
        assert run.faults() == {"lost"}


def test_a_cancel_of_a_group_ends_its_players_requests_and_no_others():
    sent = [seek("ada", "p"), party("bo", "ada"), about("cancel", "ada"), about("status", "ada")]
    run = Run(TOGETHER, *sent)
    assert run.faults() == set()
    for other in about("cancel", "cy"), about("cancel", "ada", "q"):
        run.sent[2] = other
        assert "never cancelled" in run.faults(pools=TOGETHER | {"q": APART["q"]})

    run = Run(TOGETHER, sent[0], about("cancel", "cy"), sent[3], cancel(sent[0]))
    assert run.faults() == set()
    run.sent[1] = sent[2]
    assert run.faults() == {"cancel missed"}


@pytest.mark.parametrize("kind", ["cancel", "status"])
def test_a_group_may_be_unknown_only_while_an_instance_does_not_have_it(kind):
    run = Run(APART, about(kind, "ada"))
    assert run.faults(pools=APART) == set()
    assert run.faults() == {"group not known"}
    assert run.faults(Regrouping(NOW - 1, NOW + 1, {"p": "h"}, {"p": "g"})) == set()
    assert run.faults(Regrouping(NOW - 2, NOW - 1, {"p": "h"}, {"p": "g"})) == {"group not known"}


def played(pool, *matches):
    """Each match is its requests' players, a letter each. Returns the requests and the events."""
    home, ids, requests = Home(**pool), count(), []
    for match in matches:
        for names in match.split():
            members = [{"player": name, "location": 0} for name in names]
            own = members[0] if len(members) == 1 else {"party": members}
            requests.append({"id": str(next(ids))} | own)
            home.fetch(requests[-1])
        home.now += 1000
    assert len(home.events) == len(matches)
    return requests, home.events


@pytest.mark.parametrize("format", [{}, {"teams": 1, **TEAMS}], ids=["pairs", "one team"])
@pytest.mark.parametrize(
    ("between", "rule", "found"),
    [
        ([], {"rematch_after": 1000}, set()),
        ([], {"rematch_after": 1001}, {"rematch"}),
        ([], {"rematch_last": 1}, {"rematch of a last opponent"}),
        (["a c"], {"rematch_last": 1}, {"rematch of a last opponent"}),
        (["a c", "b d"], {"rematch_last": 1}, set()),
        (["a c", "b d"], {"rematch_last": 2}, {"rematch of a last opponent"}),
        ([f"{chr(200 + n)} z" for n in range(86)], {"rematch_last": 1}, set()),  # a day
    ],
)
def test_both_rules_on_rematches(format, between, rule, found):
    assert faults(POOL | format | rule, *played(POOL | format, "a b", *between, "a b")) == found


def test_teammates_are_opponents_only_in_one_team_and_not_while_they_are_a_party():
    rules, one_team = {"rematch_last": 1, "rematch_after": 9999}, POOL | TEAMS | {"teams": 1}
    assert faults(POOL | TEAMS | rules, *played(POOL | TEAMS, "ab cd", "ab ef")) == set()
    assert faults(one_team | rules, *played(one_team, "ab", "ab")) == set()
    assert len(faults(one_team | rules, *played(one_team, "ab", "a b"))) == 2


def test_the_fault_suites_groups_are_spread_over_the_partitions():
    steady = [name for name, pool in GROUPED_POOLS.items() if pool["group"] == STEADY_GROUP]
    for names in MOVING_GROUP, [STEADY_GROUP, *steady]:
        assert {partition_for(name.encode(), 4) for name in names} == {0, 1, 2, 3}


@pytest.mark.parametrize(
    ("dropped", "found"),
    [
        (None, set()),
        ("group", {"second game", "left waiting"}),
        ("rematch_last", {"rematch of a last opponent"}),
    ],
)
def test_the_fault_suites_searches_would_show_a_fault(dropped, found):
    pools = {"p": POOL} | GROUPED_POOLS
    changes = {name: {"group": name} for name in pools} if dropped == "group" else {}
    kept = {name: {k: v for k, v in pool.items() if k != dropped} for name, pool in pools.items()}
    run = Run({name: pool | {"seed": 1} | changes.get(name, {}) for name, pool in kept.items()})
    home, searches, due = run.home, Searches(Random(1)), []
    for turn in range(360):
        home.now += 0.05 if turn < 350 else 1
        due += searches.draw(home.now) if turn < 300 else []
        sent, seen = [request for at, request in due if at <= home.now], len(run.events)
        due = [each for each in due if each[0] > home.now]
        home.fetch(*sent)
        run.sent += sent
        for event in run.events[seen:]:
            if event["pool"] in searches.games:
                searches.games[event["pool"]].read(event)
        if turn == 150:
            home.restart()
    report = run.audit(pools=pools)
    assert set(report.faults()) == found
    assert report.groups[STEADY_GROUP][SEEKERS] > 100 and report.seats["fills"]
