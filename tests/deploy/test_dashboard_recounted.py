"""Each panel of pools, from a real Prometheus, against the events of random pools and groups."""

import pytest

from tests.support.grafana import DASHBOARD, PANELS, Viewer
from tests.support.home import NOW
from tests.support.panel_truth import ENDS, SPAN, TWIN, Between, ScrapedRun, Truth
from tests.support.prometheus import holding, scraped

SEEDS = range(10)
_TITLES = [each["title"] for each in DASHBOARD["panels"]]
NOT_IN_EVENTS = {"Pools that are not open", "Unknown fields", "Cost ÷ optimum", "Guard"}
CHECKED = [t for t in _TITLES[: _TITLES.index("Service")] if t in PANELS.keys() - NOT_IN_EVENTS]


@pytest.fixture(scope="module")
def runs():
    return {seed: ScrapedRun(seed) for seed in SEEDS}


@pytest.fixture(scope="module")
def prometheus(runs, tmp_path_factory):
    """Each run is a deployment, and all have an instance and a pool of one name.

    Each scrape is stored twice, just before and just within an interval that begins with it. So
    no rate is extrapolated, whether or not this version's ranges include their start.
    """
    lines = (
        line
        for seed, run in runs.items()
        for time, scrape in run.scrapes.items()
        for early in (0.002, 0)
        if scrape.text
        for line in scraped(scrape.text, NOW + time - early, NOW, namespace=seed)
    )
    with holding(lines, tmp_path_factory.mktemp("prometheus")) as server:
        yield server


def agrees(shown, true, slack):
    if isinstance(true, Between):
        return shown is not None and true.low - 1e-6 <= shown <= true.high + 1e-6
    return (shown or 0) == pytest.approx(true, rel=1e-4, abs=slack)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_panel_shows_what_the_events_say(runs, prometheus, seed):
    run, wrong = runs[seed], []
    # Kafka's timestamps are in milliseconds, and a sum of vast costs loses the small ones.
    slack = 0.002 + 1e-12 * sum(event["cost"] for event in run.outcomes())
    for end in ENDS:
        truth = Truth(run, end).panels
        viewer = Viewer(prometheus, SPAN + 0.001, NOW + end, namespace=str(seed))
        for title in CHECKED:
            shown, true = viewer.panel(title), truth[title]
            is_time = title in ("Cost per request", "Longest wait so far", "Backfills' mean wait")
            wrong += [
                (end, title, legend, shown.get(legend), true.get(legend))
                for legend in shown.keys() | true.keys()
                if not agrees(shown.get(legend), true.get(legend, 0), slack if is_time else 1e-9)
            ]
    assert not wrong, "\n".join(map(str, wrong))


def test_the_runs_give_every_panel_something_to_show(runs):
    truths = [Truth(run, end).panels for run in runs.values() for end in ENDS]
    assert {title for t in truths for title in t if any(t[title].values())} == set(CHECKED)


def test_one_pool_of_a_group_can_be_chosen(runs, prometheus):
    viewer = Viewer(prometheus, SPAN + 0.001, NOW + SPAN, namespace="2", pool=[TWIN])
    true = Truth(runs[2], SPAN).panels["Share matched elsewhere"][f"g: {TWIN}"]
    assert true and viewer.panel("Share matched elsewhere") == {f"g: {TWIN}": pytest.approx(true)}
