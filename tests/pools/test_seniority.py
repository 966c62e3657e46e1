"""Among those who are about as good, the most senior is served. A resend changes nothing."""

from random import Random

import pytest

from tests.support.queues import Queue
from tests.support.sampling import sampled

PATIENT = {"penalty": 600, "earliest_clear": 2000}
RIDES = {
    "space": {"kind": "line", "seconds_per_unit": 100, "max_difference": 6},  # kilometres
    "acknowledge": True,
    "sides": {
        "rider": {"penalty": 500, "earliest_clear": 150, "max_wait": 360},
        "driver": {"penalty": 80, "earliest_clear": 700, "max_wait": 1000, "wait_weight": 0.25},
    },
}


def told(queue):
    return [event.get("expected_wait") for event in queue.of_type("accepted")]


@pytest.mark.parametrize("callers", [12, 100])
def test_a_queue_of_one_side_waits_for_the_other_while_a_clear_is_dear(callers):
    queue = Queue(penalty=3600, sides={"caller": {}, "agent": {}})
    for number in range(2 * callers):
        queue.send(1.5 * number, location=0, side="caller" if number < callers else "agent")
    assert queue.matches() == [{str(n), str(callers + n)} for n in range(callers)]


def test_where_riders_are_too_many_the_first_gets_the_car():
    queue = Queue(**RIDES)
    for number in range(7):
        queue.send(15 * number, player=f"r{number}", side="rider", location=0)
    queue.send(260, player="car", side="driver", location=0.3)
    assert queue.matches() == [{"r0", "car"}]


@pytest.mark.parametrize("drivers", [2, 40])
def test_a_few_metres_do_not_beat_minutes(drivers):
    queue = Queue(**RIDES)
    for number in range(drivers):
        queue.solo(600 * number / drivers, f"d{number}", number / 250, side="driver")
    queue.send(640, player="rider", side="rider", location=0.5)
    assert queue.matches() == [{"d0", "rider"}]


def test_seniority_does_not_buy_a_much_worse_match():
    queue = Queue(**RIDES)
    queue.send(1e6, player="vip", side="driver", location=3, queued_since=1)
    queue.send(player="near", side="driver", location=0)
    queue.send(1e6 + 300, player="rider", side="rider", location=0)
    assert queue.matches() == [{"near", "rider"}]


@pytest.mark.parametrize("policy", ["guarded", "adaptive"])
@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize("newcomer_at", [0, 5, 30])
def test_in_a_pair_a_head_start_outweighs_a_little_distance(policy, rules, newcomer_at):
    queue = Queue(policy=policy, request_limits=rules, **PATIENT)
    queue.send(1000, player="junior", location=1000)
    queue.send(player="back", location=3040, queued_since=900)
    queue.send(1000 + newcomer_at, player="new", location=2000)
    queue.wait(1900)
    [match] = queue.of_type("match")
    assert [(r["id"], r.get("queued_since")) for r in match["requests"]] == [
        ("back", 900),
        ("new", None),
    ]
    assert match["requests"][0]["wait"] == match["time"] - 1000


@pytest.mark.parametrize("later", [0, 300])
def test_a_resend_keeps_its_place(later):
    queue = Queue(**RIDES)
    queue.send(100, player="early", side="driver", location=0)
    queue.send(100 + later, player="late", side="driver", location=0)
    queue.send(420, id="again", player="early", side="driver", location=0)
    [match] = queue.send(440, player="rider", side="rider", location=0.4)
    assert match["requests"][0].items() >= {"id": "again", "wait": 20, "queued_since": 100}.items()


@pytest.mark.slow
@pytest.mark.parametrize(
    "pool",
    [{"policy": "adaptive"}, {"sides": {"a": {}, "b": {}}}, {"team_size": 2, "penalty": 120}],
    ids=["pairs", "sides", "teams"],
)
def test_resends_change_neither_waits_nor_distances_by_much(pool):
    def mean_cost(resends):
        queue, random, waiting, cost = Queue(**pool), Random(4), {}, 0
        for second in range(1500):
            before = len(queue.events)
            if random.random() < 0.5:
                side = {"side": random.choice("ab")} if "sides" in pool else {}
                waiting[str(second)] = {"location": random.gauss(1500, 300)} | side
                queue.send(second, player=str(second), **waiting[str(second)])
            for player in list(waiting) if resends and second % 2 else ():
                if queue.send(second + 0.5, type="status", player=player)[-1]["state"] == "waiting":
                    queue.send(id=f"{player}-{second}", player=player, **waiting[player])
                else:
                    del waiting[player]
            queue.wait(second + 0.5)
            cost += sum(event.get("cost", 0) for event in queue.events[before:])
        return cost

    assert mean_cost(True) == pytest.approx(mean_cost(False), rel=0.05)


def test_one_car_that_resends_is_no_stream_of_cars():
    def rider_waits(every):
        queue = Queue(**RIDES)
        for time in range(0, 400, every):
            if time > 50 and "rider" not in queue.sent:
                queue.send(50, player="rider", side="rider", location=0)
            if not queue.wait(time) or not queue.matches():
                queue.send(time, player="car", side="driver", location=3)
        return queue.of_type("match")[0]["time"] - 50

    assert rider_waits(8) == pytest.approx(rider_waits(200), abs=10)


def test_resends_teach_the_estimates_nothing():
    queue = Queue(**RIDES)
    for time in range(0, 400, 5):
        queue.send(time, player=f"car{time % 2}", side="driver", location=time % 2)
    assert set(told(queue)) == {None}
    assert "expected_wait" not in queue.send(type="status", player="car0")[-1]


@pytest.mark.parametrize("field", ["timestamp", "queued_since"])
@pytest.mark.parametrize("position", range(5))
def test_where_seven_fit_six_seats_one_who_is_minutes_old_is_in(field, position):
    queue = Queue(team_size=3, **PATIENT)
    for number in range(5):
        is_old = number == position
        queue.solo(1000 + number, f"s{number}", 2000 + 8 * is_old, **{field: 800} if is_old else {})
    queue.party(1005, "duo", 2000, 2000)
    queue.wait(1100)
    newest = 3 if position == 4 else 4
    assert queue.matches() == [{"duo", *(f"s{n}" for n in range(5) if n != newest)}]


@pytest.mark.parametrize("jitter", [0, 1, 2, 3])
def test_of_a_crowd_of_parties_the_oldest_are_taken(jitter):
    queue, random = Queue(team_size=4, **PATIENT), Random(jitter)
    for number in range(40):
        queue.party(10 * number, f"t{number}-", *[2000 + random.uniform(-jitter, jitter)] * 3)
    queue.solo(400, "a")
    queue.solo(401, "b")
    queue.wait(500)
    assert queue.matches() == [{"t0-", "t1-", "a", "b"}]


@pytest.mark.parametrize(
    ("teams", "roles"),
    sampled([(1, {"w": 1, "b": 1}), (2, {"w": 1, "b": 1}), (2, {"w": 2, "b": 3})], every=3),
)
@pytest.mark.parametrize("wishes", [("w", "b"), ({"w": 0, "b": 10}, {"w": 10, "b": 0})])
def test_of_equals_who_come_in_one_burst_the_newest_are_left(teams, roles, wishes):
    for seed in range(40):
        random, queue = Random(seed), Queue(teams=teams, roles=roles, penalty=60, earliest_clear=60)
        sent = [random.choice(wishes) for _ in range(2 * teams * sum(roles.values()) + 1)]
        for number, wish in enumerate(sent):
            queue.solo(queue.now + random.choice([0, 0, 0, 0.001, 0.01]), str(number), roles=wish)
        queue.wait(500)
        served = set().union(*queue.matches())
        for wish in wishes:
            are_in = [str(number) in served for number, own in enumerate(sent) if own == wish]
            assert are_in == sorted(are_in, reverse=True), seed


@pytest.mark.parametrize("gap", [0, 0.001, 0.01])
def test_two_who_cannot_meet_again_are_not_stranded_by_two_who_come_with_them(gap):
    white, black = {"w": 0, "b": 10}, {"w": 10, "b": 0}
    burst = {"ada": white, "bo": black, "cy": black, "dee": white}
    for pause in range(1, 20):
        queue = Queue(teams=1, roles={"w": 1, "b": 1}, rematch_last=1, penalty=60)
        queue.solo(0, "ada", roles=black)
        queue.solo(0.01, "bo", roles=white)
        for at, (name, wish) in enumerate(burst.items()):
            queue.send(pause / 4 + at * gap, id=f"{name}2", player=name, location=2000, roles=wish)
        queue.wait(500)
        assert sorted(map(sorted, queue.matches()[1:])) == [["ada2", "cy2"], ["bo2", "dee2"]]
