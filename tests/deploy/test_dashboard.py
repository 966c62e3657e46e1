"""The dashboard's variables, and its panels while instances and pools come and go."""

import json
import re
import subprocess
import sys

import pytest

from tests.support.grafana import DASHBOARD, PANELS, VARIABLES, Viewer
from tests.support.home import NOW, Watched
from tests.support.machine import ROOT
from tests.support.prometheus import holding, scraped
from tests.support.scrapes import text_of

NAMES = ['say "hi"', "it's", "a\\b", "a\\", "a.b", "axb", "a|b", "(1+1)/[$x]*^{2}?", "żółw"]
TIMES = range(0, 601, 15)
LONG_AGO = -9999


def restores(count):
    return f"matcher_restores_total {count}"


def options(**counts):
    lines = [
        f'matcher_choice_matches_total{{pool="p",choice="host",option="{option}"}} {count}'
        for option, count in counts.items()
        if option != "matches"
    ]
    return "\n".join(
        [*lines, f'matcher_match_distance_seconds_count{{pool="p"}} {counts["matches"]}']
    )


# By job: at each time, what a scrape gives and when its process started, or None if it fails.
STORIES = {
    "new": lambda t: (restores(4), 290) if t >= 300 else None,
    "found-late": lambda t: (restores(4), 230) if t >= 300 else None,
    "restarted": lambda t: (restores(4), 290 if t >= 300 else LONG_AGO),
    "took-over": lambda t: (restores(8 if t >= 300 else 4), LONG_AGO),
    "long-unwatched": lambda t: (restores(4), LONG_AGO) if t >= 300 else None,
    "missed-once": lambda t: (restores(4), LONG_AGO) if t != 240 else None,
    "options": lambda t: (
        options(matches=900) if t < 300 else options(matches=904, a=1, b=3, back=800),
        LONG_AGO,
    ),
}


def homes():
    """By job."""
    named = Watched(others={name: {} for name in NAMES})
    sides = {"rider": {}, "driver": {"drain": True}}
    states = Watched(paused=True, others={"rides": {"sides": sides}, "well": {}})
    lost = Watched(team_size=2, policy=None, backfill=True, max_wait=60, penalty=30)
    for home in states, lost:
        home.fetch({"id": "r", "pool": "p", "location": 0})
    lost.metrics.released(0)
    return {"named": named, "states": states, "lost": lost}


def scrapes():
    for job, story in STORIES.items():
        for time in TIMES:
            if scrape := story(time):
                yield from scraped(scrape[0], NOW + time, NOW + scrape[1], job=job)
    for job, home in homes().items():
        yield from scraped(text_of(home), NOW, NOW, job=job)
    far = {"cluster": "far", "job": "j"}
    yield from scraped("matcher_ready 1", NOW - 3600, NOW + LONG_AGO, namespace="production", **far)
    yield from scraped("matcher_ready 1", NOW, NOW, namespace="staging", **far)
    yield from scraped("matcher_ready 0", NOW, NOW, **far)
    yield from scraped(
        "matcher_gateway_ready 1", NOW, NOW, namespace="staging", **far | {"job": "g"}
    )


@pytest.fixture(scope="module")
def view(tmp_path_factory):
    with holding(scrapes(), tmp_path_factory.mktemp("prometheus")) as server:
        yield lambda time=0, **chosen: Viewer(server, 60, NOW + time, **chosen)


def test_the_dashboard_is_current():
    printed = subprocess.check_output([sys.executable, ROOT / "deploy/grafana/dashboard.py"])
    assert json.loads(printed) == DASHBOARD
    assert len({each["title"] for each in DASHBOARD["panels"]}) == len(DASHBOARD["panels"])
    assert VARIABLES["datasource"]["current"]["value"] == "default"


def test_every_series_of_every_panel_is_of_the_chosen_deployment():
    for query in (target["expr"] for targets in PANELS.values() for target in targets):
        job = "$gateway_job" if "matcher_gateway" in query else "$job"
        selectors = re.findall(r"\b(?:matcher_\w+|process_\w+|up\b)(\{.*?\})?", query)
        wanted = f'{{cluster="$cluster", namespace="$namespace", job="{job}"'
        assert selectors and all(each.startswith(wanted) for each in selectors), query


def test_each_deployment_can_be_chosen_even_if_it_has_gone_or_lacks_a_label(view):
    assert view().options("cluster") == ["", "far"]
    assert view(cluster="far").options("namespace") == ["", "production", "staging"]
    seen = {}
    for namespace in view(cluster="far").options("namespace"):
        place = {"cluster": "far", "namespace": namespace}
        assert view(**place).options("job") == ["j"]
        viewer = view(job="j", gateway_job="".join(view(**place).options("gateway_job")), **place)
        seen[namespace] = viewer.panel("Instances"), viewer.panel("Gateways")
    assert seen == {
        "": ({"ready": 0, "running": 1}, {}),
        "production": ({"ready": 0, "running": 0}, {}),
        "staging": ({"ready": 1, "running": 1}, {"ready": 1, "running": 1}),
    }


def test_a_pool_of_any_name_can_be_chosen(view):
    assert view(job="named").options("pool") == sorted(["p", *NAMES])
    for chosen in [*([name] for name in NAMES), NAMES]:
        assert view(job="named", pool=chosen).panel("Players waiting") == dict.fromkeys(chosen, 0)
    for title in PANELS:
        assert view(job="states", pool=NAMES).panel(title).keys().isdisjoint({"p", "well"})


@pytest.mark.parametrize("job", [job for job in STORIES if job != "options"])
def test_a_restore_shows_for_one_interval_even_if_it_came_before_the_first_scrape(view, job):
    shown = {t: view(t, job=job).panel("Restores").get("partitions") for t in TIMES if t >= 255}
    wanted = (
        {} if job in ("long-unwatched", "missed-once") else dict.fromkeys(range(300, 360, 15), 4)
    )
    assert {time: count for time, count in shown.items() if count} == wanted


def test_a_new_option_counts_at_once_but_not_the_old_matches_of_one_that_is_back(view):
    shown = view(315, job="options").panel("Share of matches, by option")
    assert shown == pytest.approx({"p: host = a": 0.25, "p: host = b": 0.75, "p: host = back": 0})


def test_pools_that_are_not_open_are_named(view):
    shown = view(job="states").panel("Pools that are not open")
    assert shown == {"p: paused": 1, "rides: draining": 1, "rides: driver is closed": 1}
    assert view(job="states").panel("Requests waiting") == {"p": 1, "rides": 0, "well": 0}


def test_no_panel_says_that_nobody_waits_in_a_pool_that_no_instance_runs(view):
    assert view(job="lost").panel("Pools that are not open") == {"p: no instance runs it": 1}
    shown = [
        view(job="lost").panel(title) for title in PANELS if re.search("waiting|so far", title)
    ]
    assert shown == [{}] * 7
