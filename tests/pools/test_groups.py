"""A player may wait in several pools of a group, and gets at most one match from them."""

import heapq
import math
from collections import Counter
from random import Random

import pytest

from load_tests import groups
from streaming_matcher import Matcher
from tests.support import in_process
from tests.support.machine import cli
from tests.support.random_pools import draw_pool, draw_pool_with_seats, draw_traffic
from tests.support.sampling import sampled

LINE = {"space": {"kind": "line"}, "penalty": 1000, "max_distance": 5, "group": "g"}
DUEL = LINE | {"policy": "immediate"}
DOUBLES = LINE | {"policy": "window", "start": 100, "team_size": 2}


class Site:
    def __init__(self, **pools):
        self.matcher = Matcher({"pools": {"blitz": DUEL, "rapid": DUEL, "2v2": DOUBLES} | pools})
        self.now, self.events = 0, []

    def send(self, **record):
        """Returns the events that follow, each as its reason and its ids."""
        self.events = self.matcher.submit(record, self.now)
        return [
            (e.get("reason", e["type"]), *(r["id"] for r in e.get("requests", ())))
            for e in self.events
        ]

    def seek(self, player, pool, **fields):
        return self.send(
            **{"id": f"{player}-{pool}", "location": 0} | fields, player=player, pool=pool
        )

    def party(self, players, **fields):
        members = [{"player": player, "location": 0} for player in players]
        return self.send(id=players, pool="2v2", party=members, **fields)


def test_a_match_ends_the_other_requests_at_the_cost_of_their_waits_alone():
    site = Site(rapid=DUEL | {"cancel_penalty": 500}, apart=DUEL | {"group": "other"})
    for pool in ("blitz", "rapid", "apart"):
        site.seek("a", pool, search="s")
    site.now = 7
    assert site.seek("b", "blitz") == [
        ("match", "a-blitz", "b-blitz"),
        ("matched_elsewhere", "a-rapid"),
    ]
    ended = site.events[1]
    assert (ended["pool"], ended["cost"], ended["requests"][0]["search"]) == ("rapid", 7, "s")
    assert site.seek("c", "apart") == [("match", "a-apart", "c-apart")]


def test_parties_count_member_by_member():
    site = Site()
    site.party("ab", search="s")
    site.seek("a", "blitz", search="s")
    assert site.seek("c", "blitz")[1:] == [("matched_elsewhere", "ab")]
    assert site.party("ba", search="s") == [("matched_elsewhere", "ba")]
    assert site.seek("b", "rapid", search="s") == []
    site.party("bd")
    assert site.party("ef") == [("match", "bd", "ef"), ("matched_elsewhere", "b-rapid")]


def test_a_party_ends_once_though_two_of_it_are_matched():
    site = Site()
    site.party("ab", search="party")
    site.seek("a", "blitz")
    assert site.seek("b", "blitz")[1:] == [("matched_elsewhere", "ab")]
    assert site.seek("b", "rapid", search="party") == [("matched_elsewhere", "b-rapid")]


def test_a_late_request_ends_within_the_longest_window_and_replaces_nobody():
    site = Site(blitz=DUEL | {"dedupe_window": 1})
    site.seek("a", "blitz", search=7)
    site.seek("b", "blitz")
    site.now = 599
    assert site.seek("a", "rapid", search="next", id="next") == []
    assert site.seek("a", "rapid", search="7") == [("matched_elsewhere", "a-rapid")]
    assert site.seek("b", "2v2") == site.seek("c", "2v2", search=7) == []
    site.now = 600
    assert site.seek("a", "2v2", search=7) == []


def test_a_search_stands_for_a_player_who_has_no_name():
    site = Site()
    site.send(id="1", pool="blitz", location=0, search="s")
    site.send(id="2", pool="rapid", location=0, search="s")
    assert site.send(id="3", pool="blitz", location=0, search="s") == [("replaced", "1")]
    assert site.seek("b", "blitz") == [("match", "3", "b-blitz"), ("matched_elsewhere", "2")]
    assert site.send(id="4", pool="2v2", location=0, search="s") == [("matched_elsewhere", "4")]


def test_a_clear_and_a_cancel_end_nothing_else():
    site = Site(blitz=DUEL | {"max_wait": 5})
    for pool in ("blitz", "rapid", "2v2"):
        site.seek("a", pool, search="s")
    site.now = 6
    assert site.send(type="cancel", pool="2v2", player="a") == [
        ("max_wait", "a-blitz"),
        ("cancel", "a-2v2"),
    ]
    assert site.seek("b", "rapid") == [("match", "a-rapid", "b-rapid")]


def test_a_game_is_no_seeker_but_its_newcomer_is():
    coop = DOUBLES | {"teams": 1, "backfill": True, "max_wait": 900}
    site = Site(coop=coop, raid=coop)
    for pool in ("coop", "raid"):
        roster = [{"player": "a", "location": 0}]
        site.send(type="backfill", id=pool, pool=pool, game="g", roster=roster)
    site.seek("a", "blitz")
    site.seek("b", "rapid")
    assert site.seek("b", "coop") == [("match", "coop", "b-coop"), ("matched_elsewhere", "b-rapid")]


def test_a_cancel_and_a_status_may_name_the_group():
    site = Site()
    site.seek("a", "blitz")
    site.party("ab")
    answers = site.matcher.status(0, player="a", group="g")
    assert [(each["pool"], each["state"]) for each in answers] == [
        ("blitz", "waiting"),
        ("rapid", "unknown"),
        ("2v2", "waiting"),
    ]
    cancelled = site.matcher.cancel_player("a", 0, group="g")
    assert [(e["reason"], e["pool"]) for e in cancelled] == [("cancel", "blitz"), ("cancel", "2v2")]


ASK = {"id": "r", "location": 0}


@pytest.mark.parametrize(
    ("record", "reason", "words"),
    [
        ({"type": "cancel", "player": "a", "group": "h"}, "unknown_pool", 'no group is called "h"'),
        ({"type": "cancel", "id": "a", "group": "g"}, "malformed", "id needs pool"),
        ({"type": "status", "player": "a", "group": []}, "malformed", "group must be a string"),
        ({"type": "cancel", "player": "a", "group": "g", "search": 1}, "malformed", '"search"'),
        (ASK | {"pool": "blitz", "search": [1]}, "malformed", "search must be a string"),
        (ASK | {"pool": "blitz", "search": "s" * 257}, "too_large", "search is longer"),
        (ASK | {"pool": "rapid", "group": "g"}, "malformed", "send one to each"),
        (ASK | {"group": "g"}, "unknown_pool", "send one to each"),
        (ASK | {"pool": "alone", "search": "s"}, "malformed", "needs a pool that has a group"),
    ],
)
def test_a_bad_record_is_told_why(record, reason, words):
    site = Site(rapid=DUEL | {"strict": True}, alone=DUEL | {"group": None, "strict": True})
    assert site.send(**record) == [(reason,)]
    assert words in site.events[0]["message"]


@pytest.mark.parametrize("others", [{}, {"q": DUEL}])
def test_a_pool_with_no_group_ignores_both_fields(others):
    matcher = Matcher({"pools": {"p": DUEL | {"group": None}} | others})
    assert matcher.submit(ASK | {"pool": "p", "player": "a", "search": {}, "group": 1}, 0) == []
    [event] = matcher.submit({"type": "cancel", "pool": "p", "player": "a", "group": "g"}, 0)
    assert (event["reason"], "search" in event["requests"][0]) == ("cancel", False)


def test_a_match_elsewhere_is_no_sign_of_impatience():
    site = Site(rapid=LINE | {"policy": "adaptive", "cancel_penalty": 500})
    for number in range(100):
        site.now += 1
        site.seek(f"p{number}", "rapid")
        site.seek(f"p{number}", "blitz")
        site.seek(f"q{number}", "blitz")
    assert site.events[-1]["reason"] == "matched_elsewhere"
    assert site.matcher._engine.pools["rapid"].queue._patience[None].hazard(site.now) == 0


@pytest.mark.slow
def test_half_of_those_who_seek_in_a_starved_pool_alone_wait_less_than_they_are_told():
    got = groups.run({("duel",): 1, ("2v2",): 0.2, ("duel", "2v2"): 2}, 10_000)
    assert groups.share_within_estimate(got["2v2",]) == pytest.approx(0.5, abs=0.05)


def test_check_describes_a_group_and_refuses_one_that_remembers_nothing(tmp_path):
    path = tmp_path / "matcher.toml"
    table = '[pools.{}]\nspace = {{ kind = "line" }}\ngroup = "{}"\ndedupe_window = {}\n'
    path.write_text("".join(map(table.format, "abc", ["chess", "chess", "Chess"], [0, 60, 60])))
    said = in_process.cli("check", "-c", path).stderr
    assert "group 'chess': a player gets at most one match from 'a', 'b'" in said
    assert "no other pool is in it; was 'chess' meant?" in said
    path.write_text("".join(map(table.format, "ab", ["chess"] * 2, [0, 0])))
    for command in ("check", "run"):
        refusal = cli(command, "-c", path, status=2)
        assert "group 'chess': each of its pools has dedupe_window = 0" in refusal.stderr


def players_of(request):
    members = [] if "roster" in request else request.get("party") or [request]
    return {str(each["player"]) for each in members if each.get("player") is not None}


@pytest.mark.parametrize("seed", sampled(range(25), every=5))
def test_random_groups_give_a_search_one_match_and_end_nobody_without_one(seed):
    random = Random(seed)
    draws = [draw_pool, draw_pool, draw_pool_with_seats]
    pools = {f"p{n}": draw(random) | {"group": "g"} for n, draw in enumerate(draws)}
    window = max(pool.get("dedupe_window", 600) for pool in pools.values())
    matcher, events, sent = Matcher({"pools": pools}), [], {}
    streams = [
        [
            (now, name, n, each)
            for n, (now, each) in enumerate(draw_traffic(pool, 300, Random(seed)))
        ]
        for name, pool in pools.items()
    ]
    for now, name, number, record in heapq.merge(*streams):
        record["pool"] = name
        if record.get("type", "backfill") == "backfill":
            record["id"] = f"{name}-{number}"
            if players_of(record) and random.random() < 0.7:
                record["search"] = str(number // 40)
        news = matcher.submit(record, now)
        if "-" in str(record.get("id")) and not any(e["type"] == "rejected" for e in news):
            sent[record["id"]] = record
        events.append((record, news, now))
    events.append(({}, matcher.flush(now), now))

    waiting, spent, ended = {}, {}, Counter()
    for record, news, now in events:
        if record.get("id") in sent and record.get("type") not in ("cancel", "status"):
            waiting[record["id"]] = now
        matched = set()
        for event in (each for each in news if "requests" in each):
            ended.update(each["id"] for each in event["requests"])
            requests = [sent[each["id"]] for each in event["requests"]]
            searches = {(p, each.get("search")) for each in requests for p in players_of(each)}
            is_spent = any(event["time"] < spent.get(each, -math.inf) + window for each in searches)
            for each in requests:
                del waiting[each["id"]]
            if event["type"] == "match":
                assert not is_spent
                assert not matched & waiting.keys()
                players = {player for player, _ in searches}
                matched = {
                    id
                    for id, since in waiting.items()
                    if players & players_of(sent[id]) and (id != record.get("id") or since < now)
                }
                searches |= {
                    (p, sent[id].get("search"))
                    for id in matched
                    for p in players_of(sent[id]) & players
                }
                spent |= {each: event["time"] for each in searches if each[1]}
            elif event["reason"] == "matched_elsewhere":
                assert requests[0]["id"] in matched or (requests[0] is record and is_spent)
        assert not matched & waiting.keys()
    assert set(ended.values()) == {1}
