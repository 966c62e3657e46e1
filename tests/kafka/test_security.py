"""TLS, SASL and ACLs, on a local broker that has a listener for each."""

import asyncio

import pytest
import trustme
from aiokafka import TopicPartition, errors
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
)
from cryptography.hazmat.primitives import serialization

from load_tests.rig.deployment import Deployment
from load_tests.rig.waiting import wait_for
from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.workarounds import group_offsets
from streaming_matcher.local.broker import HOST, LocalBroker, free_port, new_cluster_id
from tests.support.machine import ROOT

pytestmark = pytest.mark.xdist_group("security")

PASSWORD = "hunter2-secret"
LISTENERS = {"TLS": "SSL", "MUTUAL": "SSL", "SASL": "SASL_PLAINTEXT", "BOTH": "SASL_SSL"}
MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
FROM_ENVIRONMENT = {"STREAMING_MATCHER_KAFKA__SASL_PASSWORD": PASSWORD}


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("secrets"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "other-ca.pem")
    for name, password in (("broker", None), ("client", PASSWORD.encode())):
        issued = authority.issue_cert(HOST, common_name=name)
        key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None)
        lock = (
            serialization.BestAvailableEncryption(password)
            if password
            else serialization.NoEncryption()
        )
        pem = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)
        (folder / f"{name}.pem").write_bytes(pem + issued.cert_chain_pems[0].bytes())
    (folder / "password").write_text(PASSWORD + "\n")
    return folder


@pytest.fixture(scope="module")
def addresses(secrets):
    addresses = {name: f"{HOST}:{free_port()}" for name in [*LISTENERS, "PLAINTEXT", "CONTROLLER"]}
    protocols = LISTENERS | {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT"}
    listeners = [f"{name}://{address}" for name, address in addresses.items()]
    properties = {
        "listeners": ",".join(listeners),
        "advertised.listeners": ",".join(listeners[:-1]),
        "controller.quorum.voters": f"1@{addresses['CONTROLLER']}",
        "listener.security.protocol.map": ",".join(f"{n}:{p}" for n, p in protocols.items()),
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": secrets / "broker.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": secrets / "ca.pem",
        "ssl.principal.mapping.rules": "RULE:^.*CN=([a-z]+).*$/$1/",
        "listener.name.mutual.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": ",".join(MECHANISMS),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:client",
    }
    module = "org.apache.kafka.common.security.{} required {};"
    plain = module.format(
        "plain.PlainLoginModule", f'user_client="{PASSWORD}" user_limited="{PASSWORD}"'
    )
    arguments = ["--cluster-id", new_cluster_id()]
    for mechanism in MECHANISMS:
        login = plain if mechanism == "PLAIN" else module.format("scram.ScramLoginModule", "")
        for listener in ("sasl", "both"):
            properties[f"listener.name.{listener}.{mechanism.lower()}.sasl.jaas.config"] = login
        if mechanism != "PLAIN":
            arguments += ["--add-scram", f"{mechanism}=[name=client,password={PASSWORD}]"]
    with LocalBroker(properties=properties, format_arguments=arguments):
        yield addresses


@pytest.fixture
def deployment(addresses, tmp_path):
    with Deployment(addresses["PLAINTEXT"], tmp_path) as deployment:
        yield deployment
    for instance in deployment.instances:
        assert PASSWORD not in instance.log() and "Traceback" not in instance.log()


@pytest.fixture
def start(deployment, addresses, secrets):
    def start(listener, environment=None, **settings):
        if "SSL" in LISTENERS[listener]:
            settings.setdefault("ssl_ca_file", "ca.pem")
        settings |= {key: str(secrets / name) for key, name in settings.items() if "file" in key}
        reach = {"bootstrap_servers": addresses[listener], "security_protocol": LISTENERS[listener]}
        deployment.configure({"blitz": {}}, **reach, **settings)
        return deployment.start(environment=environment)

    return start


def assert_matches(deployment, instance):
    instance.wait_until_ready()
    deployment.send({"id": "a", "location": 0}, {"id": "b", "location": 0})
    assert deployment.outcome("a")["type"] == "match"


def sasl(mechanism, user="client"):
    return {"sasl_mechanism": mechanism, "sasl_username": user, "sasl_password_file": "password"}


@pytest.mark.parametrize(
    ("listener", "settings"),
    [
        ("TLS", {}),
        ("MUTUAL", {"ssl_cert_file": "client.pem", "ssl_key_password_file": "password"}),
        ("SASL", {"sasl_username": "client", "environment": FROM_ENVIRONMENT}),
        ("SASL", sasl("SCRAM-SHA-256")),
        ("BOTH", sasl("SCRAM-SHA-512")),
    ],
)
def test_it_matches_over(deployment, start, listener, settings):
    assert_matches(deployment, start(listener, **settings))


@pytest.mark.parametrize(
    ("listener", "settings", "message"),
    [
        ("TLS", {"ssl_ca_file": "other-ca.pem"}, "is not trusted; check ssl_ca_file"),
        ("MUTUAL", {}, "wants a client certificate"),
        ("MUTUAL", {"ssl_cert_file": "client.pem"}, "ssl_key_password"),
        ("SASL", sasl("PLAIN", "stranger"), "refused authentication with PLAIN as 'stranger'"),
        ("BOTH", sasl("SCRAM-SHA-512", "stranger"), "refused authentication"),
        ("SASL", sasl("PLAIN", "limited"), "missing or hidden by an ACL"),
    ],
)
def test_a_refusal_is_explained(start, listener, settings, message):
    instance = start(listener, **settings)
    wait_for(lambda: message in instance.log() or not instance.is_alive(), "the message")
    assert message in instance.log()


def test_a_restore_over_tls(deployment, start):
    first = start("TLS")
    assert_matches(deployment, first)
    assert first.stop() == 0
    start("TLS").wait_until_ready()
    deployment.send({"id": "a", "location": 0})
    assert deployment.events(2)[1]["reason"] == "duplicate"


def documented_acls(deployment):
    """From the table in the manual, so that it cannot be wrong."""
    group = deployment.kafka["group_id"]
    text = (ROOT / "docs" / "operations.md").read_text("utf-8")
    text = text.replace("`streaming-matcher", f"`{group}").replace("`matcher.", f"`{group}.")
    kinds = {"topic": "TOPIC", "group": "GROUP", "transactional id": "TRANSACTIONAL_ID"}
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()]
    return [
        AclBinding(
            ResourceType[kinds[row[0]]],
            row[1].split("`")[1],
            ResourcePatternType["PREFIXED" if "prefix" in row[1] else "LITERAL"],
            "User:limited",
            "*",
            AclOperation[operation.replace("Configs", "_Configs").upper()],
            AclPermissionType.ALLOW,
        )
        for row in rows
        if len(row) == 3 and row[0] in kinds and "`" in row[1]
        for operation in row[2].split(", ")
    ]


def allow(deployment, acls):
    for topic in (deployment.requests_topic, deployment.events_topic, deployment.forward_topic):
        deployment.topics.create(topic)
    deployment.topics.create(deployment.changelog_topic, config={"cleanup.policy": "compact"})
    for future in deployment.topics.admin.create_acls(acls).values():
        future.result()


def test_the_documented_acls_are_enough(deployment, start):
    allow(deployment, documented_acls(deployment))
    assert_matches(deployment, start("SASL", **sasl("PLAIN", "limited")))


@pytest.mark.parametrize(
    ("name", "operation", "message"),
    [
        ("", "READ", "group"),
        ("-", "WRITE", "transactional id"),
        (".changelog", "WRITE", "topic"),
        (".events", "DESCRIBE_CONFIGS", "topic"),
        (".requests", "READ", "ACL"),
    ],
)
def test_a_missing_acl_is_named(deployment, start, name, operation, message):
    missing = deployment.kafka["group_id"] + name, AclOperation[operation]
    allow(deployment, [a for a in documented_acls(deployment) if (a.name, a.operation) != missing])
    instance = start("SASL", **sasl("PLAIN", "limited"))
    assert instance.exit_status() == 1
    assert message in instance.log() and missing[0] in instance.log().splitlines()[-1]


def test_an_error_on_a_whole_offset_fetch_does_not_look_like_no_offsets(addresses):
    """A loading coordinator answers in the same way as this one, which refuses the group."""
    settings = KafkaSettings(
        bootstrap_servers=addresses["SASL"],
        security_protocol="SASL_PLAINTEXT",
        sasl_username="limited",
        sasl_password=PASSWORD,
    )

    async def look_up():
        async with Cluster(settings).admin() as admin:
            admin.find_coordinator = lambda _: asyncio.sleep(0, 1)  # which would be refused first
            return await group_offsets(admin, "forbidden", [TopicPartition("any", 0)])

    with pytest.raises(errors.GroupAuthorizationFailedError):
        asyncio.run(look_up())
