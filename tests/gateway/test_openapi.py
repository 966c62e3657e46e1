"""The OpenAPI document is valid, and true to the decoder, the gateway and the AsyncAPI one."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
from contextlib import closing

import jsonschema
import pytest
import schemathesis
import tomli_w
import yaml

from load_tests.rig.gateway import Gateway, path_of
from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools, formats_of
from streaming_matcher.gateway.bodies import Bodies
from streaming_matcher.gateway.openapi import openapi_document
from tests.support.machine import ROOT
from tests.support.manual import code_blocks

ASYNCAPI = yaml.safe_load((ROOT / "docs" / "asyncapi.yaml").read_text())["components"]["schemas"]
REQUEST, PLAYER = "/v1/pools/{pool}/requests/{id}", "/v1/pools/{pool}/players/{player}"
LINE = {"kind": "line"}
PATIENT = {"space": LINE, "penalty": 1e6, "max_wait": 3600}
POOLS = {
    "duel": PATIENT | {"request_limits": True, "acknowledge": True, "group": "g"},
    "rides": PATIENT | {"space": {"kind": "geo"}, "sides": {"rider": {}, "driver": {}}},
    "raid/eu": PATIENT
    | {"teams": 1, "roles": {"tank": 1, "healer": 2}, "choices": {"host": {}}}
    | {"backfill": True, "min_players": 2, "empty_seat_penalty": 1e5, "request_limits": True},
}


def formats(pools):
    return formats_of(build_pools(validate({"pools": pools})))


def document_of(pools, needs_token=False):
    return json.loads(json.dumps(openapi_document(formats(pools), needs_token)))


def schemas_of(pools):
    return document_of(pools)["components"]["schemas"]


def fits(value, schema, document):
    return jsonschema.Draft202012Validator(document | schema).is_valid(value)


def first_cursor(stream):
    return stream.readline().decode().removeprefix("id: ").strip()


def open_stream(connection, gateway):
    connection.request("GET", "/v1/events", headers=gateway.headers())
    return connection.getresponse()


@pytest.mark.parametrize("needs_token", [False, True])
@pytest.mark.parametrize("pools", [POOLS, {"plain": {"space": LINE}}])
def test_it_is_valid_and_nothing_in_it_is_missing_or_unused(pools, needs_token):
    document = document_of(pools, needs_token)
    schemathesis.openapi.from_dict(document).validate()
    components = document["components"]
    for schema in components["schemas"].values():
        jsonschema.Draft202012Validator.check_schema(schema)
    used = set(re.findall(r'"\$ref": "#/components/(\w+)/(\w+)"', json.dumps(document)))
    kinds = ("schemas", "parameters", "responses")
    assert used == {(kind, name) for kind in kinds for name in components[kind]}
    assert bool(document["security"]) == ("Unauthorized" in components["responses"]) == needs_token
    assert components["parameters"]["pool"]["schema"]["enum"] == list(pools)


@pytest.mark.parametrize(
    "name", ["match", "cleared", "cancelled", "ignored", "rejected", "accepted", "status", "served"]
)
def test_events_have_the_fields_of_the_asyncapi_document(name):
    own, theirs = schemas_of(POOLS)[name.title()], ASYNCAPI[name]
    assert own["properties"].keys() == theirs["properties"].keys()
    assert set(own["required"]) == set(theirs["required"])
    for field, schema in own["properties"].items():
        assert "default" not in schema
        if isinstance(kind := theirs["properties"][field].get("type"), str):
            assert schema["type"] == kind, field


def test_every_reason_for_a_cancel_is_described():
    described = re.findall(r"\w+", schemas_of(POOLS)["Cancelled"]["description"])
    assert set(ASYNCAPI["cancelled"]["properties"]["reason"]["enum"]) <= set(described)


def test_bodies_have_the_fields_of_the_asyncapi_document():
    own = {name: set(schema.get("properties", ())) for name, schema in schemas_of(POOLS).items()}
    in_the_path = {"id", "pool"}
    request = own["SoloRequest"] | own["PartyRequest"]
    assert request | in_the_path == ASYNCAPI["request"]["properties"].keys()
    assert own["Backfill"] | in_the_path == ASYNCAPI["backfill"]["properties"].keys()
    assert own["PartyMember"] | {"role"} == ASYNCAPI["party"]["items"]["properties"].keys()
    assert own["RosterMember"] == ASYNCAPI["roster"]["items"]["properties"].keys()


def test_a_body_has_only_what_the_pools_read_and_requires_what_all_need():
    plain = schemas_of({"plain": {"space": LINE}})
    assert plain["Body"] == {"$ref": "#/components/schemas/SoloRequest"}
    unread = {"side", "choices", "roles", "avoid", "search"}
    assert not plain["SoloRequest"]["properties"].keys() & unread
    assert "search" not in schemas_of(POOLS)["PartyRequest"]["properties"]  # no group has teams
    assert schemas_of({"p": POOLS["rides"]})["SoloRequest"]["required"] == ["location", "side"]
    raid = schemas_of({"p": POOLS["raid/eu"]})
    assert raid["SoloRequest"]["required"] == ["location", "choices"]
    assert raid["PartyRequest"]["required"] == ["party"]
    assert raid["RosterMember"]["required"] == ["location", "role"]
    assert schemas_of(POOLS)["SoloRequest"]["required"] == ["location"]


PLANE = {"kind": "euclidean", "dimensions": 2}
PRODUCT = {"kind": "product", "parts": {"rating": LINE, "place": {"kind": "geo"}}}
REGIONS = {"kind": "matrix", "file": str(ROOT / "examples" / "regions.csv")}


@pytest.mark.parametrize(
    "pool", [*POOLS.values(), *({"space": space} for space in (PLANE, PRODUCT, REGIONS))]
)
def test_the_example_of_a_pool_fits_the_document_and_the_decoder(pool):
    document = document_of({"p": pool})
    content = document["paths"][REQUEST]["put"]["requestBody"]["content"]["application/json"]
    body = content["examples"]["p"]["value"]
    assert fits(body, content["schema"], document)
    assert not fits(body | {"location": [1, 2, 3]}, content["schema"], document)
    assert Bodies(formats({"p": pool | {"strict": True}})).record_of(
        "p", "a", json.dumps(body).encode()
    )


def test_the_field_of_a_new_rule_appears_by_itself(tmp_path):
    copy = shutil.copytree(ROOT / "streaming_matcher", tmp_path / "streaming_matcher")
    rule, key = code_blocks("CONTRIBUTING.md", "python")
    (copy / "rules" / "same_language.py").write_text(rule)
    settings, neighbour = copy / "config" / "pool_settings.py", "    request_limits: bool = False\n"
    settings.write_text(settings.read_text().replace(neighbour, f"{neighbour}    {key.strip()}\n"))
    pool = PATIENT | {"team_size": 2, "same_language": True}
    code = f"""
import json
from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools, formats_of
from streaming_matcher.gateway.body_schemas import body_schemas
formats = formats_of(build_pools(validate({{"pools": {{"p": {pool}}}}})))
print(json.dumps(body_schemas(formats.values())))
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    schemas = json.loads(printed)
    for name in ("SoloRequest", "PartyRequest", "PartyMember"):
        fields = schemas[name]["properties"]
        assert fields["language"]["anyOf"] == [
            {"$ref": "#/components/schemas/Name"},
            {"type": "null"},
        ]


def test_real_answers_and_events_fit_it(deployment):
    deployment.configure(POOLS).start()
    gateway = deployment.run(Gateway)
    document = gateway.call("GET", "/openapi.json").json
    schemas = document["components"]["schemas"]
    for schema in schemas.values():  # stricter than the document: each field must be described
        if "properties" in schema:
            schema["additionalProperties"] = False
    stream = open_stream(deployment.enter_context(closing(gateway.connect())), gateway)

    def call(method, pool, name, body=None, wait=None, route=REQUEST):
        path = path_of(pool, name, route.split("/")[-2], wait)
        reply = gateway.call(method, path, body)
        response = document["paths"][route][method.lower()]["responses"][str(reply.status)]
        if "$ref" in response:
            response = document["components"]["responses"][response["$ref"].split("/")[-1]]
        jsonschema.validate(
            reply.json, document | response["content"]["application/json"]["schema"]
        )
        if body is not None:
            is_lawful = fits(body, {"$ref": "#/components/schemas/Body"}, document)
            assert is_lawful == (reply.status != 400)
        return reply.json

    here, host = {"lat": 1, "lon": 2}, {"choices": {"host": {"fra": 20, "lon": None}}}
    assert call("PUT", "rides", "a", {"location": here, "side": "rider"})["state"] == "waiting"
    ride = call("PUT", "rides", "b", {"location": here, "side": "driver", "data": [None]}, wait=60)
    assert {each["side"] for each in ride["outcome"]["requests"]} == {"rider", "driver"}

    duo = [{"player": 7, "location": 0, "roles": {"healer": 0}}, {"player": None, "location": 0}]
    call("PUT", "raid/eu", "duo", {"party": duo, "roles": ["healer"], **host})
    assert "waiting_for" in call("GET", "raid/eu", "7", route=PLAYER)
    raid = call("PUT", "raid/eu", "tank", {"location": 0, "roles": "tank", **host}, wait=60)
    assert [each["role"] for each in raid["outcome"]["requests"][0]["party"]] == ["healer"] * 2

    roster = [{"location": 0, "role": "healer", "team": 0}, {"location": 0, "role": "tank"}]
    game = {"type": "backfill", "game": 1, "roster": roster, "left": ["bo"], **host}
    call("PUT", "raid/eu", "game", game)
    filled = call("PUT", "raid/eu", "late", {"location": 0, **host}, wait=60)
    assert (filled["outcome"]["game"], filled["outcome"]["open_seats"]) == ("1", 0)
    assert call("PUT", "raid/eu", "stale", game, wait=60)["outcome"]["reason"] == "stale_roster"

    brief = {"location": 0, "max_wait": 0, "queued_since": "2020-01-01T00:00:00Z", "avoid": [1]}
    assert call("PUT", "duel", "brief", brief, wait=60)["outcome"]["type"] == "cleared"
    for _ in range(2):
        call("PUT", "duel", "twice", {"location": 0, "player": "ada", "search": 1})
    assert call("DELETE", "duel", "twice", wait=60)["outcome"]["type"] == "cancelled"
    assert call("PUT", "duel", "bad", {"location": "north"})["error"] == "bad_location"
    assert call("GET", "duel", "nobody")["error"] == "unknown_request"

    deployment.send({"type": "status", "pool": "raid/eu", "id": "game", "query": [1]})
    unseen = set(schemas["Event"]["discriminator"]["mapping"])
    while unseen:
        if (line := stream.readline() or pytest.fail("the stream ended")).startswith(b"data: "):
            event = json.loads(line.removeprefix(b"data: "))
            jsonschema.validate(event, document | schemas["Event"])
            unseen.discard(event["type"])


# Every check is on, but for these two.
FUZZING = {
    "max-stream-events": 2,
    "request-timeout": 60,
    "generation": {"max-examples": 25, "database": "none"},
    # A cancelled request can still be read: its outcome is what the client needs.
    "checks": {"use_after_free": {"enabled": False}},
    # No schema can say that a body must suit the path's pool, or a cursor the events topic.
    "operations": [
        {"include-operation-id": id, "checks": {"positive_data_acceptance": {"enabled": False}}}
        for id in ("putRequest", "streamEvents")
    ],
}


@pytest.mark.slow
def test_schemathesis_finds_no_fault(local_deployment, tmp_path):
    deployment, token = local_deployment, secrets.token_hex(16)
    (tmp_path / "tokens").write_text(token)
    deployment.gateway["token_file"] = str(tmp_path / "tokens")
    # Any other pool ignores a field that it does not read, so it accepts what the document forbids.
    deployment.configure({name: pool | {"strict": True} for name, pool in POOLS.items()}).run()
    gateway = deployment.run(Gateway)
    gateway.token = token
    with closing(gateway.connect()) as connection:
        cursor = first_cursor(open_stream(connection, gateway))
    deployment.send(*[{"type": "status", "pool": pool, "id": "a"} for pool in [*POOLS] * 2])

    headers = {"headers": {"Authorization": "Bearer ${TOKEN}"}}
    (tmp_path / "schemathesis.toml").write_text(tomli_w.dumps(FUZZING | headers))
    hooks = {"SCHEMATHESIS_HOOKS": "tests.support.fuzz_hooks", "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "schemathesis.cli", "run", "--seed=1"]
    ran = subprocess.run(
        [*command, f"http://{gateway.address}/openapi.json"],
        cwd=tmp_path,
        env=os.environ | hooks | {"TOKEN": token, "FIRST_CURSOR": cursor},
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    answered = set((tmp_path / "answered").read_text().splitlines())
    for id in ("putRequest", "getRequest", "cancelRequest", "getPlayer", "streamEvents"):
        assert {f"{id} {status}" for status in (200, 400, 401, 404)} <= answered
    assert {"putRequest 202", "cancelRequest 202"} <= answered
