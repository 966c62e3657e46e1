"""Pairs that a file marks as never to meet, from the cell to the match."""

import json
import math
import pickle
from itertools import combinations
from random import Random

import pytest

from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools, pools_as_run
from streaming_matcher.files.distances.reading import read_distances
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import bare_request
from streaming_matcher.service.reloading import configure
from tests.support.in_process import cli
from tests.support.queues import Queue

REGIONS = ",eu,us,asia\neu,0,8,{0}\nus,8,0,9\nasia,{1},9,0\n"
NEVER = REGIONS.format("never", "never")
PAIRS = "from,to,ms\neu,us,8\nus,asia,9\n"
APART = {("asia", "eu")}


@pytest.fixture
def saved(tmp_path):
    def space(text=NEVER):
        (tmp_path / "regions").write_text(text, "utf-8")
        return {"kind": "matrix", "file": str(tmp_path / "regions")}

    return space


@pytest.fixture
def read(saved, tmp_path):
    def distances(text, is_graph=False):
        saved(text)
        return read_distances(tmp_path / "regions", is_graph)

    return distances


def kept_apart(distances):
    rows, never = distances.rows, distances.never
    pairs = combinations(sorted(rows), 2)
    return {(a, b) for a, b in pairs if never is not None and never[rows[a], rows[b]]}


@pytest.mark.parametrize("mark", ["inf", "+Inf", "Infinity", "∞", "infinite", "NEVER", "forbidden"])
@pytest.mark.parametrize("is_both_ways", [True, False])
def test_a_mark_keeps_a_pair_apart_and_the_space_a_metric(read, mark, is_both_ways):
    distances = read(REGIONS.format(mark, mark if is_both_ways else ""))
    assert kept_apart(distances) == APART
    assert distances.lengths[0, 2] == 17
    assert not any("shortest path" in note for note in distances.notes)


@pytest.mark.parametrize(
    ("text", "apart"),
    [
        *((REGIONS.format(mark, mark), set()) for mark in ("", "NaN", "-", "x", "timeout")),
        (REGIONS.format("inf", 12), set()),
        (REGIONS.format("never", 12), APART),
        (",eu,us\neu,inf,8\nus,8,never\n", set()),
        (",eu,us,asia\neu,0,8,inf\nus,0,0,9\nasia,0,0,0\n", APART),
        (",eu,asia,us\neu,inf,8\nasia,9\nus\n", APART),
        (",eu,asia,us\neu,inf,inf,8\nasia,inf,9\nus,inf\n", APART),
        (",Never,us\nNever,0,8\nus,8,0\n", set()),
        (PAIRS + "asia,eu,inf\n", APART),
        (PAIRS + "asia,eu,inf\nasia,eu,12\n", set()),
        (json.dumps({"eu": {"us": 8, "asia": math.inf}, "us": {"asia": 9}}), APART),
        ('{"eu": {"us": 8, "asia": "never"}}', APART | {("asia", "us")}),
    ],
)
def test_which_pairs_of_a_matrix_never_meet(read, text, apart):
    assert kept_apart(read(text)) == apart


@pytest.mark.parametrize(("mark", "apart"), [("inf", set()), ("never", APART)])
def test_in_a_graph_inf_is_only_a_closed_road(read, mark, apart):
    assert kept_apart(read(f"{PAIRS}eu,asia,{mark}\n", is_graph=True)) == apart


def test_a_guess_about_inf_is_a_warning(read, caplog):
    read(NEVER)
    assert not caplog.text
    read(REGIONS.format("inf", "inf"))
    assert "taken to mean never" in caplog.text
    read(REGIONS.format("inf", 12))
    assert "taken for a time-out" in caplog.text
    read(PAIRS + "eu,Asia,never\n")
    assert "no path between them" in caplog.text


def test_regions_that_meet_nobody_else_still_serve_their_own(read, saved):
    distances = read("from,to,ms\nx,y,1\na,b,2\nb,c,3\nd,e,1\na,d,never\n")
    assert distances.cut_off == {"x", "y"}
    assert kept_apart(distances) == {(a, b) for a in "abc" for b in "de"}
    lengths = distances.lengths
    assert (lengths[:, None, :] <= lengths[:, :, None] + lengths[None]).all()

    queue = Queue(space=saved(",eu,us\neu,0,inf\nus,inf,0\n"))
    for player in ("eu1", "us1", "us2", "eu2"):
        queue.send(player=player, location=player[:2])
    queue.flush()
    assert sorted(map(sorted, queue.matches())) == [["eu1", "eu2"], ["us1", "us2"]]


@pytest.mark.parametrize("penalty", [30, None])
@pytest.mark.parametrize("is_a_part", [False, True])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        *({"policy": name} for name in ("adaptive", "immediate", "greedy", "window", "batch")),
        {"sides": {"x": {}, "y": {}}},
        {"team_size": 2},
        {"team_size": 2, "policy": "window"},
    ],
    ids=str,
)
def test_they_are_never_in_one_match(saved, keys, is_a_part, penalty):
    parts = {"rating": {"kind": "line", "seconds_per_unit": 0.1}, "region": saved()}
    space = {"kind": "product", "parts": parts} if is_a_part else saved()
    queue, random, regions = Queue(space=space, penalty=penalty, **keys), Random(1), {}
    for id in map(str, range(120)):
        region = regions[id] = random.choice(["eu", "eu", "asia", "asia", "us"])
        location = {"rating": random.gauss(0, 100), "region": region} if is_a_part else region
        side = {"side": random.choice("xy")} if "sides" in keys else {}
        queue.send(queue.now + random.expovariate(0.1), id=id, location=location, **side)
    queue.flush()
    met = [{regions[id] for id in match} for match in queue.matches()]
    assert len(met) > 10 and not any({"eu", "asia"} <= each for each in met)


@pytest.mark.parametrize(
    ("text", "keys", "policy", "warning"),
    [
        (REGIONS.format("", ""), {}, "stilt-walker", ""),
        (NEVER, {"max_distance": 10}, "stilt-walker", ""),
        (NEVER, {"max_distance": 17}, "guarded", "it runs guarded"),
        (NEVER, {"policy": "guarded"}, "guarded", ""),
        (NEVER, {"policy": "stilt-walker"}, "stilt-walker", 'set policy = "guarded"'),
    ],
)
def test_the_stilt_walker_stays_where_it_can(saved, caplog, text, keys, policy, warning):
    settings = validate({"pools": {"p": {"space": saved(text), "penalty": 30} | keys}})
    assert pools_as_run(settings, build_pools(settings))["p"].policy == policy
    assert warning in caplog.text if warning else not caplog.text


def test_a_reload_that_drops_the_stilt_walker_brings_the_rule(saved):
    pool = {"space": saved()}
    before = configure(validate({"pools": {"p": pool | {"policy": "stilt-walker"}}}))
    after = configure(validate({"pools": {"p": pool}}), before)
    assert [len(each.blueprints["p"].format.rules) for each in (before, after)] == [0, 1]


def test_the_live_ratios_copy_of_a_pool_keeps_the_rule(saved):
    whole = build_pools(validate({"pools": {"p": {"space": saved()}}}))["p"].format
    space, points = whole.space.subspace([whole.space.parse(name) for name in ("asia", "eu")])
    referee = Referee(pickle.loads(pickle.dumps(whole.for_strangers_in(space))))
    asia, eu = (bare_request(point, whole.terms, 0) for point in points)
    assert referee.may_meet(eu, eu) and not referee.may_meet(asia, eu)


def test_check_names_the_pairs_and_evaluate_keeps_them_apart(saved, tmp_path):
    file = saved(PAIRS + "eu,asia,never\nus,mars,5\n")["file"]
    space = f"space = {{ kind = 'matrix', file = '{file}' }}\n"
    config = tmp_path / "matcher.toml"
    config.write_text(f"[pools.p]\n{space}[pools.q]\n{space}policy = 'stilt-walker'")
    said = cli("check", "-c", config).stderr.replace("'", "").replace('"', "")
    own, _, other = said.partition("pool p: guarded")[2].partition("pool q: stilt-walker")
    assert "set penalty" in own and "CAN BE MATCHED" in other
    assert "1 pairs must never meet: eu and asia\n" in said
    assert "take the shortest path: eu and mars; asia and mars\n" in said

    rows = "timestamp,pool,location\n0,p,eu\n0,p,asia\n50,p,eu\n50,p,asia\n"
    figures = json.loads(cli("evaluate", "-", "-c", config, "--json", input=rows).stdout)
    assert figures["optimum"]["cost"] == 100
    assert {policy["distance"] for policy in figures["policies"].values()} == {0}
