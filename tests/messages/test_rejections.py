"""A rejection speaks JSON, names its cause, and says whose record it was."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streaming_matcher import ConfigError
from streaming_matcher.errors import as_json
from tests.messages.test_requests import FRAME, ONE_POOL, as_event, in_envelope
from tests.support.home import Home
from tests.support.queues import Queue


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (b'{"id": 1, "location": [null, true]}', "location must be a number, not [null, true]"),
        (b'{"id": {"a": 1}}', 'id must be a string or an integer, not {"a": 1}'),
        (b'{"type": "it\'s"}', 'type must be request, backfill, cancel or status, not "it\'s"'),
        (b'{"id": 1, "pool": false}', "pool must be a string, not false"),
        (b'"text"', "not a JSON object: it is a string"),
        (b"1.5", "not a JSON object: it is a number"),
        (b"true", "not a JSON object: it is true or false"),
        (b"[]", "not a JSON object: it is a list"),
        (b"null", "not a JSON object: it is null"),
        (b'{"id": 1, "location": 1e999}', "not a JSON object: Number out of range in location"),
        (
            b'{"id": 1, "party": [{"location": 1}]}',
            "party needs a pool of teams, with a team_size; this one makes pairs",
        ),
    ],
)
def test_messages(value, message):
    assert json.loads(as_event(ONE_POOL, value))["message"] == message


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(-1e99, 1e99) | st.text(),
        lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
        max_leaves=6,
    )
)
def test_a_value_is_shown_as_printable_json_or_the_start_of_that(value):
    whole, short = as_json(value, 10**6), as_json(value)
    assert json.loads(whole) == value and whole.isprintable()
    assert len(short) <= 60 and whole.startswith(short.removesuffix("..."))


def test_a_setting_is_shown_as_toml_has_it():
    with pytest.raises(ConfigError, match=r"strict: .*, not \[true\]"):
        Queue(strict=[True])


@pytest.mark.parametrize("wrap", [bytes, FRAME.__add__, in_envelope])
@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        (b'"location": 1', "malformed"),
        (b'"id": 1, "location": "high"', "bad_location"),
        (b'"id": 1, "pool": "other"', "unknown_pool"),
        (b'"id": 1, "data": "%s"' % (b"x" * 100_000), "too_large"),
        (b'"type": "status", "pool": "other"', "unknown_pool"),
    ],
    ids=range(5),
)
def test_a_bad_record_has_its_player(fields, reason, wrap):
    event = json.loads(as_event(ONE_POOL, wrap(b'{"player": 7, %s}' % fields)))
    assert (event["reason"], event["player"]) == (reason, "7")


@pytest.mark.parametrize("location", [float("nan"), object()])
def test_so_has_what_the_library_cannot_write_as_json(location):
    [event] = Queue().send(id="a", player="ada", location=location)
    assert (event["reason"], event["request_id"], event["player"]) == ("malformed", "a", "ada")


def test_a_player_who_cannot_be_read_is_left_out():
    [event] = Queue().send(id="a", player=["ada"], location=1)
    assert event["reason"] == "malformed" and "player" not in event


@pytest.mark.parametrize(
    ("pool", "record", "reason"),
    [
        ({"drain": True}, {"location": 1e9}, "pool_closed"),
        ({"max_waiting": 1}, {"location": 1e9}, "pool_full"),
        ({"max_remembered_ids": 1}, {"type": "cancel"}, "pool_full"),
        ({}, {"location": "high"}, "bad_location"),
    ],
)
def test_a_pools_refusal_has_its_player_in_the_library_and_the_service(pool, record, reason):
    records = [record | {"id": name, "player": name} for name in ("ada", "bo")]
    queue, home = Queue(**pool), Home(**pool)
    for each in records:
        queue.send(**each)
        home.fetch(each)
    for event in (queue.events[-1], home.events[-1]):
        assert (event["reason"], event["player"]) == (reason, "bo")
