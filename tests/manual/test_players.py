"""What docs/players.md says of names and of replays, on real Kafka."""

import json
import os
import subprocess
import sysconfig
from random import Random

from load_tests.replays import matches
from load_tests.rig.waiting import wait_for
from streaming_matcher.model.last_opponents import DAY
from tests.support.audits import ask
from tests.support.compaction import EAGER_COMPACTION
from tests.support.machine import json_lines
from tests.support.manual import code_blocks

_BRIEF = {"penalty": 1e6, "max_wait": 1e6, "max_distance": 1, "dedupe_window": 1}
POOLS = {
    "duel": _BRIEF
    | {"policy": "immediate", "request_limits": True, "group": "all"}
    | {"rematch_after": 1, "rematch_last": 1},
    "coop": _BRIEF | {"teams": 1, "team_size": 3, "backfill": True},
}


def test_an_erased_players_name_leaves_the_changelog_of_an_idle_service(local_deployment):
    deployment, topic = local_deployment, local_deployment.changelog_topic
    deployment.topics.create(topic, config=EAGER_COMPACTION | {"min.compaction.lag.ms": "3600000"})

    def naming():
        records = deployment.topics.read_all(topic, "read_uncommitted")
        return [each for each in records if b"erin" in each.key() + (each.value() or b"")]

    def kinds():
        return {json.loads(each.value())["kind"] for each in naming()}

    instance = deployment.configure(POOLS).run()
    party = [{"player": name, "location": 500} for name in ("erin", "pat")]
    roster = [{"player": "erin", "location": 0}]
    deployment.send(
        ask("played", "erin", 0, pool="duel", search="s"),
        ask("partner", "pia", 0, pool="duel"),
        ask("avoids", "al", 500, pool="duel", avoid=["erin"], data="erin"),
        {"id": "party", "pool": "coop", "party": party},
        {"type": "backfill", "id": "game", "pool": "coop", "game": "g", "roster": roster},
    )
    instance.wait_until_waiting(3)
    deployment.send(
        *({"type": "cancel", "pool": pool, "player": "erin"} for pool in POOLS),
        {"type": "cancel", "pool": "duel", "id": "avoids"},
        {"type": "cancel", "pool": "coop", "id": "game"},
    )
    instance.wait_until_waiting(0)
    assert instance.stop() == 0
    assert kinds() == {"waiting", "met", "last", "game", "searches", "cancels"}
    assert "erin" not in instance.log()

    [last] = [each for each in naming() if each.key().startswith(b'["last"')]
    aged = json.loads(last.value())
    deployment.send(aged | {"time": aged["time"] - DAY}, key=last.key(), topic=topic)
    deployment.topics.configure(topic, {"min.compaction.lag.ms": "0"})
    deployment.run()
    wait_for(lambda: not naming(), "the name to go", interval=0.3)


def test_a_replay_of_the_whole_export_makes_the_same_matches(local_deployment):
    """No timer has a say here, so a slow machine changes nothing."""
    pool = {"policy": "immediate", "penalty": 1e6, "max_distance": 1}
    deployment, random = local_deployment.configure({"blitz": pool}), Random(1)
    deployment.run()
    deployment.send(*(ask(f"r{n}", f"p{n}", random.uniform(0, 300)) for n in range(100)))
    deployment.send({"type": "status", "id": "r0"})
    wait_for(lambda: any(each["type"] == "status" for each in deployment.events()), "the end")

    [script] = code_blocks("docs/players.md", "sh")
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.defpath])
    subprocess.run(
        ["sh", "-ec", script],
        cwd=deployment.folder,
        env=os.environ | {"PATH": path},
        check=True,
        timeout=120,
    )
    again = json_lines((deployment.folder / "replayed.jsonl").read_text())
    real = matches(deployment.events(), "blitz")
    assert len(real) > 30 and matches(again, "blitz") == real
