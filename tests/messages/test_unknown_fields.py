"""No field vanishes without a word."""

import json

import pytest

from streaming_matcher import Matcher
from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools, formats_of
from streaming_matcher.messages.requests import RequestDecoder
from tests.support.queues import RATINGS, Queue

ASK = {"id": "a", "location": 1}
TEAMS = {"team_size": 2, "request_limits": True}
EVERYTHING = {"sides": {"x": {}, "y": {}}, "request_limits": True}


def duo(**own):
    return {"id": "a", "party": [{"location": 1}, {"player": "bo", "location": 1} | own]}


def decoder(has_neighbours=False, **pool):
    """Its neighbours read every field that a pool can turn on."""
    pools = {"p": pool} | ({"sides": EVERYTHING, "teams": TEAMS} if has_neighbours else {})
    tables = {name: {"space": RATINGS, "penalty": 30} | each for name, each in pools.items()}
    return RequestDecoder(formats_of(build_pools(validate({"pools": tables}))))


def count(decoder, record):
    decoder.decode(json.dumps(record | {"pool": "p"}).encode(), 9.0)
    return decoder.unknown_fields


CASES = [
    ({}, ASK | {"avoids": []}, '"avoids" in a request; the nearest known one is "avoid"'),
    ({}, ASK | {"queuedSince": 1}, 'the nearest known one is "queued_since"'),
    ({}, ASK | {"deck": 0}, '"deck" in a request; fields of your own belong inside data'),
    ({}, ASK | {"avoid": ["bo"]}, '"avoid" in a request; request_limits = true turns it on'),
    ({}, ASK | {"side": "x"}, '"side" in a request; sides turns it on'),
    ({}, ASK | {"party": []}, '"party" in a request; team_size turns it on'),
    ({}, ASK | {"query": 1}, '"query" in a request'),
    ({}, ASK | {"queued_since": "noon"}, 'queued_since "noon" is not an RFC 3339 date'),
    ({}, ASK | {"queued_since": True}, "queued_since must be a number or RFC 3339 text, not true"),
    ({}, ASK | {"queued_since": -1}, "queued_since -1 is before 1970"),
    ({}, {"type": "cancel", "id": "a", "players": 1}, 'a cancel; the nearest known one is "player'),
    ({}, {"type": "cancel", "id": "a", "location": 0}, '"location" in a cancel; the known ones'),
    ({}, {"type": "cancel", "player": "a", "query": 0}, '"query" in a cancel'),
    (TEAMS, {"type": "cancel", "id": "a", "avoid": []}, '"avoid" in a cancel'),
    ({}, {"type": "status", "id": "a", "data": 0}, '"data" in a status'),
    ({}, {"type": "status", "id": "a", "querry": 0}, 'the nearest known one is "query"'),
    (TEAMS, duo(avoids=[]), 'party\'s member; the nearest known one is "avoid"'),
    (TEAMS, duo(max_wait=5), "the known ones are player, location, avoid"),
    (TEAMS, duo(avoid="cy"), 'avoid must be a list of players, not "cy"'),
    (TEAMS, duo(avoid=[None]), "a player in avoid is missing"),
    (TEAMS, duo(avoid=[*range(1001)]), "the limit is 1000"),
    ({"team_size": 2}, duo(avoid=["cy"]), "member; request_limits = true turns it on"),
]


@pytest.mark.parametrize("has_neighbours", [False, True])
@pytest.mark.parametrize(("pool", "record", "words"), CASES)
def test_it_is_counted_each_time_and_logged_once(pool, record, words, has_neighbours, caplog):
    reader = decoder(has_neighbours, **pool)
    records = [ASK, record, record, *[ASK] * 40, record]
    assert [count(reader, each) for each in records] == [each is record for each in records]
    [line] = caplog.messages
    assert line.startswith("pool 'p' ignores") and words in line


@pytest.mark.parametrize(("pool", "record", "words"), CASES)
def test_a_strict_pool_rejects_it_by_name(pool, record, words):
    [event] = Queue(strict=True, **pool).send(**record)
    assert (event["type"], event["reason"]) == ("rejected", "malformed")
    assert words in event["message"]


@pytest.mark.parametrize("has_neighbours", [False, True])
def test_null_is_no_field(has_neighbours):
    nulls = dict.fromkeys(["avoids", "side", "avoid", "query", "queued_since", "data", "location"])
    reader = decoder(has_neighbours, strict=True, team_size=2)
    for record in (ASK, duo(avoid=None, x=None), {"type": "cancel", "id": "a", "timestamp": 1}):
        assert count(reader, nulls | record) == 0


def test_each_field_counts_also_inside_an_envelope():
    record = duo(x=1, y=2) | {"z": 3, "side": "x", "queued_since": []}
    reader = decoder(**TEAMS)
    reader.decode(json.dumps({"schema": {}, "payload": record}).encode(), 9.0)
    assert reader.unknown_fields == 5


def test_a_strict_pool_names_the_misspelling_and_not_what_is_then_missing():
    [event] = Queue(strict=True).send(loaction=1, x=1)
    assert event["message"].endswith('the nearest known one is "location" (and 1 more)')


def test_only_the_strict_pool_of_two_is_strict():
    pool = {"space": RATINGS}
    matcher = Matcher({"pools": {"lax": pool, "strict": pool | {"strict": True}}})
    assert matcher.submit(ASK | {"pool": "lax", "x": 1}, 0) == []
    assert matcher.submit(ASK | {"pool": "strict", "x": 1}, 0)[0]["type"] == "rejected"


@pytest.mark.parametrize(
    "field", [b'"\xff": 1', b'"x": "\xff"', b'"x": 1e999', b'"queued_since": 1e999', b'"": 1']
)
def test_one_that_no_parser_would_take_does_not_spoil_the_record(field):
    reader = decoder()
    assert reader.decode(b'{"id": "a", "location": 1, %s}' % field, 9.0).senior_since() == 9
    assert reader.unknown_fields == 1


def test_clients_cannot_flood_or_forge_the_log(caplog):
    reader = decoder()
    for number in range(300):
        name = f"{number}%s\n\x1b[31m\u202e" + "x" * 5000
        assert count(reader, ASK | {name: 1}) == 1
    assert len(caplog.messages) == 51 and "will not be named" in caplog.messages[-1]
    assert all(line.isprintable() and len(line) < 200 for line in caplog.messages)
    assert r'"0%s\n\u001b[31m\u202ex' in caplog.messages[0]
