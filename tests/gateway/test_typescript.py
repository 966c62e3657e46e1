"""The backend in examples/typescript, built and run as the manual says, on a poor network."""

import os
import re
import shutil
import subprocess
import threading
import tomllib
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import orjson
import pytest

from load_tests.rig.gateway import Gateway
from tests.support.machine import program
from tests.support.manual import EXAMPLES

BUILT = shutil.ignore_patterns("node_modules", "dist", "gateway.d.ts")
# Compiled beside the example, to show that the generated types are not merely `any`.
MISTAKES = """
import type { components } from "./gateway.js";
type Schemas = components["schemas"];
// @ts-expect-error: no such role
const roles: Schemas["Roles"] = ["healer"];
// @ts-expect-error: the pool needs choices
const solo: Schemas["SoloRequest"] = { location: 1500 };
// @ts-expect-error: a location is a number here
const party: Schemas["PartyRequest"] = { party: [{ location: "north" }] };
// @ts-expect-error: it may be waiting
const outcomeOf = (answer: Schemas["Answer"]) => answer.outcome;
const teamOf = (event: Schemas["Event"]): number | undefined =>
  event.type === "match" ? event.requests[0].team : undefined;
"""


@contextmanager
def poor_network(gateway, mishaps):
    """Gives a URL for the gateway. The first calls of each method use up its `mishaps`."""
    lock = threading.Lock()

    class Relay(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            with lock:
                mishap = mishaps[self.command].pop() if mishaps[self.command] else None
            status, answer = 503, {"error": "kafka_unavailable", "message": "away"}
            if mishap != "refused":
                token = {"Authorization": self.headers.get("Authorization", "")}
                status, answer, _ = gateway.call(self.command, self.path, body, token)
            if mishap != "answer lost":
                self.send_response(status)
                self.send_header("Retry-After", "0")
                self.end_headers()
                self.wfile.write(orjson.dumps(answer))

        do_PUT = do_GET = do_DELETE = relay

    class Server(ThreadingHTTPServer):
        request_queue_size = 64

    with Server(("127.0.0.1", 0), Relay) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.mark.slow
def test_it_starts_one_game_and_cancels_one_request(deployment, tmp_path):
    folder = shutil.copytree(EXAMPLES / "typescript", tmp_path / "backend", ignore=BUILT)
    (folder / "mistakes.ts").write_text(MISTAKES)

    def npm(*arguments, **variables):
        command, environment = [program("npm"), *arguments], os.environ | variables
        ran = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stdout + ran.stderr
        return ran

    (tmp_path / "tokens").write_text("a-token")
    deployment.gateway["token_file"] = str(tmp_path / "tokens")
    deployment.configure(tomllib.loads((EXAMPLES / "moba.toml").read_text())["pools"])
    service, gateway = deployment.start(), deployment.start(Gateway)
    npm("ci", "--no-audit", "--prefer-offline")
    service.wait_until_ready()
    npm("run", "types", GATEWAY=f"http://{gateway.wait_until_ready().address}/")
    mishaps = {method: ["refused", "answer lost"] for method in ("PUT", "GET", "DELETE")}
    with poor_network(gateway, mishaps) as url:
        ran = npm("start", GATEWAY=url, TOKEN="a-token")

    assert not any(mishaps.values())
    assert ran.stderr.count("trying again") == 6
    events = [orjson.loads(r.value()) for r in deployment.topics.read_all(deployment.events_topic)]
    cancelled, match = sorted((e for e in events if "requests" in e), key=lambda e: e["type"])
    assert (cancelled["reason"], cancelled["requests"][0]["player"]) == ("cancel", "kim")
    assert "kim: cancelled (cancel)\n" in ran.stdout
    assert re.findall(r"^match .*", ran.stdout, re.MULTILINE) == [f"match {match['id']} on fra"]
    seats = [(str(each["team"]), each["player"], each["role"]) for each in match["requests"]]
    assert re.findall(r"team (\d): (\w+) as (\w+)", ran.stdout) == seats
    assert len({(team, role) for team, _, role in seats}) == 10


def test_the_lock_file_names_no_registry():
    lock = orjson.loads((EXAMPLES / "typescript" / "package-lock.json").read_bytes())
    installed = [package for path, package in lock["packages"].items() if path]
    assert installed
    assert all("integrity" in each and "resolved" not in each for each in installed)
