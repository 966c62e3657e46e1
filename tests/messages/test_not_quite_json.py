"""NaN, half a surrogate pair and huge integers, wherever they come in."""

import json
import math
from collections import OrderedDict

import numpy as np
import pytest

from streaming_matcher import Matcher
from streaming_matcher.cli.console import ascii_json
from streaming_matcher.files.json_values import json_values, loads
from streaming_matcher.files.text import TextFile
from streaming_matcher.files.traces.dumps import unwrapped
from streaming_matcher.files.unpacking import Packed

HUGE = 10**30 + 1


def outcome_of(**fields):
    matcher = Matcher({"pools": {"p": {"space": {"kind": "line"}, "penalty": 1}}})
    [event] = matcher.submit({"id": "NaN 😀", "location": 1} | fields, 0) + matcher.flush(0)
    return event


def reordered():
    data = OrderedDict(a=1, b=2)
    data.move_to_end("a")
    return data


@pytest.mark.parametrize(
    "data",
    [
        *(HUGE, None, reordered(), np.float64(0.1), (1, [2]), "\ud83d\ude00"),
        {math.inf: 1, -math.inf: 2, None: 3, HUGE: 4, np.float64(1.5): 5},
    ],
    ids=ascii,
)
def test_the_library_gives_back_the_data_that_json_would(data):
    [request] = outcome_of(id=HUGE, data=data)["requests"]
    assert request["id"] == str(HUGE)
    assert json.dumps(request.get("data")) == json.dumps(data)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        *((each, "malformed") for each in (math.nan, [-math.inf], "\ud800", {"\udc00": 1})),
        (np.array([math.nan]), "malformed"),
        (json.loads("[" * 280 + "]" * 280), "too_large"),
    ],
    ids=range(6),
)
def test_the_library_mends_no_fault_and_names_the_request(data, reason):
    event = outcome_of(data=data)
    assert (event["reason"], event["request_id"]) == (reason, "NaN 😀")


@pytest.mark.parametrize("padding", [0, 990, 1010, 5000])
@pytest.mark.parametrize("odd", [math.nan, -math.inf, "\ud83d", "😀", HUGE], ids=ascii)
def test_an_odd_row_does_not_spoil_an_array(tmp_path, odd, padding):
    text = odd + "é" * padding if isinstance(odd, str) else "x" * padding
    rows = [{"id": 1}, {"text": text, "odd": odd}, {"id": 3}]
    (path := tmp_path / "rows.json").write_text(json.dumps(rows))
    found = [value for _, value in json_values(TextFile(Packed(path), None))]
    assert found == [json.dumps(row) for row in rows]


def test_a_row_loses_its_nan_and_nothing_else():
    row = {"id": "NaN", "player": math.nan, "location": HUGE, "Infinity😀": "\\ud800"}
    fields = unwrapped(json.dumps(row)).fields
    del row["player"]
    assert {name: json.loads(bytes(value)) for name, value in fields.items()} == row


def test_a_document_keeps_its_nan_and_its_words():
    numbers, words = loads(json.dumps([[math.nan, -math.inf, HUGE], ["NaN", "a\ud83d", "😀"]]))
    assert math.isnan(numbers[0]) and numbers[1:] == [-math.inf, HUGE]
    assert words == ["NaN", "a\ufffd", "😀"]
    with pytest.raises(ValueError, match="line 2"):
        loads("[NaN,\n oops]")


def test_what_is_printed_is_ascii():
    assert ascii_json(["é 😀"]) == json.dumps(["é 😀"])
