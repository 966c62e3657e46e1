import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streaming_matcher.messages.codec import encode
from streaming_matcher.messages.parsing import MAX_RECORD_BYTES
from streaming_matcher.messages.requests import RequestDecoder
from streaming_matcher.messages.timestamps import parse_timestamp
from streaming_matcher.model.cost import Cost
from streaming_matcher.model.line_up import pair
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.model.request import Request
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.spaces.geo import Geo
from tests.support.bad_records import BAD_RECORDS
from tests.support.formats import pairs_in
from tests.support.spaces import SPACES

ONE_POOL = RequestDecoder({"blitz": pairs_in(SPACES["line"][0])})
EVERY_KIND = RequestDecoder({kind: pairs_in(space) for kind, (space, _) in SPACES.items()})


def as_event(decoder, value):
    """Whatever comes of the bytes, as it would be published."""
    ledger = Ledger("e")
    try:
        request = decoder.decode(value, 1.0)
        if not isinstance(request, Request):
            ledger.ignored(request.pool, request.id or request.player, "too_late", 2.0)
        else:
            ledger.match(pair(request, request), pairs_in(Geo(1.0)), Cost(4e11), 2e11)
    except Refusal as refusal:
        ledger.rejected(refusal, {"line": 1}, 2.0)
    return encode(ledger.events[0])


@pytest.mark.parametrize(("value", "reason"), BAD_RECORDS, ids=range(len(BAD_RECORDS)))
def test_a_bad_record_is_refused_briefly(value, reason):
    event = as_event(ONE_POOL, value)
    assert json.loads(event)["reason"] == reason
    assert len(event) < 1000


def test_a_refusal_names_the_request_where_it_can():
    event = json.loads(as_event(ONE_POOL, b'{"id": 7, "location": NaN}'))
    assert (event["request_id"], event["pool"]) == ("7", "blitz")


@pytest.mark.parametrize(
    "timestamp",
    [
        *(1797822000.25, 1797822000250, 1797822000250000, 1797822000250000000),
        *("1797822000.25", "1797822000250", "1797822000250000000", " 1.79782200025E+15 "),
        *("2026-12-21T03:00:00.25Z", "2026-12-21t04:00:00.250+01:00"),
    ],
)
def test_timestamps(timestamp):
    value = json.dumps({"id": 1, "location": 1, "timestamp": timestamp}).encode()
    assert ONE_POOL.decode(value, 0).timestamp == 1797822000.25


def test_digits_are_a_date_only_where_there_are_eight():
    assert parse_timestamp("20260115") == parse_timestamp("2026-01-15")
    assert parse_timestamp("1701011200123") == 1701011200.123  # and not 12 January 1701
    assert parse_timestamp("99999999") == 99999999


@pytest.mark.parametrize("text", ["nan", "inf", "-1", "1e999", "9" * 5000, "1_000", "١٢٣", ""])
def test_text_that_is_no_time(text):
    with pytest.raises(ValueError, match=r"^timestamp .{,120}$"):
        parse_timestamp(text)


REQUEST = b'{"id": "a", "location": 7, "data": {"exact": 0.10000000000000000001}}'
FRAME = b"\0\0\0\x22\x5b"  # the schema's id happens to spell a quote and a bracket


def in_envelope(payload):
    return b'{"schema": {"type": "struct", "fields": []}, "payload": %s}' % payload


@pytest.mark.parametrize(
    "value",
    [
        FRAME + REQUEST,
        in_envelope(REQUEST),
        FRAME + in_envelope(REQUEST),
        in_envelope(json.dumps(REQUEST.decode()).encode()),
        b'{"schema": null, "payload": %s}' % REQUEST,
    ],
)
def test_a_serialisers_wrapping_is_taken_off(value):
    assert as_event(ONE_POOL, value) == as_event(ONE_POOL, REQUEST)


def test_a_request_with_an_id_is_no_envelope():
    value = b'{"id": "outer", "location": 1, "schema": {}, "payload": %s}' % REQUEST
    assert ONE_POOL.decode(value, 0).id == "outer"


@pytest.mark.parametrize("wrap", [FRAME.__add__, in_envelope])
def test_a_wrapped_request_that_is_refused_is_named(wrap):
    event = json.loads(as_event(ONE_POOL, wrap(b'{"id": "a", "location": "high"}')))
    assert (event["reason"], event["request_id"]) == ("bad_location", "a")


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (
            b"\0\0\0\0\x07\x04r1\xd0\x17",
            "Avro or Protobuf in Schema Registry's framing (schema id 7)",
        ),
        (b"\0\0\0\0\x07\0\n\x02r1\x10\xdc\x0b", "Avro or Protobuf in Schema Registry's"),
        (b"\n\x02r1\x10\xdc\x0b", "binary, such as Avro or Protobuf"),
        (b"Obj\x01\x04\x14avro.codec", "is Avro"),
        (REQUEST.decode().encode("utf-16-be"), "is UTF-16"),
        (FRAME + REQUEST[:-1], "not a JSON object"),
        (in_envelope(b"null"), "not a JSON object"),
    ],
)
def test_another_format_is_named(value, words):
    event = json.loads(as_event(ONE_POOL, value))
    assert event["reason"] == "malformed" and words in event["message"]


def test_null_means_absent():
    fields = dict.fromkeys(["pool", "type", "timestamp", "player", "data"])
    request = ONE_POOL.decode(json.dumps(fields | {"id": "a", "location": 1}).encode(), 9)
    assert (request.pool, request.timestamp, request.player, request.data) == (
        "blitz",
        9,
        None,
        None,
    )


def test_data_comes_back_digit_for_digit_on_one_line():
    data = b'{"big":123456789012345678901234567890,"exact":0.10000000000000000001,\n"t":"\\n"}'
    event = as_event(ONE_POOL, b'{"id":"a","location":1,"data":%s}' % data)
    assert data.replace(b"\n", b"") in event


def test_the_largest_requests_give_an_event_that_fits_a_batch():
    padding = b",".join([b"1e15"] * (MAX_RECORD_BYTES // 5 - 20))
    value = b'{"id":"a","location":{"lat":0,"lon":0,"x":[%s]}}' % padding
    event = as_event(RequestDecoder({"p": pairs_in(Geo(1.0))}), value)
    assert json.loads(event)["type"] == "match"
    assert 3 * len(value) < len(event) < 900_000


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters()),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["lat", "lon", "rating", "region"]), inner)
    ),
    max_leaves=5,
)
MESSAGES = st.fixed_dictionaries(
    {"id": st.just("a") | JSON, "pool": st.sampled_from(list(SPACES)) | JSON, "location": JSON},
    optional=dict.fromkeys(["timestamp", "player", "data", "type"], JSON),
).map(lambda message: json.dumps(message).encode())


@st.composite
def damaged(draw):
    value = b'{"id":"a","pool":"line","location":1.5,"player":"u","data":{"k":["v\\u00e9",1e3]}}'
    start = draw(st.integers(0, len(value)))
    return value[:start] + draw(st.binary(max_size=3)) + value[start + draw(st.integers(0, 3)) :]


@pytest.mark.slow
@settings(max_examples=1500)
@given(MESSAGES | damaged() | st.binary())
def test_any_bytes_give_one_line_of_strict_json(value):
    event = as_event(EVERY_KIND, value)
    assert b"\n" not in event
    parsed = json.loads(event.decode(), parse_constant=pytest.fail)
    json.dumps(parsed, ensure_ascii=False).encode()  # raises on a lone surrogate
