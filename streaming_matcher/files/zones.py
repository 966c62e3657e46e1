"""Time zones, by their names and abbreviations."""

from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

# CST, IST, BST and their like are left out: they mean different things in different countries.
_HOURS = {
    -10: "HST",
    -9: "AKST",
    -8: "AKDT PST",
    -7: "PDT MST",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT",
    -3.5: "NST",
    -3: "BRT",
    -2.5: "NDT",
    0: "UTC GMT UT Z WET",
    1: "CET MEZ WEST WAT",
    2: "CEST MESZ EET SAST CAT",
    3: "EEST MSK EAT",
    5: "PKT",
    7: "WIB ICT",
    8: "HKT SGT AWST",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
ABBREVIATIONS: dict[str, tzinfo] = {
    name: timezone(timedelta(hours=hours))
    for hours, names in _HOURS.items()
    for name in names.split()
}


def zone_named(name: str) -> tzinfo | None:
    """The zone with a name such as Europe/Paris, or None."""
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        return None
