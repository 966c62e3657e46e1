"""The manual's configurations, and the commands that need no broker, do what it says."""

import json
import re
import runpy
import tomllib
from pathlib import Path
from typing import get_args

import pytest
from typer.testing import CliRunner

from streaming_matcher import Matcher
from streaming_matcher.cli.app import app
from streaming_matcher.config import pool_settings, space_settings
from streaming_matcher.config.gateway_settings import GatewaySettings
from streaming_matcher.gateway.answers import Cause
from tests.support.machine import ROOT, json_lines
from tests.support.manual import (
    CHESS_GAMES,
    EXAMPLES,
    PAGES,
    chess_games,
    code_blocks,
    commands,
    extra_pings,
    players_of,
    role_prices,
    text_of,
)
from tests.support.queues import Queue

RECIPES = "docs/recipes.md"


def run(arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.fixture
def recipe(monkeypatch):
    """Runs the page's command on one recipe's files, and returns the events."""
    monkeypatch.chdir(ROOT)
    [replay] = commands(RECIPES, "replay")

    def events_of(name, suffix=".jsonl"):
        events = run([word.replace("ranked", name).replace(".jsonl", suffix) for word in replay])
        assert events and not of_type(events, "rejected")
        return events

    return events_of


def of_type(events, type):
    return [event for event in events if event["type"] == type]


def groups(events, type, field="player"):
    return [[request[field] for request in each["requests"]] for each in of_type(events, type)]


@pytest.mark.parametrize("page", ["README.md", RECIPES])
def test_the_keys_shown_are_those_of_the_examples(page):
    pools = {name: pool for p in EXAMPLES.glob("*.toml") for name, pool in pools_in(p).items()}
    blocks = code_blocks(page, "toml")
    assert blocks
    for block in blocks:
        [(name, shown)] = tomllib.loads(block)["pools"].items()
        assert shown == {key: pools[name][key] for key in shown}


def test_the_manual_links_to_every_example():
    """A recipe's traffic goes by the name of its configuration."""
    manual = "".join(map(text_of, PAGES))
    linked = {Path(name).stem for name in re.findall(r"examples/([\w.]+)\)", manual)}
    assert {path.stem for path in EXAMPLES.glob("[!_.]*")} <= linked


def test_the_references_configurations_are_valid():
    blocks = code_blocks("docs/configuration.md", "toml")
    assert blocks
    for block in blocks:
        assert Matcher(tomllib.loads(block)).next_deadline() is None


def test_the_reference_names_every_key_and_call():
    tables = [pool_settings.PoolSettings, pool_settings.SideSettings, pool_settings.ChoiceSettings]
    tables += [table for name, table in vars(space_settings).items() if name.endswith("Settings")]
    keys = {key for table in tables for key in getattr(table, "model_fields", ())}
    assert keys <= set(re.findall(r"`(\w+)`", text_of("docs/configuration.md")))
    assert {*GatewaySettings.model_fields, *get_args(Cause)} <= set(
        re.findall(r"`(\w+)`", text_of("docs/gateway.md"))
    )
    calls = {name for name in vars(Matcher) if not name.startswith("_")}
    assert calls <= set(re.findall(r"`(\w+)\(", text_of("docs/library.md")))


def test_the_recipes_requests_are_accepted_by_their_pools():
    configurations = {pool: p for p in EXAMPLES.glob("*.toml") for pool in pools_in(p)}
    configurations["games"] = configurations["blitz"]
    for block in code_blocks(RECIPES, "json"):
        message, _ = json.JSONDecoder().raw_decode(block)
        events = Matcher(configurations[message.get("pool") or message["group"]]).submit(
            message, 1797822001
        )
        assert not of_type(events, "rejected")


def pools_in(path):
    return tomllib.loads(path.read_text())["pools"]


@pytest.mark.parametrize("policy", [{"policy": "immediate"}, {"policy": "window", "start": 2}])
def test_the_example_in_numbers(policy):
    page = text_of("docs/concepts.md")
    pool = {"space": {"kind": "line", "seconds_per_unit": 0.1}, "penalty": 30} | policy
    matcher, events = Matcher({"pools": {"p": pool}}), []
    for name, time, rating in re.findall(r"^\| (\w+) \| (\d+) s \| (\d+) \|$", page, re.MULTILINE):
        events += matcher.submit({"id": name, "location": int(rating)}, int(time))
    first, second = map(" with ".join, groups(events, "match", "id"))
    waiting = sum(map(sum, groups(events, "match", "wait")))
    distance = sum(event["distance"] for event in events)
    told = f"{first} and {second}, for {waiting:g} s of waiting and {distance:g} s of distance"
    assert told in " ".join(page.split())


def test_the_tutorials_first_steps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(EXAMPLES)
    *_, events = map(run, commands("docs/tutorial.md", "init", "check", "replay"))
    assert len(groups(events, "match")) == 3
    assert groups(events, "cleared") == [["gus"]]
    [shown] = code_blocks("docs/tutorial.md", "toml")
    assert tomllib.loads(shown)["pools"] == pools_in(tmp_path / "matcher.toml")


def test_ranked(recipe):
    events = recipe("ranked")
    assert groups(events, "match") == [["ada", "cy"]]
    assert groups(events, "cancelled") == [["dee"]]
    assert groups(events, "cleared") == [["bo"]]
    assert groups(events, "cleared", "wait") == [[pytest.approx(30)]]


def test_pings_a_map_vote_and_a_build(recipe):
    events = recipe("pings")
    assert groups(events, "cleared") == [["xia"]]
    extra = [extra for match in of_type(events, "match") for extra in extra_pings(match)]
    assert len(extra) == 52 and sum(each <= 10 for each in extra) > 35 and 0 < max(extra) < 80


def test_the_example_of_a_shared_host():
    rows = re.findall(r"^\| (Ada|Bo) \| (\d+ ms.*) \|$", text_of("docs/concepts.md"), re.MULTILINE)
    queue = Queue(choices={"host": {"seconds_per_unit": 0.3}})
    for name, cells in rows:
        pings = map(int, re.findall(r"(\d+) ms", cells))
        queue.solo(0, name, choices={"host": dict(zip(("fra", "lon", "nyc"), pings, strict=True))})
    [match] = queue.flush()
    assert (match["choices"], match["cost"]) == ({"host": "lon"}, pytest.approx(18))


def test_rating_with_latency(recipe):
    first = recipe("latency", ".csv")[0]
    assert groups([first], "match") == [["ada", "cy"]]
    assert first["distance"] == pytest.approx(9)


def test_chess(recipe):
    events = recipe("chess")
    assert chess_games(events) == CHESS_GAMES
    ended = [
        (each["requests"][0]["player"], each["pool"], each["reason"])
        for each in events
        if each["type"] != "match"
    ]
    assert ended == [
        ("ada", "blitz", "matched_elsewhere"),
        ("eli", "bullet", "max_wait"),
        ("eli", "blitz", "cancel"),
    ]
    bullet, blitz, rapid = pools_in(EXAMPLES / "chess.toml").values()
    assert bullet == blitz == rapid


def test_without_her_head_start_the_patron_comes_second():
    matcher, events = Matcher(EXAMPLES / "chess.toml"), []
    for row in json_lines((EXAMPLES / "chess.jsonl").read_text()):
        events += matcher.submit(row | {"queued_since": None}, row["timestamp"])
    assert groups(events, "match")[-1] == ["eli", "gus"]


def test_a_declined_ready_check(capsys):
    runpy.run_path(EXAMPLES / "ready_check.py")
    ada, dee = capsys.readouterr().out.splitlines()
    assert ada == "ada queued at 0 s, and this request waited 2 s" and dee.startswith("dee")


def test_rides(recipe):
    rides = groups(recipe("rides"), "match", "id")
    assert sorted(rides) == [["d1", "p1"], ["d2", "p4"], ["p2", "d4"]]


def test_5v5(recipe):
    events = recipe("5v5")
    lobbies = of_type(events, "match")
    assert len(lobbies) == 3
    for lobby in lobbies:
        teams = {name: each["team"] for each in lobby["requests"] for name in players_of(each)}
        assert sorted(teams.values()) == [0] * 5 + [1] * 5
        assert not {"pat", "ray"} <= teams.keys()
    assert sum(len(players_of(each["requests"][0])) for each in of_type(events, "cleared")) == 8


def test_a_moba(recipe):
    events = recipe("moba")
    prices = [price for match in of_type(events, "match") for price in role_prices(match)]
    assert len(prices) >= 40 and prices.count(0) > 0.7 * len(prices) and max(prices) == 30
    assert of_type(events, "cleared")


def test_co_op(recipe):
    events = recipe("coop")
    first, *fills = of_type(events, "match")
    assert (groups([first], "match"), first["empty_seats"]) == ([["ada", "bo"]], 2)
    assert 15 <= first["requests"][0]["wait"] <= 60
    newcomers = [(fill["requests"][1]["player"], fill["open_seats"]) for fill in fills]
    assert newcomers == [("cy", 1), ("dee", 0), ("eli", 0)]
    assert groups(events, "cleared") == [["bo"]]


class GameServers:
    """examples/game_server.py on the library. Events reach it only when it reads them."""

    def __init__(self):
        self._script = runpy.run_path(EXAMPLES / "game_server.py")
        self._matcher = Matcher(EXAMPLES / "coop.toml")
        self.games, self.now, self.events, self._read = {}, 0, [], 0

    def type(self, *lines):
        for line in lines:
            self._send(self._script["on_command"](line, self.games))

    def wait(self, seconds):
        self.now += seconds
        self.events += self._matcher.advance(self.now)

    def read(self):
        while self._read < len(self.events):
            self._read += 1
            self._send(self._script["on_event"](self.events[self._read - 1], self.games))
        return [sorted(game.roster) for game in self.games.values()]

    def _send(self, message):
        self.events += self._matcher.submit(message, self.now) if message else []


def test_the_game_server_asks_again_after_a_clear_and_a_stale_roster_and_cancels_at_the_end():
    servers = GameServers()
    servers.type("join ada 12", "join bo 15")
    servers.wait(60)
    assert servers.read() == [["ada", "bo"]]
    servers.wait(121)
    servers.read()
    assert groups(servers.events, "cleared", "game") == [list(servers.games)]

    servers.type("join cy 11")
    servers.wait(100)
    servers.type("leave bo")  # before it has read that Cy was sent
    assert servers.events[-1]["reason"] == "stale_roster"
    assert servers.read() == [["ada", "cy"]]
    servers.type("join bo 15", "join dee 14")
    servers.wait(100)
    assert ["ada", "cy", "dee"] in servers.read()

    servers.type("leave ada", "leave cy", "leave dee")
    assert servers.events[-1]["reason"] == "cancel"
    assert len(of_type(servers.events, "rejected")) == 1
