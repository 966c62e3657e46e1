import pytest

from streaming_matcher.monitoring.queue_picture import MOST_DOTS
from tests.support.home import Watched

RATINGS = {"kind": "line", "seconds_per_unit": 0.1}


def test_a_lobbys_gaps_are_in_the_spaces_own_unit():
    home = Watched(space=RATINGS, team_size=2, policy="window", start=100, imbalance_weight=2)
    pairs = [{"party": [{"location": at}] * 2} for at in (1500, 1530)]
    shown = home.show(*pairs)
    assert (shown["gap"], shown["team_gap"], shown["unit"]) == pytest.approx((20, 30, ""))
    assert [(cohort["name"], cohort["waiting"]) for cohort in shown["cohorts"]] == [("2", 0)]


def test_no_percentile_is_above_max_wait_though_timers_fire_late():
    home = Watched(space=RATINGS, policy="immediate", penalty=1e6, max_distance=0.01, max_wait=30)
    home.show(*({"location": n} for n in range(20)))
    home.now += 30.004
    shown = home.show()
    assert shown["totals"]["timed_out"] == 20 and shown["p50"] == shown["p95"] == 30
    waits = home.metrics.pools["p"].players.waits
    assert waits.counts[waits.bounds.index(30)] == 20


def test_one_whom_a_reload_sends_away_counts_in_no_cohort_of_the_new_pool():
    home = Watched(space=RATINGS, policy="window", penalty=1e6, sides={"x": {}, "y": {}})
    home.show({"location": 1, "side": "x"})
    home.reload(sides=None, team_size=2)
    assert home.fetch()[0][0] == "config_changed"
    assert home.metrics.pools["p"].cohorts == {}


def test_no_percentile_is_above_the_longest_wait_that_there_was():
    home = Watched(space=RATINGS, policy="immediate", penalty=1e6, max_distance=0.01, max_wait=31)
    home.show(*({"location": n} for n in range(20)))
    home.now += 31
    assert 30 < home.show()["p95"] <= 31


def test_a_long_queue_is_sampled_at_both_ends():
    home = Watched(space=RATINGS, policy="immediate", penalty=1e6, max_distance=0.01)
    where = home.show(*({"location": n} for n in range(1000)))["where"]
    places = [dot["x"] for dot in where["plots"][0]["dots"]]
    assert (where["is_sample"], len(places), min(places), max(places)) == (True, MOST_DOTS, 0, 999)


def test_each_part_of_a_product_has_its_picture_and_shows_who_was_cleared(tmp_path):
    file = tmp_path / "pings.csv"
    file.write_text(",eu,us\neu,0,80\nus,80,0\n")
    parts = {
        "rating": RATINGS,
        "region": {"kind": "matrix", "file": str(file)},
        "style": {"kind": "euclidean", "dimensions": 3},
    }
    pool = {"policy": "immediate", "penalty": 1e6, "max_wait": 5}
    home = Watched(space={"kind": "product", "parts": parts}, **pool)
    home.show({"location": {"rating": 1512, "region": "us", "style": [1, 2, 3]}})
    home.now += 6
    shown = home.show()
    plots = shown["where"]["plots"]
    assert [[(d["x"], d["y"], d["cleared"]) for d in plot["dots"]] for plot in plots] == [
        [(1512, None, True)],
        [(0, None, True)],
        [(1, 2, True)],
    ]
    assert (plots[1]["names"], shown["share_cleared"], shown["cleared"]) == (["us"], 1, 1)
