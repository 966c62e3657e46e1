"""What the page says is wrong with a pool, and that it says nothing of a healthy one."""

import re
import tomllib
from random import Random

import pytest

from streaming_matcher.monitoring.health import Stall
from streaming_matcher.monitoring.metrics import TransactionStats
from tests.support.home import Watched
from tests.support.scrapes import series

RATINGS = {"kind": "line", "seconds_per_unit": 0.1}
RIDES = {"sides": {"rider": {"max_wait": 20}, "driver": {"penalty": 1e4}}, "max_distance": 10}
RAID = {"teams": 2, "roles": {"tank": 1, "healer": 1, "damage": 3}}
PARTS = {"rating": RATINGS | {"max_difference": 200}, "age": RATINGS | {"max_difference": 0.5}}
HOSTS = {"choices": {"host": {"max_value": 100}}}


def run(request, pool, gap=0.5, count=120, seed=1):
    """Each has a player and a rating, unless `request` says otherwise."""
    home = Watched(**{"space": RATINGS, "policy": None, "penalty": 30, "seed": 1} | pool)
    random = Random(seed)
    for n in range(count):
        fields = request(n)
        solo = {"player": f"secret-{n}", "location": random.gauss(1500, 200)}
        home.fetch({"id": f"secret-id-{n}"} | ({} if "party" in fields else solo) | fields)
        end = home.now + random.expovariate(1 / gap)
        while home.now < end:
            home.now = min(end, home.now + 1)
            home.fetch()
            home.metrics.mark_time()
    return home


def words(home):
    return " ".join(word for each in home.page()["trouble"] for word in each["words"])


def plain(n):
    return {}


def party(size):
    return lambda n: {
        "party": [{"player": f"secret-{n}-{m}", "location": 1500} for m in range(size)]
    }


def riders_and_far_drivers(n):
    driver = {"side": "driver", "player": f"secret-driver-{n % 8}", "location": 9000}
    return driver if n % 4 else {"side": "rider"}


BROKEN = {
    "a slipped point": (
        plain,
        {"space": RATINGS | {"max_difference": 0.03}},
        "A limit keeps them apart: max_difference = 0.03",
    ),
    "a limit in seconds": (
        plain,
        {"max_distance": 0.003, "policy": "guarded"},
        "max_distance = 0.003",
    ),
    "a limit on one part": (
        lambda n: {"location": {"rating": n % 7, "age": n}},
        {"space": {"kind": "product", "parts": PARTS}},
        "age.max_difference = 0.5",
    ),
    "their own limits": (
        lambda n: {"max_difference": 0.01},
        {"request_limits": True},
        "a request's own max_difference",
    ),
    "two who have met": (
        lambda n: {"player": f"secret-{n % 2}", "location": 1500},
        {"rematch_after": 3600, "penalty": 10},
        "rematch_after = 3600",
    ),
    "drivers out of range": (riders_and_far_drivers, RIDES, "max_distance = 10"),
    "no drivers": (lambda n: {"side": "rider"}, RIDES, "nobody of the side driver"),
    "no healers": (
        lambda n: {"roles": "damage" if n % 4 else "tank"},
        RAID,
        "play healer (0 for 2 seats).",
    ),
    "a host each": (lambda n: {"choices": {"host": {f"h{n}": 9}}}, HOSTS, "No shared host"),
    "a host for each two, but none for all": (
        lambda n: {
            "choices": {"host": [f"{min(n, m)}-{max(n, m)}" for m in range(n - 30, n + 30)]}
        },
        HOSTS | {"team_size": 2},
        "No shared host",
    ),
    "parties of three": (party(3), {"team_size": 5}, "do not add up to teams of 5"),
    "uneven teams": (plain, {"team_size": 2, "max_imbalance": 1e-6}, "max_imbalance = 1e-06"),
    "metres for kilometres": (
        plain,
        {"space": {"kind": "line", "seconds_per_unit": 1e3}},
        "Too far apart",
    ),
    "a wrong clock": (lambda n: {"timestamp": 1.7e9}, {"max_wait": 60}, "Bad timestamps on 120"),
    "a long delay": (lambda n: {"timestamp": 1.7e9}, {"max_wait": 60}, "max_wait had passed"),
    "bad requests": (
        lambda n: {"location": "gold"},
        {},
        "120 records as bad_location. The last, 1 s ago, got: location must be a number",
    ),
    "a pool's name misspelt": (lambda n: {"pool": "q"}, {}, "for no known pool as unknown_pool"),
    "one id for all": (lambda n: {"id": n % 10}, {}, "Ignored 110 requests as duplicates"),
    "one player for most": (lambda n: {"player": 0 if n % 10 else n}, {}, "share one player"),
    "games out of reach": (
        lambda n: {} if n % 8 else {"type": "backfill", "game": n, "roster": [{"location": 9e3}]},
        {"teams": 1, "team_size": 2, "backfill": True, "max_wait": 20, "max_distance": 50},
        "No game is refilled",
    ),
    "one size of party": (
        lambda n: party(2 if n % 10 else 3)(n),
        {"team_size": 4, "max_wait": 20},
        "requests of parties of 3 ended as cleared",
    ),
    "a pause": (plain, {"paused": True}, "Paused"),
    "a full pool": (plain, {"max_waiting": 3, "team_size": 5}, "(max_waiting)"),
}


@pytest.mark.parametrize(("request_of", "pool", "wanted"), BROKEN.values(), ids=BROKEN)
def test_the_page_names_the_cause_and_no_player(request_of, pool, wanted):
    home = run(request_of, pool)
    assert wanted in words(home)
    assert "secret" not in str(home.page())


@pytest.mark.parametrize(
    ("pool", "wanted"),
    [
        ({"team_size": 5, "penalty": None}, "a match takes 10, and those who wait are only 6"),
        (
            {"max_wait": 3, "space": RATINGS | {"seconds_per_unit": 1e-3}},
            "Too few players at a time",
        ),
    ],
)
def test_a_quiet_pool_has_too_few_players(pool, wanted):
    assert wanted in words(run(plain, pool, gap=40, count=6, seed=3))


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("request_of", "pool"),
    [
        (plain, {"policy": "guarded", "max_distance": 40}),
        (plain, {"team_size": 5, "penalty": 120}),
        (lambda n: {"side": "ab"[n % 2]}, {"sides": {"a": {}, "b": {}}, "penalty": 120}),
        (lambda n: {"roles": ["tank", "healer", "damage"][min(n % 5, 2)]}, RAID | {"penalty": 200}),
    ],
    ids=["pairs", "teams", "sides", "roles"],
)
def test_a_healthy_pool_is_in_no_trouble(request_of, pool, seed):
    assert words(run(request_of, pool, seed=seed)) == ""


def test_resends_hide_no_rider_who_is_sent_away():
    home = run(riders_and_far_drivers, RIDES | {"policy": "window"}, count=200)
    shown = home.show()
    riders, drivers = sorted(shown["cohorts"], key=lambda side: side["name"] != "rider")
    assert (shown["share_cleared"], shown["mean_wait"]) == (1, pytest.approx(20.5, abs=0.5))
    assert (riders["cleared"], riders["replaced"]) == (shown["ended"], 0)
    assert (drivers["ended"], drivers["replaced"], drivers["waiting"]) == (0, 144, 6)
    assert shown["longest"] > 80
    assert series(home, "wait_seconds_count") == {(): riders["cleared"]}


def test_one_who_gives_up_late_does_not_make_a_long_wait_seem_usual():
    home = run(lambda n: {"location": 99 * n}, {"penalty": 1e6, "max_distance": 1}, 20, count=10)
    home.fetch({"type": "cancel", "id": "secret-id-0"})
    assert "Nobody is matched" in words(home) and "max_distance = 1" in words(home)


def test_the_clears_of_a_pause_are_put_down_to_it():
    home = run(plain, {"paused": True, "max_wait": 10})
    home.reload(paused=False)
    home.fetch()
    assert words(home).startswith("It was paused until") and "Too" not in words(home)


@pytest.mark.parametrize(
    ("record", "kept"),
    [
        (
            {"party": [{"player": 76561198, "location": {"lat": 0, "lon": 0}}] * 2},
            'names the player "…" twice',
        ),
        ({"party": [76561198]}, "party"),
        ({"party": [{"player": 1, "location": {"name": "secret"}}]}, '{"name": "…"}'),
        ({"location": {"latitude": 40.76561198}}, '{"latitude": 40.76…}'),
    ],
)
def test_no_number_or_nested_value_gives_a_player_away(record, kept):
    shown = words(run(lambda n: record, {"team_size": 2, "space": {"kind": "geo"}}, count=1))
    assert "76561" not in shown and "secret" not in shown and kept in shown


def test_a_message_that_quotes_a_name_is_shown_without_it():
    home = run(
        lambda n: {"party": [{"player": "secret", "location": 0}] * 2}, {"team_size": 2}, count=1
    )
    assert 'party names the player "…" twice' in words(home)
    assert "secret" in home.events[0]["message"]


def test_a_pool_whose_producer_has_stopped_is_not_merely_idle():
    home = run(plain, {"policy": "immediate"})
    for _ in range(20):
        home.now += 2
        home.metrics.mark_time()
    assert re.fullmatch(r"It has accepted no request for \d\d s, after 120 in .*", words(home))


def test_trouble_ends_with_its_five_minutes():
    home = run(lambda n: {"location": "gold"} if n else {}, {"max_wait": 1}, count=9)
    assert "Rejected" in words(home) and "ended as cleared" in words(home)
    for _ in range(160):
        home.now += 2
        home.metrics.mark_time()
    shown = home.show()
    assert (words(home), shown["rejections"], shown["obstacles"], shown["ended"]) == ("", [], [], 0)
    assert {point["p95"] for point in shown["history"]} == {None}
    assert not home.metrics.pools["p"].recent_clears  # they hold names


def test_the_span_starts_afresh_with_the_figures_and_not_with_a_pause():
    home = run(plain, {})
    span = home.show()["span"]
    assert span == pytest.approx(home.now - 1.8e9)
    home.reload(paused=True)
    assert home.show()["span"] == span
    home.reload(penalty=31)
    home.fetch()
    home.now += 7
    assert home.show()["span"] == 7


def test_a_pool_that_is_not_here_has_no_figures_at_all():
    home = run(riders_and_far_drivers, RIDES)
    home.metrics.released(0)
    home.metrics.health.stalls = [Stall("kafka", "no broker answers")]
    page = home.page()
    assert not {"waiting", "cohorts", "ended"} & page["pools"][0].keys()
    assert words(home) == "Kafka cannot be reached: no broker answers"


@pytest.mark.parametrize(
    ("harm", "wanted"),
    [
        (lambda metrics: metrics.lag.update({0: 5000}), "5,000 records behind"),
        (lambda metrics: setattr(metrics, "memory", (90, 100)), "90% of max_memory"),
        (lambda metrics: metrics.stopped.add(3), "Partition 3 is stopped"),
        (lambda metrics: metrics.committed(1, TransactionStats(lost_offsets=7), 0), "7 offsets"),
        (
            lambda metrics: metrics.committed(1, TransactionStats(failures=["p"]), 0),
            "afresh 1 time",
        ),
    ],
)
def test_the_instances_own_trouble(harm, wanted):
    home = Watched()
    harm(home.metrics)
    assert wanted in words(home)


def test_the_settings_are_shown_as_they_were_written():
    pool = {"space": RATINGS | {"max_difference": 0.3}, "penalty": 60, "policy": "window"}
    home = Watched(**(pool := pool | RIDES | HOSTS))
    assert tomllib.loads(home.show()["settings"]) == {"pools": {"p": pool}}


def test_trouble_and_long_waits_are_listed_first_among_hundreds_and_columns_sort():
    others = {
        f"pool-{n:03}": {"penalty": 1e6, "max_wait": 60, "max_distance": 1} for n in range(300)
    }
    home = Watched(others=others)
    home.fetch({"id": 0, "pool": "pool-299", "location": 0})
    home.now += 20
    home.fetch(*({"id": n, "pool": "pool-298", "location": 9 * n} for n in range(3)))
    home.now += 1

    def names(**question):
        return [row["name"] for row in home.page(**question)["rows"]]

    assert (len(names()), *names()[:3]) == (200, "pool-299", "pool-298", "p")
    assert names(sort="-players")[:2] == names(sort="longest")[:2] == ["pool-298", "pool-299"]
    assert names(sort="-name")[0] == "pool-299" and names(sort="shape")[0] == "pool-299"
    page = home.page(pool="gone")
    assert (page["missing"], page["pools"]) == ("gone", [])
