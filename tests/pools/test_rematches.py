"""`rematch_last`, and both rules on rematches where there is one team."""

from collections import defaultdict
from itertools import permutations
from random import Random

import pytest

from streaming_matcher import ConfigError
from tests.support.queues import Queue
from tests.support.sampling import sampled

DAY = 86_400
PATIENT = {"penalty": 1e6, "max_distance": 1}
PAIRS = PATIENT | {"policy": "immediate"}
ONE_TEAM = PATIENT | {"policy": "window", "start": 10, "teams": 1, "team_size": 2}
COLOURS = ONE_TEAM | {"roles": {"white": 1, "black": 1}}


def meet(queue, players, at=None):
    """Whether they are matched when they queue together. If not, they leave again."""
    events = [event for player in players for event in queue.solo(at, player)]
    for player in () if events else players:
        queue.send(type="cancel", player=player)
    return bool(events)


@pytest.mark.parametrize("pool", [PAIRS, ONE_TEAM, COLOURS])
def test_opponents_stay_apart_until_both_have_had_so_many_other_matches(pool):
    queue = Queue(**pool, rematch_last=2)
    assert meet(queue, "ab", 0)
    assert not meet(queue, "ab", 5000)
    assert meet(queue, "ac")
    assert meet(queue, "ad")
    assert meet(queue, "be")
    assert not meet(queue, "ab")
    assert meet(queue, ["b", None])
    assert meet(queue, "ab")


@pytest.mark.parametrize("pool", [PAIRS, ONE_TEAM, COLOURS])
@pytest.mark.parametrize(
    ("rules", "seconds"),
    [
        ({"rematch_after": 600}, 600),
        ({"rematch_last": 1}, DAY),
        ({"rematch_last": 1, "rematch_after": 600}, DAY),
        ({"rematch_last": 1, "rematch_after": 2 * DAY}, 2 * DAY),
    ],
)
def test_two_who_wait_meet_as_soon_as_their_match_is_forgotten(pool, rules, seconds):
    queue = Queue(**pool, **rules)
    meet(queue, "ab", 0)
    assert queue.solo(1, "a") == queue.solo(1, "b") == []
    assert [(e["type"], e["time"]) for e in queue.wait(3 * DAY)] == [("match", seconds)]


def test_a_party_plays_again_together_but_not_with_the_same_stranger():
    queue = Queue(**ONE_TEAM | {"team_size": 3}, rematch_last=1)
    friends = [{"player": name, "location": 2000} for name in "ab"]
    queue.send(0, id="first", party=friends)
    assert queue.solo(0, "c")
    queue.send(0, id="second", party=friends)
    assert not queue.solo(0, "c")
    queue.solo(0, "d")
    assert queue.matches()[-1] == {"second", "d"}


def test_a_backfill_is_no_new_match_for_those_who_stay():
    queue = Queue(**ONE_TEAM, backfill=True, max_wait=9000, rematch_last=1)
    meet(queue, "ab", 0)
    queue.backfill(1, "g", [{"player": "a", "location": 2000}])
    assert queue.solo(1, "c")
    assert meet(queue, "bd")
    assert meet(queue, "ce")
    assert not meet(queue, "ab")
    assert not meet(queue, "ac")


def test_it_needs_a_penalty():
    with pytest.raises(ConfigError, match="rematch_last needs a penalty"):
        Queue(penalty=None, rematch_last=1)


def test_memory_grows_with_the_players_and_not_with_their_matches():
    queue, random = Queue(**PAIRS, rematch_last=2), Random(1)
    for second in range(2000):
        meet(queue, random.sample("abcdefghij", 2), second)
    last = queue.matcher._engine.pools["p"].referee.opponents.last
    assert len(queue.matches()) > 1000
    assert len(last.meetings) <= 20
    queue.wait(2 * DAY)
    assert (last.count, last.bytes, last._histories) == (0, 0, {})


SHAPES = [
    {},
    {"policy": "batch"},
    {"team_size": 2},
    {"teams": 1, "team_size": 3},
    {"teams": 1, "team_size": 3, "policy": "window"},
    {"teams": 1, "roles": {"white": 1, "black": 1}},
    {"teams": 1, "team_size": 4, "min_players": 2, "empty_seat_penalty": 5},
]


@pytest.mark.parametrize(
    "rule", sampled([{"rematch_last": 1}, {"rematch_last": 3}, {"rematch_after": 200}], every=2)
)
@pytest.mark.parametrize("shape", SHAPES)
def test_regulars_get_matches_and_never_a_rematch(shape, rule):
    queue, random = Queue(**shape, **rule, penalty=200), Random(2)
    for number in range(500):
        queue.solo(2 * number, f"p{random.randrange(40)}", random.gauss(2000, 50))
    queue.flush()
    past = defaultdict(list)
    for match in queue.of_type("match"):
        opponents = defaultdict(set)
        for a, b in permutations(match["requests"], 2):
            if shape.get("teams") == 1 or a.get("team", 0) != b.get("team", 1):
                opponents[a["player"]].add(b["player"])
        for player, others in opponents.items():
            since = match["time"] - rule.get("rematch_after", DAY)
            recent = [met for time, met in past[player] if time > since + 1e-9]
            assert not any(others & met for met in recent[-rule.get("rematch_last", 0) :])
            past[player].append((match["time"], others))
    assert sum(map(len, past.values())) > 300
