"""The learning policies know which options are common, and which only seem so."""

from random import Random
from statistics import fmean, median

import pytest

from tests.support.queues import Queue
from tests.support.sampling import sampled

SIDES = {"sides": {"a": {}, "b": {}}}


def crowd(queue, count, rate, random, choices, spread=200):
    for _ in range(count):
        side = {"side": random.choice("ab")} if "sides" in queue.pool else {}
        at = queue.now + random.expovariate(rate)
        queue.solo(at, None, random.gauss(1500, spread), choices=choices(), **side)


def waits_of(queue):
    return {r["id"]: r["wait"] for event in queue.events for r in event.get("requests", ())}


@pytest.mark.slow
@pytest.mark.parametrize("shape", [{}, {"team_size": 2}, SIDES], ids=["pairs", "teams", "sides"])
def test_estimates_know_that_a_rare_build_waits_longer(shape):
    random, queue = Random(1), Queue(choices={"build": {}}, penalty=600, acknowledge=True, **shape)
    crowd(queue, 2000, 5, random, lambda: {"build": "old" if random.random() < 0.08 else "new"})
    queue.wait(queue.now + 1e4)
    waits = waits_of(queue)
    told = {e["request_id"]: e["expected_wait"] for e in queue.events if "expected_wait" in e}
    old, new = (
        [id for id in told if queue.sent[id]["choices"]["build"] == build and int(id) > 400]
        for build in ("old", "new")
    )
    assert median(told[id] for id in old) > 1.3 * median(told[id] for id in new)
    for ids in (old, new):
        assert 0.35 < fmean(waits[id] < told[id] for id in ids) < 0.65


def test_one_whose_option_nobody_shares_is_told_the_truth_and_gives_up_in_about_a_penalty():
    random, queue = Random(1), Queue(choices={"build": {}}, penalty=60, acknowledge=True)
    crowd(queue, 1000, 2, random, lambda: {"build": (random.random() < 0.04) * len(queue.sent)})
    queue.wait(queue.now + 1e4)
    waits = waits_of(queue)
    told = {e["request_id"]: e["expected_wait"] for e in queue.events if "expected_wait" in e}
    alone = [id for id in told if queue.sent[id]["choices"]["build"]]
    assert 30 < median(waits[id] for id in alone) < 90
    assert 0.6 < median(told[id] / waits[id] for id in alone) < 1.4


@pytest.mark.parametrize(("shape", "size"), [({}, 2), (SIDES, 2), ({"team_size": 2}, 4)])
@pytest.mark.parametrize("rate", sampled([0.3, 10], every=2))
def test_friends_with_a_code_wait_for_each_other_each_time_that_they_use_it(shape, size, rate):
    random, queue = Random(1), Queue(choices={"code": {}}, penalty=120, **shape)
    for game in range(2):
        crowd(queue, 300, rate, random, lambda: {"code": "none"})
        friends = [f"{game}-{number}" for number in range(size)]
        for number, name in enumerate(friends):
            side = {"side": "ab"[number]} if "sides" in shape else {}
            queue.solo(queue.now + 4, name, 1500 + 20 * number, choices={"code": "ours"}, **side)
        queue.wait(queue.now + 30)
        assert set(friends) in queue.matches()


@pytest.mark.parametrize("shape", sampled([{}, {"team_size": 2}], every=2), ids=["pairs", "teams"])
def test_a_region_that_wakes_is_not_taken_for_rare(shape):
    random, queue = Random(1), Queue(choices={"host": {}}, penalty=120, **shape)
    crowd(queue, 30, 0.5, random, lambda: {"host": "syd"})
    crowd(queue, 1500, 0.5, random, lambda: {"host": "fra"})
    cleared = len(queue.of_type("cleared"))
    crowd(queue, 120, 0.5, random, lambda: {"host": "syd" if random.random() < 0.3 else "fra"})
    assert len(queue.of_type("cleared")) - cleared <= 1


def test_a_newcomer_is_not_sent_across_an_ocean_to_fill_a_seat():
    random = Random(1)
    queue = Queue(choices={"host": {"seconds_per_unit": 0.3}}, penalty=120, team_size=5)
    regions = [{"host": {"fra": 20, "syd": 150}}, {"host": {"fra": 150, "syd": 20}}]
    crowd(queue, 800, 1.2, random, lambda: random.choice(regions), spread=100)
    crossed = [
        request["wait"]
        for match in queue.of_type("match")
        for request in match["requests"]
        if queue.sent[request["id"]]["choices"]["host"][match["choices"]["host"]] > 20
    ]
    assert len(queue.matches()) > 70 and min(crossed, default=10) >= 10


def test_a_choice_on_which_all_agree_makes_an_outlier_wait_no_longer():
    def outliers_waits(keys, sent):
        random, queue = Random(1), Queue(policy="adaptive", penalty=120, **keys)
        for number in range(600):
            rating = 2250 if number % 100 == 50 else random.gauss(1500, 250)
            queue.solo(queue.now + random.expovariate(0.5), None, rating, **sent)
        queue.wait(queue.now + 1e4)
        return sum(wait for id, wait in waits_of(queue).items() if int(id) % 100 == 50)

    with_a_build = outliers_waits({"choices": {"build": {}}}, {"choices": {"build": 1}})
    assert with_a_build == pytest.approx(outliers_waits({}, {}), rel=0.1)
