"""How a request's choices are read, and why one is rejected."""

import json

import numpy
import pytest

from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools, formats_of
from streaming_matcher.messages.requests import RequestDecoder
from streaming_matcher.model.refusal import Refusal
from tests.support.queues import RATINGS, Queue

HOST = {"seconds_per_unit": 0.5, "max_value": 150}
POOL = {"choices": {"host": HOST, "map": {"optional": True}}}
TEAMS = POOL | {"team_size": 2}


def decoder(pool):
    pools = {"p": {"space": RATINGS, "penalty": 30} | pool}
    return RequestDecoder(formats_of(build_pools(validate({"pools": pools}))))


def decode(record, pool=POOL):
    return decoder(pool).decode(json.dumps(record).encode(), 0)


def ask(**choices):
    return {"id": "a", "location": 0, "choices": choices}


def duo(shared, first=None, second=None):
    party = [{"location": 0, "player": "ada", "choices": first}, {"location": 0, "choices": second}]
    return {"id": "a", "choices": shared, "party": party}


def names(count):
    return [f"dc{number}" for number in range(count)]


@pytest.mark.parametrize(
    ("sent", "prices"),
    [
        ("fra", {"fra": 0}),
        (7, {"7": 0}),
        (10**30, {str(10**30): 0}),
        ("x" * 256, {"x" * 256: 0}),
        (["fra", 7, "7", "007"], {"fra": 0, "7": 0, "007": 0}),
        ({"ams": 24.5, "fra": 18, "nyc": 150}, {"fra": 0, "ams": 3.25, "nyc": 66}),
        ({"fra": 0, "syd": 150.01, "moon": 10**400, "sun": 1e308}, {"fra": 0}),
        ({"fra": 20, "ams": None}, {"fra": 0}),
        (names(64), dict.fromkeys(names(64), 0)),
        (dict.fromkeys(names(64), 9) | {"down": None}, dict.fromkeys(names(64), 0)),
    ],
)
def test_the_three_forms_and_their_prices(sent, prices):
    host, map = decode(ask(host=sent, map=None)).wishes
    assert list(host.items()) == list(prices.items()) and map is None


def test_a_huge_number_has_a_price_that_json_can_show():
    queue = Queue(policy="immediate", choices={"host": {"seconds_per_unit": 1e12}})
    queue.send(location=0, choices={"host": {"fra": 0, "syd": 1e308}})
    queue.send(location=0, choices={"host": "syd"})
    queue.flush()
    assert queue.events and all(isinstance(event["cost"], float) for event in queue.events)


NO_NAME = "an option of choices.host must be a string or an integer, not "
NO_NUMBER = '"fra" in choices.host must be a number, 0 or more, not '


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({"id": "a", "location": 0}, "choices.host is missing"),
        (ask() | {"choices": None}, "choices.host is missing"),
        (ask(host=None, map="dunes"), "choices.host is missing"),
        (ask() | {"choices": []}, "choices must be an object with the keys host, map, not []"),
        (ask(host=[]), "choices.host has no option"),
        (ask(host={"fra": None}), "choices.host has no option"),
        (ask(host="fra", map={}), "choices.map has no option"),
        (
            ask(host={"syd": 310, "nyc": 150.5}),
            "choices.host has no option within its max_value of 150; the best is 150.5",
        ),
        (ask(host=True), NO_NAME + "true"),
        (ask(host=1.1), NO_NAME + "1.1"),
        (ask(host=[["fra"]]), NO_NAME + '["fra"]'),
        (ask(host=["fra", None]), "an option of choices.host is missing"),
        (ask(host=""), "an option of choices.host is empty"),
        (ask(host={"": 1}), "an option of choices.host is empty"),
        (ask(host={"fra": -1}), NO_NUMBER + "-1"),
        (ask(host={"fra": True}), NO_NUMBER + "true"),
        (ask(host={"fra": "18"}), NO_NUMBER + '"18"'),
        (ask(host={"fra": "NaN"}), NO_NUMBER + '"NaN"'),
        (duo(None, {"host": "fra"}), "for member 2 in party, choices.host is missing"),
        (duo({"host": "fra"}, {"host": []}), 'for "ada" in party, choices.host has no option'),
        (duo({"host": "fra"}, {"host": False}), NO_NAME + "false"),
        (
            duo({"host": "fra"}, {"host": {"fra": 151, "nyc": 9}}),
            "the members of party share no option of choices.host",
        ),
    ],
)
def test_a_rejection_names_its_cause(record, message):
    with pytest.raises(Refusal) as caught:
        decode(record, TEAMS)
    refusal = caught.value
    assert (refusal.reason, str(refusal), refusal.request_id) == ("malformed", message, "a")


@pytest.mark.parametrize("sent", [names(65), dict.fromkeys(names(65), 1), "x" * 257])
def test_too_many_options_or_too_long_a_name(sent):
    with pytest.raises(Refusal, match=r"65 options; the limit is 64|longer than 256") as caught:
        decode(ask(host=sent))
    assert caught.value.reason == "too_large"


@pytest.mark.parametrize(
    ("number", "words"), [(b"NaN", "no NaN"), (b"Infinity", "no NaN"), (b"1e999", "out of range")]
)
def test_a_number_that_json_lacks(number, words):
    with pytest.raises(Refusal, match=words) as caught:
        decoder(POOL).decode(b'{"id":"a","location":0,"choices":{"host":{"fra":%b}}}' % number, 0)
    assert caught.value.request_id == "a"


def test_a_members_own_replace_the_partys_choice_by_choice_and_each_pays():
    shared = {"host": {"fra": 10, "ams": 20, "nyc": 90}, "map": ["dunes", "docks"]}
    assert decode(duo(shared), TEAMS).wishes[0] == {"fra": 0, "ams": 10, "nyc": 80}
    own = {"host": {"ams": 50, "fra": 80, "waw": 40}, "map": None}
    host, map = decode(duo(shared, own), TEAMS).wishes
    assert list(host.items()) == [("ams", 5 + 5), ("fra", 20 + 0)]
    assert map == {"dunes": 0, "docks": 0}
    only_own = duo(None, {"host": "fra", "map": "dunes"}, {"host": ["ams", "fra"]})
    assert decode(only_own, TEAMS).wishes == ({"fra": 0}, {"dunes": 0})


KNOWN = "the pool's choices are host, map"
TURN_ON = "a key such as choices.map = {} turns it on"
UNKNOWN = [
    (POOL, ask(host="fra", mode=True, x=None), f'"choices.mode" in a request; {KNOWN}'),
    (TEAMS, duo({"host": "fra"}, {"mode": 1}), f'"choices.mode" in a party\'s member; {KNOWN}'),
    ({}, ask(host="fra"), f'"choices" in a request; {TURN_ON}'),
    ({"team_size": 2}, duo(None, {"host": 1}), f'"choices" in a party\'s member; {TURN_ON}'),
]


@pytest.mark.parametrize(("pool", "record", "words"), UNKNOWN)
def test_a_choice_that_the_pool_lacks_is_an_unknown_field(pool, record, words, caplog):
    reader = decoder(pool)
    for _ in range(2):
        reader.decode(json.dumps(record).encode(), 0)
        assert reader.unknown_fields == 1
    assert caplog.messages == [f"pool 'p' ignores the unknown field {words}"]
    [event] = Queue(strict=True, **pool).send(**record)
    assert (event["reason"], event["message"]) == ("malformed", f"unknown field {words}")


def test_a_misspelt_choice_is_named_before_what_it_leaves_missing(caplog):
    assert '"choices.hots"' in Queue(strict=True, **POOL).send(**ask(hots="fra"))[0]["message"]
    assert Queue(**POOL).send(**ask(hots="fra"))[0]["message"] == "choices.host is missing"
    assert '"choices.hots"' in caplog.text


@pytest.mark.parametrize(
    ("sent", "cost"),
    [
        ((7, 8), 0),
        ({7, numpy.int64(8)}, 0),
        (frozenset(["7"]), 0),
        (numpy.array([7, 8]), 0),
        (numpy.int32(7), 0),
        ({7: numpy.float32(24), 8: numpy.int64(18)}, 3),
        (dict(zip(numpy.array([7, 8]), numpy.array([24.0, 18.0]), strict=True)), 3),
    ],
)
def test_the_library_takes_pythons_own_forms(sent, cost):
    queue = Queue(policy="immediate", **POOL)
    queue.send(location=0, choices={"host": sent})
    [match] = queue.send(location=0, choices={"host": "7"})
    assert (match["choices"], match["choice_cost"]) == ({"host": "7"}, cost)


@pytest.mark.parametrize("sent", [{"fra": numpy.nan}, {(1, 2): 3}, numpy.True_, object()])
def test_the_library_rejects_what_json_lacks(sent):
    [event] = Queue(**POOL).send(id="a", location=0, choices={"host": sent})
    assert (event["reason"], event["request_id"]) == ("malformed", "a")


def test_the_largest_match_with_the_longest_choices_fits_a_record():
    chosen = {"\1" * 199 + str(number): "\1" * 256 for number in range(8)}
    queue = Queue(policy="window", team_size=50, choices={name: {} for name in chosen})
    [refused] = queue.send(location=0, choices=chosen, data="x" * 9500)
    assert refused["reason"] == "too_large"
    for _ in range(100):
        queue.send(1.8e9, location=0, choices=chosen, data="x" * 9400, queued_since=1.7e9 + 1 / 3)
    queue.flush()
    [match] = queue.of_type("match")
    assert match["choices"] == chosen
    trace_headers = 100 * (len("traceparent") + 256 + 4)
    assert 960_000 < len(json.dumps(match, separators=",:")) < 2**20 - trace_headers - 1000
