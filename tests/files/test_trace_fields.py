"""Every format reads `queued_since`, and says which of its fields are not read."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pyarrow
import pyarrow.parquet
import pytest

from streaming_matcher.errors import ConfigError
from streaming_matcher.files.traces.reading import read_trace
from streaming_matcher.files.traces.rows import TraceOptions
from tests.support.in_process import cli
from tests.support.machine import RATINGS_TOML, json_lines

NOON = 1770033600  # 2 February 2026, UTC


@pytest.mark.parametrize(
    "since",
    [
        *(NOON - 60, 1000 * (NOON - 60), "2026-02-02T11:59:00Z", "2026-02-02 12:59:00"),
        *("Mon, 02 Feb 2026 11:59:00 GMT", "20260202125900", "202602021259"),
    ],
)
def test_queued_since_has_the_forms_and_the_zone_of_a_timestamp(save, read, since):
    row = {"timestamp": NOON, "location": 1}
    save(row | {"back": since}, row)
    first, second = read(None, zone=ZoneInfo("Europe/Paris"), columns={"queued_since": "back"})
    assert first == row | {"id": "1", "queued_since": NOON - 60}
    assert "queued_since" not in second


def test_it_may_have_parquets_own_time_type(read, tmp_path):
    table = {"timestamp": [NOON], "location": [1], "Queued Since": [datetime(2026, 2, 2, 11, 59)]}
    pyarrow.parquet.write_table(pyarrow.table(table), tmp_path / "trace")
    assert read(None)[0]["queued_since"] == NOON - 60


@pytest.mark.parametrize("time", ["timestamp", "__index_level_0__"])
def test_the_index_of_a_data_frame_is_read_only_if_it_is_named(read, tmp_path, time):
    table = {"__index_level_0__": [7], time: [NOON], "location": [1]}
    pyarrow.parquet.write_table(pyarrow.table(table), tmp_path / "trace")
    rows = read(None, columns={"timestamp": time}, is_strict=True)
    assert rows == [{"id": "1", "timestamp": NOON, "location": 1}]


def test_the_timestamps_settle_its_day_and_month_or_else_the_user_must(save, read):
    row = {"location": 1, "queued_since": "01/02/2026 12:00"}
    save(row | {"timestamp": "13/02/2026 12:00"})
    assert read(None)[0]["queued_since"] == NOON - 86_400
    save(row | {"timestamp": NOON})
    with pytest.raises(ConfigError, match="--date-order"):
        read(None)


def test_one_that_is_no_time_is_left_to_the_decoder(save, read):
    save({"timestamp": NOON, "location": 1, "queued_since": "noon"})
    assert read(None)[0]["queued_since"] == "noon"


@pytest.mark.parametrize(("timestamp", "sent"), [(NOON, NOON + 840), (None, NOON - 60)])
def test_it_moves_with_its_rows_timestamp_if_there_is_one(save, timestamp, sent):
    path = save({"timestamp": timestamp, "location": 1, "queued_since": NOON - 60})
    [row] = read_trace(path, {}, TraceOptions(), needs_times=False)
    assert json.loads(row.record(NOON + 900))["queued_since"] == sent


def test_what_was_read_under_another_name_is_not_passed_on(save, read, caplog):
    save({"at": 1, "who": "ada", "Lat": 1, "lng": 2}, {"at": 2, "who": "ada", "type": "cancel"})
    rows = read(None, "geo", columns={"timestamp": "at", "player": "who"}, is_strict=True)
    assert rows == [
        {"id": "1", "timestamp": 1, "player": "ada", "location": {"lat": 1, "lon": 2}},
        {"type": "cancel", "timestamp": 2, "player": "ada"},
    ]
    assert not caplog.messages


ROWS = [{"timestamp": n, "location": 1} for n in range(4)]
ROWS[1:3] = [row | {"avoids": "bo"} for row in ROWS[1:3]]


@pytest.mark.parametrize("command", [["replay"], ["evaluate", "--policy", "greedy"]])
def test_an_unknown_column_is_named_once(save, tmp_path, command):
    (config := tmp_path / "matcher.toml").write_text(RATINGS_TOML)
    said = cli(*command, save(*ROWS), "-c", config).stderr
    [line] = [line for line in said.splitlines() if "avoids" in line]
    assert "avoid" in line.replace("avoids", "")


def test_a_strict_pool_rejects_the_rows_that_fill_it(save, tmp_path):
    (config := tmp_path / "matcher.toml").write_text(RATINGS_TOML + "\nstrict = true\n")
    replayed = cli("replay", save(*ROWS), "-c", config, "--policy", "immediate", "--seed", 1)
    *rejected, match = json_lines(replayed.stdout)
    assert [event["request_id"] for event in rejected if '"avoids"' in event["message"]] == [*"23"]
    assert [request["id"] for request in match["requests"]] == ["1", "4"]
