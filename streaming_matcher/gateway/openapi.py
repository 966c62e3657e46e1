"""The OpenAPI document: the routes, and what each can answer."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, Final

from streaming_matcher.gateway.answer_schemas import answer_schemas
from streaming_matcher.gateway.answers import MOST_WAIT
from streaming_matcher.gateway.body_schemas import body_schemas
from streaming_matcher.gateway.samples import sample_body
from streaming_matcher.gateway.schemas import Schema, object_of, ref
from streaming_matcher.messages.parsing import MAX_RECORD_BYTES
from streaming_matcher.model.format import Format
from streaming_matcher.model.refusal import MAX_ID_LENGTH

Part = dict[str, Any]

_ABOUT: Final = (
    "Matchmaking for a game's backend. Times are Unix seconds, and costs are seconds of waiting. "
    "Answers and events may gain fields. The bodies are those of this gateway's pools."
)
_TEXT: Final[Schema] = {"type": "string"}
_RETRY_AFTER: Final = {
    "Retry-After": {"description": "Seconds.", "required": True, "schema": {"type": "integer"}}
}
_HEADERS: Final[dict[int, Part]] = {
    401: {"WWW-Authenticate": {"required": True, "schema": _TEXT}},
    503: _RETRY_AFTER,
}
_ERRORS: Final = {
    400: ("BadCall", "The body, the path, a parameter or a header cannot be used."),
    401: ("Unauthorized", "The token is missing or wrong."),
    404: ("Unknown", "There is no such pool. For a GET, also no such request or player."),
    408: ("TooSlow", "The body took too long to arrive."),
    410: ("Gone", "The outcome, or the events at the cursor, are no longer kept."),
    413: ("TooLarge", f"The body, with its pool and id, has over {MAX_RECORD_BYTES} bytes."),
    500: ("Bug", "A bug kept the gateway from answering."),
    503: ("Unavailable", "Repeat the call. Kafka may or may not have a PUT's or DELETE's record."),
}


def openapi_document(formats: Mapping[str, Format], needs_token: bool) -> Part:
    errors = [status for status in _ERRORS if needs_token or status != 401]
    components: Part = {
        "parameters": _parameters(list(formats)),
        "responses": {_ERRORS[status][0]: _error(status) for status in errors},
        "schemas": body_schemas(formats.values()) | answer_schemas(),
    }
    if needs_token:
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    title = "streaming-matcher"
    return {
        "openapi": "3.1.0",
        "info": {"title": title, "version": version(title), "description": _ABOUT},
        "security": [{"token": []}] if needs_token else [],
        "paths": _matching_paths(formats, errors) | _open_paths(),
        "components": components,
    }


def _matching_paths(formats: Mapping[str, Format], errors: list[int]) -> Part:
    of_any = _errors(*[status for status in errors if status not in (408, 413)])
    read = {"200": _json("How it stands.", ref("Answer"))} | of_any
    written = {
        "200": _json("It has had its outcome, or this attempt was rejected.", ref("Ended")),
        "202": _json("Kafka has the record, and no outcome is known yet.", ref("Waiting")),
    }
    examples = {pool: {"value": sample_body(format)} for pool, format in formats.items()}
    body = {
        "description": "Null means absent. An unknown field is ignored, unless the pool is strict.",
        "required": True,
        "content": {"application/json": {"schema": ref("Body"), "examples": examples}},
    }
    data = _TEXT | {"contentMediaType": "application/json", "contentSchema": ref("Event")}
    stream = {
        "description": "It does not end. An id without data only moves the cursor.",
        "content": {"text/event-stream": {"schema": object_of({"id": _TEXT, "data": data})}},
    }
    return {
        "/v1/pools/{pool}/requests/{id}": {
            "parameters": _taking("pool", "id", "wait"),
            "put": _operation(
                "putRequest",
                "Send a request or a backfill. Safe to repeat: the first accepted body stands.",
                written | _errors(*errors),
                requestBody=body,
            ),
            "get": _operation("getRequest", "Read how a request stands.", read),
            "delete": _operation(
                "cancelRequest",
                "Cancel a request, even before it comes. The outcome may still be a match.",
                written | of_any,
            ),
        },
        "/v1/pools/{pool}/players/{player}": {
            "parameters": _taking("pool", "player", "wait"),
            "get": _operation("getPlayer", "Read how a player's latest request stands.", read),
        },
        "/v1/events": {
            "parameters": _taking("onlyPool", "cursor"),
            "get": _operation(
                "streamEvents",
                "Follow the events, in order within a pool.",
                {"200": stream} | of_any,
            ),
        },
    }


def _open_paths() -> Part:
    def get(id: str, summary: str, responses: Part) -> Part:
        return {"get": _operation(id, summary, responses | _errors(400, 500), security=[])}

    unready = _text("It is not ready, and says why.") | {"headers": _RETRY_AFTER}
    document = _json("It follows a reload.", {"type": "object", "additionalProperties": True})
    return {
        "/openapi.json": get("getOpenApi", "Read this document.", {"200": document}),
        "/healthz": get("getHealth", "Probe for life.", {"200": _text("It is alive.")}),
        "/readyz": get(
            "getReadiness", "Probe for readiness.", {"200": _text("It is ready."), "503": unready}
        ),
        "/metrics": get("getMetrics", "Read the metrics.", {"200": _text("For Prometheus.")}),
    }


def _parameters(pools: list[str]) -> Part:
    def parameter(name: str, place: str, schema: Schema, description: str) -> Part:
        where = {"name": name, "in": place, "required": place == "path"}
        return where | {"description": description, "schema": schema}

    pool, name = _TEXT | {"enum": pools}, _TEXT | {"minLength": 1, "maxLength": MAX_ID_LENGTH}
    seconds = {"type": "number", "minimum": 0, "maximum": MOST_WAIT}
    return {
        "pool": parameter("pool", "path", pool, "The pool.")
        | {"examples": {each: {"value": each} for each in pools}},
        "id": parameter("id", "path", name, "A new one for each request, such as a UUID."),
        "player": parameter("player", "path", name, "Alone or in a party."),
        "wait": parameter("wait", "query", seconds, "Seconds to hold out for an outcome."),
        "onlyPool": parameter("pool", "query", pool, "Absent means all pools."),
        "cursor": parameter(
            "Last-Event-ID", "header", _TEXT, "Resume after this id, which any gateway has sent."
        ),
    }


def _operation(id: str, summary: str, responses: Part, **more: object) -> Part:
    return {"operationId": id, "summary": summary, **more, "responses": responses}


def _taking(*names: str) -> list[Part]:
    return [{"$ref": f"#/components/parameters/{name}"} for name in names]


def _errors(*statuses: int) -> Part:
    return {str(each): {"$ref": f"#/components/responses/{_ERRORS[each][0]}"} for each in statuses}


def _error(status: int) -> Part:
    headers = {"headers": _HEADERS[status]} if status in _HEADERS else {}
    return _json(_ERRORS[status][1], ref("Error")) | headers


def _json(description: str, schema: Schema) -> Part:
    return {"description": description, "content": {"application/json": {"schema": schema}}}


def _text(description: str) -> Part:
    return {"description": description, "content": {"text/plain": {"schema": _TEXT}}}
