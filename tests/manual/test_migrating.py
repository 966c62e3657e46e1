"""Each pool of examples/migrating.toml does what its comments and docs/migrating.md say."""

import json
import re
import tomllib
from collections import Counter
from statistics import fmean

import pytest

from streaming_matcher.config.pool_settings import ChoiceSettings, PoolSettings
from tests.support.manual import text_of
from tests.support.queues import Queue, members

PAGE = "docs/migrating.md"
EXAMPLE = text_of("examples/migrating.toml")
POOLS = tomllib.loads(EXAMPLE)["pools"]


def settled(queue):
    queue.wait(queue.now + 1000)
    assert not queue.of_type("rejected")
    return queue.of_type("match")


def team_sizes(match):
    return Counter(each["team"] for each in match["requests"] for _ in members(each))


def test_every_pool_is_run_here_and_has_no_idle_key():
    assert list(POOLS) == ["skirmish", "quick", "hunt", "royale", "staged"]
    assert not any(PoolSettings(**pool).idle_keys() for pool in POOLS.values())


def test_the_table_names_only_what_there_is():
    cells = re.findall(r"([^|]*)\|$", text_of(PAGE), re.MULTILINE)
    named = set(re.findall(r"`(\w+)`", "".join(cells)))
    keys = {*PoolSettings.model_fields, *ChoiceSettings.model_fields}
    assert named - keys == {"line", "product", "max_difference", "avoid"}


def skirmish(ratings, **first):
    queue = Queue(**POOLS["skirmish"])
    for number, rating in enumerate(ratings):
        fields = {"choices": {"host": {"fra": 20, "nyc": 30}}} | ({} if number else first)
        queue.solo(number / 10, f"p{number}", rating, **fields)
    return settled(queue)


def test_even_teams_are_full_or_of_one_size():
    [full] = skirmish([1500] * 16)
    assert team_sizes(full) == {0: 8, 1: 8}
    [short] = skirmish([1500] * 11)
    assert team_sizes(short) == {0: 5, 1: 5} and short["time"] >= 20
    assert skirmish([1500] * 7) == []


def test_even_teams_keep_their_limits():
    [match] = skirmish([2280] + [1500] * 7, choices={"host": {"fra": 151, "nyc": 150}})
    means = [fmean(r["location"] for r in match["requests"] if r["team"] == t) for t in (0, 1)]
    assert abs(means[0] - means[1]) == 195 and match["choices"] == {"host": "nyc"}
    assert skirmish([2320] + [1500] * 7) == []
    assert skirmish([1500] * 8, avoid=["p5"]) == []


def quick(*others):
    """The request in the comment, and three who differ from it in these ways."""
    shown = json.loads("".join(re.findall(r"^#   (.*)", EXAMPLE, re.MULTILINE)))
    queue = Queue(**POOLS[shown.pop("pool")])
    queue.send(0, **shown)
    for other in others:
        location = {key: own + other.pop(key, 0) for key, own in shown["location"].items()}
        queue.send(0, location=location, choices=shown["choices"] | other)
    return settled(queue)


def test_modes_devices_and_packs():
    [match] = quick({"mode": "race"}, {"device": "pc"}, {})
    assert match["choices"] == {"mode": "race", "device": "pc", "pack": "winter"}
    [match] = quick({"pack": "base"}, {"pack": "base"}, {"pack": "base"})
    assert (match["choices"]["pack"], match["choice_cost"]) == ("base", 30)
    assert quick({"mode": "race"}, {"mode": "flag"}, {}) == []
    assert quick({"device": "pc"}, {"device": "phone"}, {}) == []


def test_two_numbers_have_weights_and_limits():
    [by_skill], [by_level] = quick({"skill": 1}, {}, {}), quick({"level": 3}, {}, {})
    assert by_skill["distance"] == by_level["distance"] > 0
    assert quick({"skill": 11}, {}, {}) == quick({"level": 21}, {}, {}) == []


HUNTER = ["hunter", "medic"]


def hunt(roles, **keys):
    queue = Queue(**POOLS["hunt"] | keys)
    for number, own in enumerate(roles):
        queue.solo(0, f"p{number}", roles=own)
    return [[roles[int(each["id"][1:])] for each in match["requests"]] for match in settled(queue)]


def test_one_beast_and_at_most_one_medic():
    assert hunt(["beast"] + [HUNTER] * 5) == [["beast"] + [HUNTER] * 5]
    assert hunt([HUNTER] * 6) == hunt(["beast", "medic", "medic"] + [HUNTER] * 3) == []
    [match] = hunt(["beast", "beast", "medic", "medic"] + [HUNTER] * 4)
    assert (match.count("beast"), match.count("medic")) == (1, 1)


def test_a_short_match_may_lack_the_beast():
    assert hunt([HUNTER] * 5, min_players=5, empty_seat_penalty=10) == [[HUNTER] * 5]


@pytest.mark.parametrize(("squads", "players"), [(24, []), (25, [100]), (50, [200])])
def test_a_battle_royale(squads, players):
    queue = Queue(**POOLS["royale"])
    for number in range(squads):
        queue.party(number / 10, f"s{number}-", *[1500 + number] * 4)
    matches = settled(queue)
    assert [team_sizes(match).total() for match in matches] == players
    assert all(set(team_sizes(match).values()) == {4} for match in matches)


@pytest.mark.parametrize(
    ("ratings", "start"),
    [([0, 50, 50, 50], 0), ([0, 0, 150, 150], 10), ([0, 0, 0], 30), ([0, 0], 45)],
)
def test_stages(ratings, start):
    queue = Queue(**POOLS["staged"])
    for number, rating in enumerate(ratings):
        queue.solo(0, f"p{number}", rating)
    [match] = settled(queue)
    assert (len(match["requests"]), match["time"]) == (len(ratings), pytest.approx(start))


def test_a_large_party_may_meet_strangers():
    queue = Queue(team_size=4, party_advantage=10, earliest_clear=60, penalty=120)
    queue.party(0, "friends", *[1500] * 4)
    for number in range(4):
        queue.solo(0, f"p{number}", 1500)
    assert [len(match["requests"]) for match in settled(queue)] == [5]
