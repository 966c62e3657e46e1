from zoneinfo import ZoneInfo

import pytest

MOMENT = 1768500059  # 15 January 2026, 18:00:59 UTC


@pytest.fixture
def times(read):
    def times(*spellings, **options):
        rows = read("timestamp\tlocation\n" + "".join(f"{s}\t1\n" for s in spellings), **options)
        return [row if isinstance(row, str) else row["timestamp"] for row in rows]

    return times


@pytest.mark.parametrize(
    "spelling",
    [
        "20260115180059",
        "20260115180059.0",
        "20260115180059000",
        "260115180059",
        "20260115T180059Z",
        "20260115_180059",
        "20260115-180059",
        "2026-01-15T18-00-59",
        "2026-01-15 18.00.59",
        "2026-01-15 15:00:59 -03",
        "2026-01-15 18:00:59 Z",
        "2026-01-15 13:00:59 GMT-05:00",
        "1768500059000000",
        "1768500059000000000",
        "1.768500059e+18",
        "1.768500059E9",
        "2026-01-15 23:30:59+05:30",
        "2026-01-15 13:00:59-05",
        "2026-01-15 18:00:59.000000 UTC",
        "2026-01-15 19:00:59.0000000 +01:00",
        "2026-01-15 18:00:59,000",
        "2026-01-15 19:00:59 CET",
        "2026-01-15 10:00:59 PST",
        "2026-01-15 18:00:59 +0000 UTC",
        "2026-01-15 12:00:59 -0600 CST m=+0.000012001",
        "2026-01-15 21:00:59 +0300 +03",
        "2026-01-15 13:00:59 America/New_York",
        "2026-01-15T19:00:59+01:00[Europe/Paris]",
        "2026-01-15 20:00:59 UTC+2",
        "2026-01-15 06:00:59 PM",
        "2026/01/15 18:00:59",
        "01/15/2026 13:00:59.00 EST",
        "Thu Jan 15 19:00:59 CET 2026",
        "Thu Jan 15 10:00:59 2026 PST",
        "Thu Jan 15 2026 19:00:59 GMT+0100 (Central European Standard Time)",
        "Jan 15 2026  6:00:59:000PM",
        "15-JAN-26 07.00.59.000000 PM +01:00",
        "15/Jan/2026:19:00:59 +0100",
    ],
)
def test_spellings_of_one_moment(times, spelling):
    assert times(spelling) == [MOMENT]


def test_fractions_are_kept(times):
    found = times("20260115180059250", "1768500059500000000", "2026-01-15 18:00:59.750000001Z")
    assert found == [MOMENT + 0.25, MOMENT + 0.5, MOMENT + 0.75]


def test_a_compact_date_in_json(read):
    assert read('{"timestamp": 20260115180059, "location": 1}')[0]["timestamp"] == MOMENT


def test_a_short_number_is_a_date_only_if_its_column_is(times, caplog):
    assert times(5, 20260115, 20260199) == [5, 20260115, 20260199]
    assert times(202601151800, 202601151801) == [MOMENT - 59, MOMENT + 1]
    assert "YYYYMMDDhhmm," in caplog.text
    first, second = times(20260131, 20260201)
    assert second - first == 86_400


@pytest.mark.parametrize(
    ("spelling", "cause"),
    [
        ("20261315180059", "YYYYMMDD"),
        ("2026-01-15 18:00:59 Mars/Olympus", "unknown time zone"),
        ("0000-00-00 00:00:00", "not a date"),
        ("0001-01-01 00:00:00 +0000 UTC", "before 1970"),
        ("18:00:59", "lacks its year"),
        ("2026-01-15 12:00:59 CST", "--time-zone"),
    ],
)
def test_a_time_that_cannot_be_known_is_a_fault(times, spelling, cause):
    assert cause in times(spelling)[0]


def test_a_zone_can_be_given(times):
    spellings = "2026-01-15 12:00:59 CST", "2026-01-15 12:00:59", "20260115120059", MOMENT
    assert times(*spellings, zone=ZoneInfo("America/Chicago")) == [MOMENT] * 4


def test_times_that_a_spreadsheet_rounded_get_a_warning(times, caplog):
    times("1.7685E+12")
    assert "rounded" in caplog.text


def test_a_late_row_settles_the_order_of_day_and_month(times):
    assert times(*["01/02/2026"] * 2000, "13/02/2026")[0] == 1769904000  # 1 February
