"""What integrators copy: the examples, the AsyncAPI document and the manual's code."""

import json
import re
import subprocess

import jsonschema
import yaml

from streaming_matcher import Matcher
from streaming_matcher.pools.events import REJECTION_REASONS
from tests.support.machine import ROOT, program
from tests.support.manual import EXAMPLES, code_blocks, text_of

ASYNCAPI = yaml.safe_load((ROOT / "docs" / "asyncapi.yaml").read_text())


def validate(message):
    """Stricter than the document: a field that it does not describe is an error too."""
    kind = message.get("type", "request")
    schema = ASYNCAPI["components"]["schemas"][
        "enquiry" if kind == "status" and "state" not in message else kind
    ]
    jsonschema.validate(message, ASYNCAPI | schema | {"additionalProperties": False})
    for shown in message.get("requests", ()):
        assert shown.keys() <= ASYNCAPI["components"]["schemas"]["served"]["properties"].keys()


def test_real_messages_of_every_type_fit_their_schemas(deployment):
    deployment.configure({"blitz": {"penalty": 1e9, "max_wait": 3600, "acknowledge": True}}).run()
    sent = [
        {"id": "a", "location": 0, "player": 7, "data": [None]},
        {"id": 2, "location": 0, "pool": "blitz"},
        {"id": 2, "location": 0},
        {"id": "old", "location": 0, "timestamp": "2020-01-01T00:00:00Z"},
        {"id": "c", "type": "cancel"},
        {"id": "c", "location": 9000},
        {"id": "d", "location": "north"},
        {"type": "status", "player": 7, "query": [1]},
    ]
    deployment.send(*sent)
    events = deployment.events(7)
    assert {event["type"] for event in events} == ASYNCAPI["channels"]["events"]["messages"].keys()
    events += Matcher(deployment.config).submit({}, 0)
    for message in sent + events:
        validate(message)


def test_a_match_with_choices_fits_its_schema():
    pool = {"space": {"kind": "line"}, "penalty": 9, "teams": 2, "choices": {"host": {}}}
    matcher = Matcher({"pools": {"p": pool}})
    for id, host in enumerate([{"7": 1, "fra": None}, [7]]):
        request = {"id": id, "party": [{"location": 0, "choices": {"host": host}}]}
        validate(request)
        events = matcher.submit(request, 0)
    [match] = events + matcher.flush(0)
    assert match["choices"] == {"host": "7"}
    validate(match)


def test_roles_short_matches_and_backfills_fit_their_schemas():
    pool = {"space": {"kind": "line"}, "teams": 1, "roles": {"tank": 1, "7": 2}, "policy": "window"}
    pool |= {"min_players": 2, "empty_seat_penalty": 1, "backfill": True}
    matcher = Matcher({"pools": {"p": pool | {"penalty": 9, "max_wait": 60}}})
    game = {"type": "backfill", "game": 1, "roster": [{"location": 0, "role": 7}], "left": [2]}
    sent = [
        {"id": "duo", "party": [{"location": 0, "roles": {"tank": 0}}, {"location": 0}]},
        game | {"id": "b1"},
        {"type": "status", "id": "b1"},
        {"id": "solo", "location": 0, "roles": [7]},
        game | {"id": "stale"},
        game | {"id": "b2", "after": "b1"},
    ]
    events = [event for at, each in enumerate(sent) for event in matcher.submit(each, 2 * at)]
    events += matcher.flush(10)
    assert [each["type"] for each in events] == ["match", "status", "match", "rejected", "cleared"]
    for message in sent + events:
        validate(message)


def test_the_messages_of_a_group_fit_their_schemas():
    pool = {"space": {"kind": "line"}, "policy": "immediate", "group": "g", "strict": True}
    matcher = Matcher({"pools": {"a": pool, "b": pool}})
    ada = {"player": "ada", "location": 0, "search": 7}
    sent = [
        *(ada | {"id": pool, "pool": pool} for pool in "ab"),
        {"type": "status", "group": "g", "player": "ada", "query": 1},
        {"id": "bo", "pool": "a", "location": 0, "search": None},
        ada | {"id": "next", "pool": "b", "search": "8"},
        {"type": "cancel", "group": "g", "player": "ada"},
    ]
    events = [event for message in sent for event in matcher.submit(message, 0)]
    told = [each.get("reason", each["type"]) for each in events]
    assert told == ["status", "status", "match", "matched_elsewhere", "cancel"]
    assert [each["requests"][0]["search"] for each in events[2:]] == ["7", "7", "8"]
    for message in sent + events:
        validate(message)


def test_every_reason_for_a_rejection_is_described():
    reasons = ASYNCAPI["components"]["schemas"]["rejected"]["properties"]["reason"]["enum"]
    assert reasons == list(REJECTION_REASONS)
    assert all(f"| `{reason}` |" in text_of("docs/messages.md") for reason in reasons)


def test_the_manual_names_every_field():
    schemas = ASYNCAPI["components"]["schemas"].values()
    fields = {field for schema in schemas for field in schema.get("properties", ())}
    assert fields <= set(re.findall(r"`(\w+)`", text_of("docs/messages.md")))


def test_the_manuals_messages_fit_their_schemas():
    pages = "docs/messages.md", "docs/recipes.md"
    blocks = [block for page in pages for block in code_blocks(page, "json")]
    assert blocks
    for block in blocks:
        for message in re.split(r"\n(?=\{)", block):
            validate(json.loads(message))


def test_the_manuals_library_example(capsys):
    [code] = code_blocks("docs/library.md", "python")
    exec(code)
    assert capsys.readouterr().out == "match ['a', 'b']\n"


def test_kcat(deployment):
    program("kcat")
    deployment.configure({"blitz": {}}).run()
    where = (
        deployment.kafka["bootstrap_servers"],
        deployment.requests_topic,
        deployment.events_topic,
    )
    event = json.loads(subprocess.check_output([EXAMPLES / "kcat.sh", *where], timeout=90))
    assert [request["player"] for request in event["requests"]] == ["ada", "bob"]
