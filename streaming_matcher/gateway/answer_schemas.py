"""The schemas of answers and events, from the types that they are encoded from.

They do not depend on the pools, since an event may be older than the configuration.
"""

from typing import Any, Final, get_args

from msgspec.json import schema_components

from streaming_matcher.gateway.answers import Answer, Error, Waiting
from streaming_matcher.gateway.schemas import REFERENCE, Schema, any_of, list_of, object_of, ref
from streaming_matcher.pools.events import (
    REJECTION_REASONS,
    Event,
    Outcome,
    ServedGame,
    TeamMatch,
)

_SUBCLASSES: Final = {"Match": TeamMatch, "Served": ServedGame}  # published as their bases
_LOCATION: Final[Schema] = {
    "type": ["number", "string", "array", "object"],
    "additionalProperties": True,
}
_AS_SENT: Final[Schema] = {"type": ["string", "integer", "null"]}
_MEMBER: Final = {"player": _AS_SENT, "location": _LOCATION}
_SEAT: Final = {"team": {"type": ["integer", "null"]}, "role": _AS_SENT}

# Where a type says less than is known.
_FIELDS: Final[dict[tuple[str, str], Schema]] = {
    ("Finished", "outcome"): ref("Outcome"),
    ("Refused", "outcome"): ref("Rejected"),
    ("Rejected", "reason"): {"type": "string", "enum": list(REJECTION_REASONS)},
    ("Rejected", "source"): object_of(
        {"topic": {"type": "string"}, "partition": {"type": "integer"}}
        | {"offset": {"type": "integer"}},
        required=["topic", "partition", "offset"],
    ),
    ("Served", "location"): _LOCATION,
    ("Served", "party"): list_of(object_of(_MEMBER | {"role": {"type": "string"}}, ["location"])),
    ("Served", "roster"): list_of(object_of(_MEMBER | _SEAT, ["location"])),
}
_DESCRIPTIONS: Final = {
    "Match": "Each of its requests has this same event as its outcome, so act once on its id.",
    "Cleared": "It ended without a match, because of the pool's penalty or its max_wait.",
    "Cancelled": (
        "The reason is cancel, replaced, config_changed or internal_error; or matched_elsewhere, "
        "where one of its players has a match in another pool of the group."
    ),
    "Ignored": "A request was a duplicate, or a cancel came too late.",
    "Rejected": "The record was never accepted.",
    "Accepted": "The request has to wait. Only from a pool with acknowledge.",
    "Status": "The answer to a status record.",
    "Served": "A request as its outcome shows it: with a location, a party, or a game's roster.",
}


def answer_schemas() -> dict[str, Schema]:
    _, found = schema_components([Answer, Error, Event], ref_template=REFERENCE)
    for name, subclass in _SUBCLASSES.items():
        _, own = schema_components([subclass], ref_template=REFERENCE)
        found[name]["properties"] |= own[subclass.__name__]["properties"]
    found["Served"]["required"].remove("location")
    ended = [kind for kind in get_args(Answer) if kind is not Waiting]
    return {
        "Answer": _union(get_args(Answer)),
        "Ended": _union(ended),
        "Outcome": _union(get_args(Outcome)),
        "Event": _union(get_args(Event)),
    } | {name: _as_published(name, schema) for name, schema in found.items()}


def _as_published(name: str, schema: Schema) -> Schema:
    fields = {
        field: _FIELDS.get((name, field)) or _when_present(own)
        for field, own in schema["properties"].items()
    }
    description = _DESCRIPTIONS.get(name) or schema.get("description", name)
    return {"description": description} | object_of(fields, schema["required"])


def _when_present(field: Schema) -> Schema:
    """A None is left out. And with a default, generators would take the field for required."""
    field = {key: value for key, value in field.items() if key != "default"}
    field = any_of(kind for kind in field.get("anyOf", [field]) if kind != {"type": "null"})
    return {"type": "string"} | field if "enum" in field else field


def _union(structs: Any) -> Schema:
    kinds = {each.__struct_config__.tag: ref(each.__name__) for each in structs}
    discriminator = {
        "propertyName": structs[0].__struct_config__.tag_field,
        "mapping": {tag: kind["$ref"] for tag, kind in kinds.items()},
    }
    return {"oneOf": list(kinds.values()), "discriminator": discriminator}
