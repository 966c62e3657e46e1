"""The manual's pages, as things to run."""

import json
import os
import re
import shlex
import subprocess

from tests.support.machine import ROOT, json_lines, program

EXAMPLES = ROOT / "examples"
PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]
CHESS_GAMES = [("bo", "ada"), ("ada", "cy"), ("dee", "bo"), ("fay", "gus")]  # of chess.jsonl


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def commands(page, *names):
    """The arguments of each `streaming-matcher NAME` in the page's shell blocks, in order."""
    lines = [line for block in code_blocks(page, "sh") for line in block.splitlines()]
    ours = [line for line in lines if line.startswith("streaming-matcher ")]
    return [each[1:] for each in (shlex.split(x, comments=True) for x in ours) if each[1] in names]


def curl_answers(page, address):
    """Runs the page's shell blocks that call a gateway, on this one."""
    script = "".join(block for block in code_blocks(page, "sh") if "curl" in block)
    return shell_answers(script.replace("127.0.0.1:9466", address))


def shell_answers(script):
    program("curl")
    environment = os.environ | {"no_proxy": "127.0.0.1"}
    command = ["sh", "-ec", script]
    return json_lines(subprocess.check_output(command, env=environment, text=True, timeout=120))


def players_of(request):
    return [member.get("player") for member in request.get("party", [request])]


def chess_games(events):
    """Each as who has white, and who has black."""
    matches = [event["requests"] for event in events if event["type"] == "match"]
    seats = [{each["role"]: each["player"] for each in match} for match in matches]
    return [(each["white"], each["black"]) for each in seats]


def role_prices(match):
    """What each player pays, in a match of examples/moba.jsonl. Each seat must have one."""
    rows = map(json.loads, (EXAMPLES / "moba.jsonl").read_text().splitlines())
    sent, seats, prices = {row["id"]: row for row in rows}, set(), []
    for served in match["requests"]:
        request = sent[served["id"]]
        assert request["choices"]["host"][match["choices"]["host"]] <= 120
        members = served.get("party", [served]), request.get("party", [request])
        for shown, own in zip(*members, strict=True):
            roles = own.get("roles", shown["role"])
            prices.append(({roles: 0} if isinstance(roles, str) else roles)[shown["role"]])
            seats.add((served["team"], shown["role"]))
    assert len(seats) == len(prices) == 10 and sum(prices) == match["role_cost"]
    return prices


def extra_pings(match):
    """Over each player's best, in a match of examples/pings.jsonl. All must accept its options."""
    rows = map(json.loads, (EXAMPLES / "pings.jsonl").read_text().splitlines())
    sent, chosen = {row["id"]: row for row in rows}, match["choices"]
    for request in (sent[served["id"]] for served in match["requests"]):
        for member in request.get("party", [request]):
            own = request["choices"] | member["choices"]
            assert chosen["build"] == own["build"] and chosen["map"] in own["map"]
            assert own["host"][chosen["host"]] <= 150
            yield own["host"][chosen["host"]] - min(own["host"].values())
