"""Fields that a pool does not read, and what their sender is told of them."""

import logging
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, Final, Literal

import msgspec

from streaming_matcher.errors import as_json, quoted
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.model.rule import Rule
from streaming_matcher.rules.catalogue import RULE_FIELDS, RULES

log = logging.getLogger(__name__)

Owner = Literal["request", "cancel", "status", "member", "backfill", "roster"]

# Each field that a pool must turn on, and what its table needs for that.
SWITCHES: Final = {
    **{rule.field.name: f"{rule.key} = true" for rule in RULES if rule.field is not None},
    "choices": "a key such as choices.map = {}",
    "roles": "a key such as roles = { tank = 1, damage = 3 }",
    "side": "sides",
    "party": "team_size",
}
BACKFILL_FIELDS: Final = ("game", "after", "roster", "left")
GROUP_FIELDS: Final = ("search", "group")  # of a request, and of a cancel or a status
ONE_POOL_EACH: Final = "a request is for one pool, so send one to each, with the same search"
NOT_IN_A_BACKFILL: Final = ("side", "party", "roles")
_OWN_FIELDS: Final = [field.name for field in RULE_FIELDS.values() if field.is_per_member]
_OF_EVERY_RECORD: Final = ("type", "id", "pool", "player", "timestamp")
FIELDS_OF: Final[dict[Owner, tuple[str, ...]]] = {
    "request": (*_OF_EVERY_RECORD, "location", "data", "queued_since", "search", *SWITCHES),
    "cancel": (*_OF_EVERY_RECORD, "group"),
    "status": (*_OF_EVERY_RECORD, "group", "query"),
    "member": ("player", "location", *_OWN_FIELDS),
    "backfill": (
        *("type", "id", "pool", "timestamp", "data", "queued_since", *BACKFILL_FIELDS),
        *[name for name in SWITCHES if name not in NOT_IN_A_BACKFILL],
    ),
    "roster": (
        *("player", "location", "team", "role"),
        *[name for name in _OWN_FIELDS if name not in ("choices", "roles")],
    ),
}
_PLACES: Final = {"member": "a party's member", "roster": "a member of a roster"}
# Clients choose the names, so there may be any number, of any length.
_MOST_LOGGED: Final = 50  # for each pool
_LONGEST_NAME: Final = 64


class UnknownField(msgspec.Struct, gc=False):
    owner: Owner
    name: str
    fault: str = ""  # why its value cannot be read, where the name is known
    advice: str = ""  # in place of the usual

    def __str__(self) -> str:
        name = self.name[:_LONGEST_NAME]
        place = _PLACES.get(self.owner, f"a {self.owner}")
        kind = "unreadable" if self.fault else "unknown"
        why = self.fault or self.advice or _advice(self.owner, name)
        return f"{kind} field {as_json(name)} in {place}; {why}"


class UnknownFieldLog:
    """Names each of one pool's unknown fields once."""

    def __init__(self, pool: str) -> None:
        self._pool = quoted(pool)
        self._logged: set[tuple[Owner, str]] = set()

    def note(self, fields: list[UnknownField]) -> None:
        for field in fields:
            if len(self._logged) > _MOST_LOGGED:
                return
            if (key := (field.owner, field.name[:_LONGEST_NAME])) not in self._logged:
                self._logged.add(key)
                is_named = len(self._logged) <= _MOST_LOGGED
                what = f"the {field}" if is_named else "still more fields, which will not be named"
                log.warning("pool %s ignores %s", self._pool, what)


def unknown_within(sent: object, rule: Rule[Any], owner: Owner) -> list[UnknownField]:
    """The keys that a rule has passed over in its field."""
    keys = rule.strays_in(sent)
    if not keys or rule.field is None:
        return []
    advice = f"the pool's choices are {', '.join(rule.choices)}" if rule.choices else ""
    return [UnknownField(owner, f"{rule.field.name}.{key}", advice=advice) for key in keys]


def strict_refusal(fields: list[UnknownField]) -> Refusal:
    others = f" (and {len(fields) - 1} more)" if len(fields) > 1 else ""
    return Refusal("malformed", f"{fields[0]}{others}")


def nearest_field(name: str, owner: Owner = "request") -> str | None:
    """The known field whose name is so near that it may have been meant, or None."""
    near = get_close_matches(name[:_LONGEST_NAME].lower(), FIELDS_OF[owner], 1, cutoff=0.7)
    return near[0] if near else None


@lru_cache(256)  # a strict pool may need it for every record
def _advice(owner: Owner, name: str) -> str:
    if name == "search" and owner == "request":
        return "it needs a pool that has a group"
    if name == "group" and owner in ("cancel", "status"):
        return "it goes with player, in place of pool, where pools have that group"
    if name == "group" and owner == "request":
        return ONE_POOL_EACH
    if name in FIELDS_OF[owner]:
        return f"{SWITCHES['roles' if name == 'role' else name]} turns it on"
    if owner == "request" and name == "roster":
        return 'it belongs in a record with "type": "backfill"'
    if owner == "backfill" and name in ("player", "location", "party", "roles"):
        return "a game's players belong in roster"
    if owner == "roster" and name == "choices":
        return "it belongs beside roster, for the whole game"
    if nearest := nearest_field(name, owner):
        return f"the nearest known one is {as_json(nearest)}"
    if owner in ("request", "backfill"):
        return "fields of your own belong inside data"
    return f"the known ones are {', '.join(FIELDS_OF[owner])}"
