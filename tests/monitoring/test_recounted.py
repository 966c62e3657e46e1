"""Each figure of the page and of the metrics, against the events of random pools."""

import math
from bisect import bisect_left
from collections import Counter
from statistics import fmean

import pytest

from streaming_matcher.monitoring.histogram import COST_BOUNDS
from streaming_matcher.pools.endings import ENDINGS
from tests.support.sampling import sampled
from tests.support.scrapes import series
from tests.support.watched_run import Recount, endings_of, waits_of


def near(value):
    """Kafka's timestamps are in milliseconds."""
    return None if value is None else pytest.approx(value, rel=1e-6, abs=0.002)


def mean(values):
    return fmean(values) if values else None


@pytest.fixture(scope="module", params=sampled(range(30), every=5))
def run(request):
    """Half of the runs are longer than the page's five minutes."""
    run = Recount(request.param)
    for count, _ in enumerate(run.play(200, 100 if request.param % 2 else 900)):
        if count % 50 == 0:
            run.home.page()  # to look changes nothing
    run.wait(0.5)
    return run


def check_waits(shown, ended):
    waits, counts = waits_of(ended), endings_of(ended)
    assert {ending: shown[ending] for ending in ENDINGS} == {e: counts[e] for e in ENDINGS}
    assert (shown["ended"], shown["mean_wait"]) == (len(waits), near(mean(waits)))
    for percent in (50, 95) if waits else ():
        true, bounds = waits[math.ceil(len(waits) * percent / 100) - 1], [0, *COST_BOUNDS, math.inf]
        low, high = (bisect_left(COST_BOUNDS, true + slack) for slack in (-0.051, 0.002))
        assert bounds[low] <= shown[f"p{percent}"] <= min(bounds[high + 1], waits[-1] + 0.002)


def test_the_page(run):
    shown = run.home.show()
    assert shown["span"] <= 300
    since = run.home.now - shown["span"] - 1e-6
    players, waiting = run.players(since), run.waiting_players()
    check_waits(shown, players)
    for cohort in shown["cohorts"]:
        check_waits(cohort, [each for each in players if each.cohort == cohort["name"]])
    assert {each.cohort for each in players} - {None} <= {c["name"] for c in shown["cohorts"]}
    assert (shown["waiting"], shown["players"]) == (len(waiting), sum(n for n, _ in waiting))
    assert shown["longest"] == near(max((wait for _, wait in waiting), default=None))
    assert {e: shown["totals"][e] for e in ENDINGS} == {
        e: endings_of(run.ended)[e] for e in ENDINGS
    }

    gaps = [run.gap_of(event) for event in run.outcomes(since) if event["type"] == "match"]
    if None not in gaps and run.pool["space"].get("seconds_per_unit", 1) > 1e-9:
        assert shown["gap"] == near(mean(gaps))


def test_the_pages_chart_of_costs(run):
    history = run.home.show()["history"]
    since = run.home.now - history[max(0, len(history) - 9)]["age"] - 1e-6
    requests = len(waits_of([each for each in run.ended if each.time >= since]))
    cost, whole = (sum(event["cost"] for event in run.outcomes(time)) for time in (since, 0))
    parts = [
        history[-1][p] for p in ("distance", "wait", "penalty", "choice", "role", "empty_seats")
    ]
    if requests:
        assert requests * sum(parts) == pytest.approx(cost, abs=1e-9 * whole)
    else:
        assert set(parts) == {None}


def test_the_metrics(run):
    def by(name, *labels):
        return +Counter(series(run.home, name, *labels))

    players, waiting = run.players(), run.waiting_players()
    assert by("endings_total", "ending") == Counter((each.ending,) for each in players)
    served = [(event["type"],) for event in run.outcomes() for _ in event["requests"]]
    assert by("outcomes_total", "outcome") == Counter(served)
    assert by("wait_seconds_count")[()] == len(waits_of(players))
    assert by("wait_seconds_sum")[()] == pytest.approx(sum(waits_of(players)), abs=0.2)
    kind, label = ("party", "size") if run.has_teams else ("side", "side")
    cohorts = Counter((each.cohort, each.ending) for each in players if each.cohort)
    assert by(f"{kind}_endings_total", label, "ending") == cohorts
    assert by("waiting_requests")[()] == len(run.waiting)
    assert by("waiting_players")[()] == sum(size for size, _ in waiting)
    assert by("longest_waiting_seconds")[()] == near(max((w for _, w in waiting), default=0))
    cost = sum(event["cost"] for event in run.outcomes())
    assert by("cost_seconds_total", "component").total() == pytest.approx(cost)
    refused = Counter((e["reason"],) for e in run.home.events if e["type"] == "rejected")
    assert by("pool_rejected_total", "reason") == by("rejected_total", "reason") == refused
