"""The operator's commands, on real Kafka."""

import asyncio
import json
import math
import time
from collections import Counter

import pytest
import tomli_w

from streaming_matcher.cli.export import moment
from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.errors import ConfigError
from streaming_matcher.files.traces.stretches import relative_end
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.service.export import Progress, Selection, export_lines, trace_lines
from tests.support import machine
from tests.support.in_process import cli
from tests.support.machine import json_lines

NOW = 1_800_000_000.0


def test_status_prints_its_own_answer_or_says_why_there_is_none(deployment):
    deployment.configure({"blitz": {"timer_scale": 1e6}, "other": {}}, partitions=3)

    def status(*arguments, status=0):
        return cli("status", "-c", deployment.config, *arguments, status=status)

    assert "is missing" in status("--id", "a", status=1).stderr
    instance = deployment.run()
    deployment.send({"id": "a", "pool": "blitz", "player": "ada", "location": 0})
    instance.wait_until_waiting(1)
    [answer] = json_lines(status("--pool", "blitz", "--player", "ada", "--timeout", 60).stdout)
    assert (answer["type"], answer["state"], answer["request_id"]) == ("status", "waiting", "a")
    unknown = status("--pool", "bltz", "--id", "a", "--timeout", 60, status=2)
    assert 'no pool is called "bltz"' in unknown.stderr
    assert instance.stop() == 0
    assert "no answer" in status("--pool", "blitz", "--id", "a", "--timeout", 0.2, status=1).stderr


def test_export_merges_partitions_into_a_trace_that_replays(deployment):
    deployment.configure({"blitz": {"policy": "immediate"}, "other": {}})
    deployment.topics.create(deployment.requests_topic, 3)
    start = int(time.time()) - 1000

    def ask(id, pool="blitz"):
        return {"id": id, "pool": pool, "location": 0}

    values = [
        ask("too-old"),
        b"\0\0\0\0\7" + json.dumps(ask("framed"), indent=2).encode(),
        {"type": "cancel", "pool": "blitz", "id": "framed"},
        {"schema": {}, "payload": ask("wrapped")},
        b"\xff",
        {"type": "status", "pool": "blitz", "id": "wrapped"},
        ask("elsewhere", "other"),
        ask("own-time") | {"timestamp": 1000 * (start + 65)},
        ask("too-new"),
    ]
    for n, value in enumerate(values):
        deployment.send(value, partition=n % 2, timestamp=1000 * (start + 10 * n))
    aborted = deployment.topics.producer(transactional_id=deployment.requests_topic)
    aborted.init_transactions(60)
    aborted.begin_transaction()
    stamp = 1000 * (start + 20)
    aborted.produce(deployment.requests_topic, json.dumps(ask("no")), partition=1, timestamp=stamp)
    aborted.flush(60)
    aborted.abort_transaction(60)

    span = "--since", start + 10, "--until", start + 80
    exported = machine.cli("export", "-c", deployment.config, "--pool", "blitz", *span)
    rows = [(row["id"], row["timestamp"] - start) for row in json_lines(exported.stdout)]
    assert rows == [("framed", 10), ("framed", 20), ("wrapped", 30), ("own-time", 65)]
    assert "Exported 4" in exported.stderr and "Left out 1" in exported.stderr
    replayed = json_lines(cli("replay", "-", "-c", deployment.config, input=exported.stdout).stdout)
    assert [(e["type"], e["cost"]) for e in replayed] == [("cancelled", 10), ("match", 35)]
    assert deployment.committed() == 0


def test_export_waits_for_a_slow_reader_and_stops_reading_at_until(local_deployment):
    deployment = local_deployment.configure({"blitz": {}})
    deployment.topics.create(deployment.requests_topic)
    start = int(time.time()) - 3 * 3600
    for hour in range(3):
        requests = ({"id": f"{hour}-{n}", "location": 0, "data": "x" * 500} for n in range(6000))
        deployment.send(*requests, timestamp=1000 * (start + 3600 * hour))

    async def read_slowly():
        cluster, progress = Cluster(KafkaSettings(**deployment.kafka)), Progress()
        cluster.timeout = 2
        async for _ in export_lines(cluster, Selection(0, start + 1, (), "blitz"), progress):
            if progress.rows <= 2000 and not paused:
                paused.append(time.sleep(1.6 * cluster.timeout))  # as a full pipe does
        return progress

    paused = []
    progress = asyncio.run(read_slowly())
    assert paused and progress.rows == 6000 and progress.offsets_read < 12_000

    span = "--since", "+30m", "--until", "90m ago"
    rows = json_lines(cli("export", "-c", deployment.config, *span).stdout)
    assert Counter(row["id"][0] for row in rows) == {"1": 6000}
    bare = cli("export", "-c", deployment.config, "--since", "1m").stderr
    assert "--since 1m is read as '1m ago'" in bare


@pytest.mark.parametrize("text", ["+2h", "2h ago", " 1h 30m AGO"])
def test_export_and_evaluate_read_a_span_alike(text):
    assert moment(text, "--since", NOW) == relative_end(text, "+", NOW)
    assert moment(text, "--since", NOW).time(100) in (7300, NOW - 7200, NOW - 5400)


@pytest.mark.parametrize("stamp", ["null", "0", '"soon"', "[]", str(NOW + 3600)])
def test_an_unusable_time_gives_way_to_kafkas_and_data_keeps_its_digits(stamp):
    value = f'{{"id": 7, "timestamp": {stamp},\n"data": [1.10, "a b"]}}'.encode()
    assert trace_lines(value, NOW, Selection(0, math.inf, ("p",), "p")) == [
        b'{"id":7,"timestamp":1800000000.0,"data":[1.10,"a b"]}\n'
    ]


@pytest.mark.parametrize(
    ("text", "age"), [("24h", 86_400), ("1h 30M", 5400), ("0.5s", 0.5), ("2027-01-15T07:00Z", 3600)]
)
def test_a_moment_is_an_age_or_a_time(text, age):
    assert moment(text, "--since", NOW).time(0) == NOW - age


@pytest.mark.parametrize("text", ["24", "", "yesterday", "-3h", "nan"])
def test_anything_else_is_no_moment(text):
    with pytest.raises(ConfigError, match="--since takes a time"):
        moment(text, "--since", NOW)


def test_status_and_export_follow_a_group(deployment, tmp_path):
    chess = {"group": "chess", "policy": "immediate"}
    deployment.configure({"blitz": chess, "rapid": chess, "other": {}}, partitions=3)
    instance = deployment.run()

    def seek(player, *pools):
        for pool in pools:
            own = {"id": player, "pool": pool, "player": player, "search": player, "location": 0}
            deployment.send(own, key=pool)

    def states(config, *arguments, status=0):
        question = "--group", "chess", "--player", "ada", *arguments
        said = cli("status", "-c", config, *question, status=status)
        return sorted((e["pool"], e["state"]) for e in json_lines(said.stdout)), said.stderr

    seek("ada", "blitz", "other")
    instance.wait_until_waiting(2)
    both = [("blitz", "waiting"), ("rapid", "unknown")]
    assert states(deployment.config, "--timeout", 60) == (both, "")
    bare, stale = tmp_path / "bare.toml", tmp_path / "stale.toml"
    bare.write_text(tomli_w.dumps({"kafka": deployment.kafka}))
    answers, said = states(bare, "--timeout", 3)
    assert set(answers) <= set(both) and "some may be missing" in said
    stale.write_text(deployment.config.read_text().replace("rapid", "bullet"))
    assert "no answer from 'bullet'" in states(stale, "--timeout", 2, status=1)[1]
    unknown = machine.cli("status", "-c", bare, "--group", "go", "--player", "ada", status=2)
    assert 'no group is called "go"' in unknown.stderr

    seek("bo", "blitz", "rapid")
    seek("ada", "rapid")
    seek("cy", "blitz", "rapid")
    cancel = json.dumps({"type": "cancel", "player": "cy", "group": "chess"})
    cli("send", "-", "-c", deployment.config, "--pool", "blitz", input=cancel)
    deployment.send({"type": "cancel", "player": "cy", "group": "go"})

    def export(*arguments, status=0):
        return cli("export", "-c", deployment.config, *arguments, status=status)

    one = export("--pool", "rapid")
    assert [row.get("group") for row in json_lines(one.stdout)] == [None, None, None, "chess"]
    assert "--group 'chess'" in one.stderr
    assert len(json_lines(export("--pool", "other").stdout)) == 1
    assert "none of: chess" in export("--group", "go", status=2).stderr
    trace = export("--group", "chess").stdout
    replayed = json_lines(cli("replay", "-", "-c", deployment.config, input=trace).stdout)
    ends = Counter(event.get("reason", event["type"]) for event in replayed)
    assert ends == {"match": 1, "matched_elsewhere": 2, "cancel": 2}
