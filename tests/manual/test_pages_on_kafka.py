"""The manual's commands and programs on real Kafka, with only the addresses changed."""

import json
import os
import re
import sqlite3
import subprocess
import sys
import tomllib
from collections import Counter
from contextlib import chdir, closing

import pytest
from typer.testing import CliRunner

from load_tests.rig.gateway import Gateway
from load_tests.rig.waiting import wait_for
from streaming_matcher.cli.app import app
from streaming_matcher.service.routes import partition_for
from tests.support.manual import (
    CHESS_GAMES,
    EXAMPLES,
    chess_games,
    code_blocks,
    commands,
    curl_answers,
    extra_pings,
    players_of,
    role_prices,
)


def pools_of(*names):
    files = [tomllib.loads((EXAMPLES / f"{name}.toml").read_text()) for name in names]
    return {name: pool for file in files for name, pool in file["pools"].items()}


@pytest.fixture
def command(local_deployment):
    """Runs `streaming-matcher` beside the deployment's matcher.toml, and on its topics."""
    (local_deployment.folder / "examples").symlink_to(EXAMPLES)
    kafka = local_deployment.kafka.items()
    addresses = {f"STREAMING_MATCHER_KAFKA__{key.upper()}": str(value) for key, value in kafka}

    def run(*arguments, input=None):
        return subprocess.check_output(
            [sys.executable, "-m", "streaming_matcher", *arguments],
            cwd=local_deployment.folder,
            env=os.environ | addresses,
            input=input,
            text=True,
            timeout=120,
        )

    return run


def test_the_tutorials_first_match(local_deployment, command):
    deployment = local_deployment
    [configuration] = code_blocks("docs/tutorial.md", "toml")
    deployment.configure(tomllib.loads(configuration)["pools"]).run()
    gateway = deployment.start(Gateway)
    *_, answer = curl_answers("docs/tutorial.md", gateway.wait_until_ready().address)
    assert [each["player"] for each in answer["outcome"]["requests"]] == ["ada", "bo"]

    address = deployment.kafka["bootstrap_servers"]
    shell = "".join(code_blocks("docs/tutorial.md", "sh"))
    for player in re.findall(r"python examples/producer\.py (\w+) (\d+)", shell):
        arguments = [EXAMPLES / "producer.py", *player, address, deployment.requests_topic]
        subprocess.run([sys.executable, *arguments], check=True, timeout=90)
    arguments = [sys.executable, EXAMPLES / "consumer.py", address, deployment.events_topic]
    pipes = {"stdout": subprocess.PIPE, "text": True}
    consumer = deployment.enter_context(subprocess.Popen(arguments, **pipes))
    deployment.callback(consumer.kill)
    games = [consumer.stdout.readline().split(": ")[1] for _ in range(2)]
    assert games == ["ada against bo\n", "cy against dee\n"]

    [tail] = commands("docs/tutorial.md", "tail")
    assert json.loads(command(*tail, "--count", "1"))["pool"] == "blitz"


def test_the_ranked_queue_and_the_recipes_that_look_into_it(local_deployment, command):
    local_deployment.configure(pools_of("ranked")).run()
    [send] = commands("docs/recipes.md", "send")
    command(*send, "--speed", "10")
    assert [each["player"] for each in local_deployment.outcome("r1")["requests"]] == ["ada", "cy"]
    assert local_deployment.outcome("r4")["reason"] == "cancel"

    local_deployment.send({"id": "again", "player": "ada", "location": 9000})
    [status] = commands("docs/recipes.md", "status")
    assert json.loads(command(*status))["request_id"] == "again"

    folder = local_deployment.folder
    [[*export, _, trace]] = commands("docs/recipes.md", "export")
    (folder / trace).write_text(command(*export))
    (folder / "other.toml").write_text(local_deployment.config.read_text().replace("0.1", "0.3"))
    with chdir(folder):
        for evaluate in commands("docs/recipes.md", "evaluate"):
            assert "Pool 'ranked'" in CliRunner().invoke(app, evaluate).stdout
    assert "guarded" in (folder / "report.html").read_text()


def test_the_recipe_with_pings_a_map_vote_and_a_build(local_deployment, command):
    local_deployment.configure(pools_of("pings")).run()
    command("send", "examples/pings.jsonl", "--speed", "inf")

    def matches():
        return [event for event in local_deployment.events() if event["type"] == "match"]

    wait_for(lambda: len(matches()) >= 6, "six matches")
    assert all(len([*extra_pings(match)]) == 4 for match in matches())
    assert len({match["choices"]["host"] for match in matches()}) > 1


class Backend:
    def __init__(self, deployment, script="backend.py"):
        topics = deployment.requests_topic, deployment.events_topic
        arguments = [EXAMPLES / script, deployment.kafka["bootstrap_servers"], *topics]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        process = subprocess.Popen([sys.executable, *arguments], cwd=deployment.folder, **pipes)
        self._process = deployment.enter_context(process)
        deployment.callback(process.kill)

    def type(self, text):
        print(text.strip(), file=self._process.stdin, flush=True)

    def lines_until(self, pattern):
        lines = []
        while not lines or not re.fullmatch(pattern, lines[-1]):
            lines.append(self._process.stdout.readline().strip())
            assert lines[-1], f"the backend ended after {lines}"
        return lines

    def stop(self):
        self._process.stdin.close()
        assert self._process.wait(60) == 0


def test_the_backend_joins_estimates_cancels_and_acts_once(local_deployment):
    deployment = local_deployment
    ranked = pools_of("ranked")["ranked"] | {"group": "all"}
    deployment.configure({"ranked": ranked, "casual": ranked}).run()
    backend = Backend(deployment)
    [typed] = code_blocks("docs/tutorial.md", "text")
    backend.type(typed)
    told = backend.lines_until(r"cy: game \S+ against ada")
    assert "ada: searching" in told
    assert "bo: left the queue" in told or backend.lines_until("bo: left the queue")

    backend.type("join dee 5000")
    backend.lines_until("dee: searching")
    casual = {"pool": "casual", "location": 5000}
    deployment.send(casual | {"id": "dee", "player": "dee"}, casual | {"id": "other"})
    deployment.outcome("other")
    late = {"id": "late", "pool": "ranked", "player": "eli", "location": 9000, "max_wait": 0}
    deployment.send(late)
    assert "dee: left the queue" not in backend.lines_until(r"eli: game \S+ against a bot")
    backend.type(f"join fay {10**30}")
    backend.lines_until("fay: could not join: .+")
    for number in range(30):
        backend.type(f"join a{number} 1500")
        backend.lines_until(f"a{number}: searching.*")
        backend.type(f"join b{number} 1500")
    backend.lines_until("b29: game .+")
    backend.type("join gus 1500")
    backend.lines_until(r"gus: searching, about \d+ s")
    backend.stop()

    # The next run is handed every outcome again, as after a crash before a commit.
    records = deployment.topics.read_all(deployment.events_topic)
    own = [record.value() for record in records if record.key() == b"ranked"]
    outcomes = [value for value in own if "requests" in json.loads(value)]
    deployment.send(*outcomes, topic=deployment.events_topic)
    backend = Backend(deployment)
    backend.type("cancel gus")
    assert not any("game" in line for line in backend.lines_until("gus: left the queue"))
    with closing(sqlite3.connect(deployment.folder / "games.db")) as database:
        [[count]] = database.execute("SELECT count(*) FROM outcomes")
    assert count == len(outcomes) + 1 == 35


def test_the_moba_and_the_co_op_game_with_its_server(local_deployment, command):
    deployment = local_deployment
    pools = pools_of("moba", "coop")
    pools["coop"] |= {"earliest_clear": 0, "empty_seat_penalty": 2}  # or the start takes 20 s
    deployment.configure(pools).run()
    server = Backend(deployment, "game_server.py")
    server.lines_until("ready")
    [typed] = code_blocks("docs/recipes.md", "text")
    server.type(typed)
    command("send", "examples/moba.jsonl", "--speed", "inf")
    server.lines_until(r"game \S+: ada, bo")
    server.type("join cy 13\njoin dee 13")
    server.lines_until(r"game \S+: ada, bo, cy, dee")
    server.type("leave bo\njoin bo 13\njoin eli 13")
    told = server.lines_until(r"game \S+: ada, cy, dee, eli")
    assert len(told) == 2 and told[0].endswith(": ada, cy, dee")
    server.stop()

    def matches(pool):
        return [e for e in deployment.events() if e["type"] == "match" and e["pool"] == pool]

    wait_for(lambda: len(matches("moba")) >= 3, "three matches")
    assert all(role_prices(match).count(0) >= 5 for match in matches("moba"))
    first, *fills = matches("coop")
    assert first["empty_seats"] == 2 and {fill["game"] for fill in fills} == {first["id"]}


def test_the_chess_site_on_four_partitions(local_deployment, command):
    deployment, pools = local_deployment, pools_of("chess")
    assert len({partition_for(name.encode(), 4) for name in (*pools, "games")}) == 4
    lines = (EXAMPLES / "chess.jsonl").read_text().splitlines()

    def send(lines):
        command("send", "-", "--speed", "inf", input="\n".join(lines))

    service = deployment.configure(pools, partitions=4).run()
    send(lines[:3])
    assert deployment.outcome("c1")["reason"] == "matched_elsewhere"
    send(lines[3:-2])

    def longest_wait():
        return json.loads(service.get("/live?filter=bullet")[1])["pools"][0]["longest"] or 0

    wait_for(lambda: longest_wait() >= 2, "Eli and Fay to wait as long as in the trace")
    deployment.send(json.loads(lines[-2]) | {"timestamp": None})
    wait_for(lambda: len(chess_games(deployment.events())) == 4, "four games")
    assert sorted(chess_games(deployment.events())) == sorted(CHESS_GAMES)
    deployment.send({"type": "cancel", "group": "games", "player": "eli"})
    assert {deployment.outcome(id)["reason"] for id in ("c8", "c9")} == {"cancel"}


def test_rides_and_5v5_keep_their_rules_through_a_kill(local_deployment, command):
    deployment = local_deployment
    before, after = [], []
    # Each forbidden pair has one request before the kill, and one after it.
    for name, pool, cut in (("rides", "rides", 4), ("5v5", "arena", 12)):
        lines = (EXAMPLES / f"{name}.jsonl").read_text().splitlines()
        rows = [json.loads(line) | {"pool": pool} for line in lines]
        before, after = before + rows[:cut], after + rows[cut:]
    sent = before + after

    def send(rows):
        command("send", "-", "--speed", "inf", input="\n".join(map(json.dumps, rows)))

    def matches(pool):
        events = deployment.events()
        return [e["requests"] for e in events if e["type"] == "match" and e["pool"] == pool]

    def wait_for_matches(**counts):
        wait_for(lambda: all(len(matches(p)) >= n for p, n in counts.items()), f"{counts}")

    service = deployment.configure(pools_of("rides", "5v5")).run()
    send(before)
    wait_for_matches(rides=1, arena=1)
    wait_for(lambda: deployment.committed() >= len(before), "the first half to be committed")
    service.kill()
    send(after)
    deployment.run()
    wait_for_matches(rides=3, arena=3)
    deployment.send(*({"type": "cancel", "id": row["id"], "pool": row["pool"]} for row in sent))

    def outcomes():
        return Counter(r["id"] for event in deployment.events() for r in event.get("requests", ()))

    wait_for(lambda: len(outcomes()) == len(sent), "every outcome")
    assert set(outcomes().values()) == {1}

    for a, b in matches("rides"):
        assert {a["side"], b["side"]} == {"rider", "driver"}
        assert abs(a["location"]["lat"] - b["location"]["lat"]) * 111 <= 5
    parties = {row["id"]: players_of(row) for row in sent}
    for lobby in matches("arena"):
        assert all(players_of(request) == parties[request["id"]] for request in lobby)
        teams = {name: request["team"] for request in lobby for name in players_of(request)}
        assert sorted(teams.values()) == [0] * 5 + [1] * 5
        assert not {"pat", "ray"} <= teams.keys()
