"""Pieces of JSON Schema."""

from collections.abc import Iterable
from typing import Any, Final

Schema = dict[str, Any]

REFERENCE: Final = "#/components/schemas/{name}"


def ref(name: str) -> Schema:
    return {"$ref": REFERENCE.format(name=name)}


def any_of(schemas: Iterable[Schema]) -> Schema:
    """Flat, and with each only once."""
    kinds: list[Schema] = []
    for schema in schemas:
        kinds += [kind for kind in schema.get("anyOf", [schema]) if kind not in kinds]
    return kinds[0] if len(kinds) == 1 else {"anyOf": kinds}


def or_null(schema: Schema) -> Schema:
    return any_of([schema, {"type": "null"}]) if schema else schema


def list_of(items: Schema, **limits: int) -> Schema:
    return {"type": "array", "items": items, **limits}


def object_of(properties: dict[str, Schema], required: Iterable[str] = ()) -> Schema:
    names = list(required)
    return {"type": "object", "properties": properties} | ({"required": names} if names else {})
