"""What the metrics and the live page say of a pool with choices."""

from collections import Counter
from random import Random

import pytest

from load_tests.faults.traffic import POOLS, draw_request
from streaming_matcher.monitoring import exposition
from streaming_matcher.monitoring.option_counts import GONE_AFTER, MOST_NAMED
from tests.support.home import Watched
from tests.support.scrapes import series, text_of

CHOICES = {"host": {"seconds_per_unit": 0.5}, "map": {}, "device": {"optional": True}}
AWKWARD = 'a "host"\\n,\n} 1 é'


@pytest.fixture
def watch():
    return lambda **pool: Watched(**{"penalty": 1e6, "choices": CHOICES} | pool)


def play(home, *hosts, map="dunes"):
    """One player for each of these."""
    home.now += 0.001
    return home.show(*({"location": 0, "choices": {"host": each, "map": map}} for each in hosts))


def matches(home):
    return series(home, "choice_matches_total", "choice", "option")


def test_a_match_shows_its_options_its_pings_and_their_cost(watch):
    home = watch()
    assert matches(home) == {}
    shown = play(home, {AWKWARD: 18, "ams": 50}, {AWKWARD: 30, "ams": 24})
    assert matches(home) == {
        ("host", AWKWARD): 1,
        ("host", ""): 0,
        ("map", "dunes"): 1,
        ("map", ""): 0,
    }
    assert series(home, "choice_value_sum", "pool", "choice") == {("p", "host"): 48}
    buckets = series(home, "choice_value_bucket", "le")
    assert [buckets[bound,] for bound in ("15.0", "20.0", "25.0", "30.0")] == [0, 1, 1, 2]
    assert series(home, "cost_seconds_total", "component")["choice",] == 3
    assert shown["history"][-1]["choice"] == 1.5
    assert shown["choices"] == [
        {"name": "host", "options": [(AWKWARD, 1)], "others": 0, "p50": 18, "p95": 30},
        {"name": "map", "options": [("dunes", 1)], "others": 0, "p50": None, "p95": None},
        {"name": "device", "options": [], "others": 0, "p50": None, "p95": None},
    ]


@pytest.mark.parametrize("name", ["duel", "lessons", "3v3"])
def test_the_parts_of_the_cost_and_the_counts_add_up_to_the_events(watch, name):
    home, random = watch(**{"policy": None} | POOLS[name]), Random(1)
    for count in range(250):
        home.now += 0.02
        home.fetch(draw_request(count, name, random, home.now) | {"pool": "p"})
    parts = series(home, "cost_seconds_total", "component")
    cost = sum(event.get("cost", 0) for event in home.events)
    assert sum(parts.values()) == pytest.approx(cost)
    assert 0 < parts["choice",] == pytest.approx(sum(e.get("choice_cost", 0) for e in home.events))
    taken = Counter(each for event in home.events for each in event.get("choices", {}).items())
    assert +Counter(matches(home)) == taken


def test_each_member_of_a_party_counts_with_the_ping_that_they_got(watch):
    home = watch(team_size=2, policy="window", start=100, choice_start=100)
    party = [{"location": 0}, {"location": 0, "choices": {"host": {"fra": 90}}}]
    home.show(
        {"party": party, "choices": {"host": {"fra": 10}, "map": "dunes"}},
        {"location": 0, "choices": {"host": {"fra": 20}, "map": "dunes"}},
        {"location": 0, "choices": {"host": "fra", "map": "dunes"}},
    )
    assert series(home, "choice_value_count") == {(): 3}
    assert series(home, "choice_value_sum") == {(): 120}


def test_a_pool_without_choices_has_no_word_of_them():
    home = Watched()
    assert home.show({"location": 0}, {"location": 0})["choices"] == []
    assert "choice" not in text_of(home)


@pytest.mark.parametrize(
    ("numbers", "median", "high"),
    [
        ([1] * 9 + [2], 1, 2),
        (range(1, 101), 50, 95),
        ([0.25, 23.4], 0.25, 23),
        ([1234], 1200, 1200),
    ],
    ids=["ranks", "pings", "fractions", "large"],
)
def test_the_pages_percentiles_are_numbers_that_players_got(watch, numbers, median, high):
    host = play(watch(), *({"fra": number} for number in numbers for _ in "ab"))["choices"][0]
    assert (host["p50"], host["p95"]) == (median, high)


def test_the_page_has_the_last_five_minutes_and_the_metrics_an_hour(watch):
    home = watch()
    play(home, {"old": 90}, {"old": 90})
    home.now += 200
    assert play(home, {"new": 9}, {"new": 9})["choices"][0]["options"] == [("new", 1), ("old", 1)]
    home.now += 101
    host = home.show()["choices"][0]
    assert (host["options"], host["p95"]) == ([("new", 1)], 9)
    home.now += 200
    host = home.show()["choices"][0]
    assert (host["options"], host["p95"], matches(home)["host", "old"]) == ([], None, 1)
    home.now += GONE_AFTER
    assert matches(home) == {("host", ""): 0, ("map", ""): 0}


def test_a_flood_of_codes_is_counted_with_few_labels_and_fills_no_cache(watch):
    home = watch()
    play(home, *["others"] * 6)
    text_of(home)
    cached = exposition._pairs.cache_info().misses
    host = play(home, *(f"code-{n // 2}" for n in range(600)))["choices"][0]
    counts = {option: n for (choice, option), n in matches(home).items() if choice == "host"}
    assert (len(counts), sum(counts.values()), counts["others"]) == (MOST_NAMED + 1, 303, 3)
    assert (host["options"][0], len(host["options"]), host["others"]) == (("others", 3), 8, 293)
    assert exposition._pairs.cache_info().misses == cached


def test_a_pool_that_leaves_and_returns_keeps_its_counters_but_not_its_recent_figures(watch):
    home = watch()
    play(home, {"fra": 18}, {"fra": 18})
    home.metrics.released(0)
    assert "choices" not in home.page()["pools"][0]
    assert matches(home)["host", "fra"] == 1
    home.restart()
    host = play(home, {"fra": 40}, {"fra": 40})["choices"][0]
    assert (host["options"], host["p50"], matches(home)["host", "fra"]) == ([("fra", 1)], 40, 2)


def test_a_reload_ends_the_series_of_a_removed_choice_even_with_a_commit_on_its_way(watch):
    home = watch()
    play(home, {"fra": 10, "ams": 12}, {"ams": 10})
    settings = home.metrics.settings["p"]
    maps_only = {"map": settings.choices["map"]}
    home.metrics.configure({"p": settings.model_copy(update={"choices": maps_only})})
    play(home, {"fra": 10}, {"fra": 10})
    assert matches(home) == {("map", "dunes"): 2, ("map", ""): 0}
    assert series(home, "choice_value_sum") == {}
    home.metrics.configure({"p": settings.model_copy(update={"choices": None})})
    assert "matcher_choice" not in text_of(home)
    assert series(home, "cost_seconds_total", "component")["choice",] == 1
