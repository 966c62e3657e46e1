"""TLS, SASL and ACLs, on a local broker that has a listener for each."""

import asyncio
import socket
import ssl
from contextlib import closing
from datetime import UTC, datetime

import orjson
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
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from load_tests.rig.deployment import Deployment
from load_tests.rig.gateway import Gateway
from load_tests.rig.instance import Instance
from load_tests.rig.waiting import wait_for
from streaming_matcher.config.kafka_settings import KafkaSettings, split_address
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.workarounds import group_offsets, network_of
from streaming_matcher.local.broker import LocalBroker, new_cluster_id
from streaming_matcher.local.ports import HOST, free_port
from tests.support.machine import ROOT
from tests.support.token_server import token, token_server

pytestmark = pytest.mark.xdist_group("security")

PASSWORD = "hunter2-secret"
LISTENERS = {
    "TLS": "SSL",
    "MUTUAL": "SSL",
    "SASL": "SASL_PLAINTEXT",
    "BOTH": "SASL_SSL",
    "OAUTH": "SASL_SSL",
}
MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
FROM_ENVIRONMENT = {"STREAMING_MATCHER_KAFKA__SASL_PASSWORD": PASSWORD}


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("secrets"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.private_key_pem.write_to_path(folder / "ca.key")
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
    (folder / "token").write_text(token() + "\n")
    (folder / "expired-token").write_text(token(life=-0.5))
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
        "listener.name.oauth.sasl.enabled.mechanisms": "OAUTHBEARER",
        # With any value here, the broker closes a connection whose token has expired.
        "listener.name.oauth.oauthbearer.connections.max.reauth.ms": "3600000",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:client",
    }
    module = "org.apache.kafka.common.security.{} required {};"
    plain = module.format(
        "plain.PlainLoginModule", f'user_client="{PASSWORD}" user_limited="{PASSWORD}"'
    )
    properties["listener.name.oauth.oauthbearer.sasl.jaas.config"] = module.format(
        "oauthbearer.OAuthBearerLoginModule", 'unsecuredLoginStringClaim_sub="broker"'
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
    def start(listener, environment=None, kind=Instance, **settings):
        if "SSL" in LISTENERS[listener]:
            settings.setdefault("ssl_ca_file", "ca.pem")
        settings |= {key: str(secrets / name) for key, name in settings.items() if "file" in key}
        reach = {"bootstrap_servers": addresses[listener], "security_protocol": LISTENERS[listener]}
        deployment.configure({"blitz": {}}, **reach, **settings)
        return deployment.start(kind, environment=environment)

    return start


def assert_matches(deployment, instance):
    instance.wait_until_ready()
    deployment.send({"id": "a", "location": 0}, {"id": "b", "location": 0})
    assert deployment.outcome("a")["type"] == "match"


def sasl(mechanism, user="client"):
    return {"sasl_mechanism": mechanism, "sasl_username": user, "sasl_password_file": "password"}


def oauth(**keys):
    return {"sasl_mechanism": "OAUTHBEARER"} | {f"sasl_oauth_{k}": v for k, v in keys.items()}


@pytest.mark.parametrize(
    ("listener", "settings"),
    [
        ("TLS", {}),
        ("MUTUAL", {"ssl_cert_file": "client.pem", "ssl_key_password_file": "password"}),
        ("SASL", {"sasl_username": "client", "environment": FROM_ENVIRONMENT}),
        ("SASL", sasl("SCRAM-SHA-256")),
        ("BOTH", sasl("SCRAM-SHA-512")),
        ("OAUTH", oauth(token_file="token", extensions={"logicalCluster": "lkc-1"})),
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
        ("OAUTH", oauth(token_file="expired-token"), "check the token's issuer, audience"),
        ("SASL", oauth(token_file="token"), "which that listener does not offer"),
        ("SASL", sasl("PLAIN", "limited"), "missing or hidden by an ACL"),
    ],
)
def test_a_refusal_is_explained(start, listener, settings, message):
    instance = start(listener, **settings)
    wait_for(lambda: message in instance.log() or not instance.is_alive(), "the message")
    assert message in instance.log()


def test_it_goes_on_matching_as_tokens_expire(deployment, start):
    with token_server(PASSWORD) as server:
        server.life = 3
        keys = oauth(token_url=server.url, client_id="matcher", client_secret_file="password")
        instance = start("OAUTH", **keys).wait_until_ready()
        wait_for(lambda: len(server.granted) >= 3, "the first token to expire")
        assert_matches(deployment, instance)
        assert "eyJ" not in instance.log()  # how every token starts


def test_a_certificate_that_has_expired_is_named_and_a_new_one_needs_no_restart(
    deployment, start, secrets
):
    authority = trustme.CA.from_pem(
        *((secrets / name).read_bytes() for name in ("ca.pem", "ca.key"))
    )

    def issue(**dates):
        issued = authority.issue_cert(HOST, common_name="client", **dates)
        issued.private_key_and_cert_chain_pem.write_to_path(secrets / "rotated.pem")

    issue()
    instance = start("MUTUAL", ssl_cert_file="rotated.pem").wait_until_ready()
    issue(not_after=datetime(2020, 1, 1, tzinfo=UTC))
    fence = deployment.topics.producer(transactional_id=deployment.kafka["group_id"] + "-0")
    fence.init_transactions(60)  # so that it needs new connections
    deployment.send(b"fenced")
    instance.wait_until_stalled("sign_in")
    assert "refused the certificate in" in instance.log() and instance.get("/healthz")[0] == 200
    issue()
    assert_matches(deployment, instance)


def test_a_wrong_client_secret_is_explained(start):
    with token_server("another") as server:
        keys = oauth(token_url=server.url, client_id="matcher", client_secret_file="password")
        instance = start("OAUTH", **keys)
        wait_for(lambda: "no token: HTTP 401, 'invalid_client'" in instance.log(), "the message")


def test_an_authority_like_strimzis_is_trusted_where_python_is_strict(
    addresses, secrets, monkeypatch
):
    """Python is strict from 3.13 on. This copy of the authority lacks its key usage."""
    authority = x509.load_pem_x509_certificate((secrets / "ca.pem").read_bytes())
    key = serialization.load_pem_private_key((secrets / "ca.key").read_bytes(), None)
    name, times = authority.subject, (authority.not_valid_before_utc, authority.not_valid_after_utc)
    bare = x509.CertificateBuilder(name, name, key.public_key(), 1).not_valid_before(times[0])
    bare = bare.not_valid_after(times[1]).add_extension(x509.BasicConstraints(True, None), False)
    file = secrets / "bare-ca.pem"
    file.write_bytes(bare.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM))
    usual_context = ssl.create_default_context

    def strict_context(**options):
        context = usual_context(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    with (
        socket.create_connection(split_address(addresses["TLS"])) as connection,
        pytest.raises(ssl.SSLCertVerificationError),
    ):
        strict_context(cafile=file).wrap_socket(connection, server_hostname=HOST)
    monkeypatch.setattr(ssl, "create_default_context", strict_context)
    reach = {"bootstrap_servers": addresses["TLS"], "security_protocol": "SSL"}
    asyncio.run(Cluster(KafkaSettings(**reach, ssl_ca_file=file)).wait_until_reachable())


def test_a_restore_over_tls(deployment, start):
    first = start("TLS")
    assert_matches(deployment, first)
    assert first.stop() == 0
    start("TLS").wait_until_ready()
    deployment.send({"id": "a", "location": 0})
    assert deployment.events(2)[1]["reason"] == "duplicate"


def documented_acls(deployment, heading="Topics and ACLs"):
    """From the table in that section of the manual, so that it cannot be wrong."""
    group = deployment.kafka["group_id"]
    text = (ROOT / "docs" / "operations.md").read_text("utf-8")
    text = text.split(f"# {heading}\n")[1].split("\n#")[0]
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


def start_gateway(deployment, start, topic="", operation="", as_service=False):
    """With the documented ACLs, but for one that is left out. It may have the service's too."""
    acls = documented_acls(deployment, "A gateway's ACLs")
    assert len(acls) == 4  # each is left out in a test below
    if topic:
        [acl] = [a for a in acls if a.name.endswith(topic) and a.operation.name == operation]
        acls.remove(acl)
    allow(deployment, list({*acls, *(documented_acls(deployment) if as_service else ())}))
    return start("BOTH", kind=Gateway, **sasl("PLAIN", "limited"))


def first_in_stream(gateway, field, headers=None):
    with closing(gateway.connect()) as connection:
        connection.request("GET", "/v1/events", headers=headers or {})
        with connection.getresponse() as lines:
            return next(line[len(field) :].strip() for line in lines if line.startswith(field))


def test_a_gateways_documented_acls_are_enough(deployment, start):
    gateway = start_gateway(deployment, start).wait_until_ready()
    start("BOTH", **sasl("PLAIN")).wait_until_ready()
    cursor = first_in_stream(gateway, b"id:")
    assert gateway.put("blitz", "a", {"location": 0}).status == 202
    assert gateway.read("blitz", "a").json["state"] == "waiting"
    match = gateway.put("blitz", "b", {"location": 0}, wait=60).json["outcome"]
    assert match["type"] == "match" and gateway.read("blitz", "a").json["outcome"] == match
    assert orjson.loads(first_in_stream(gateway, b"data:", {"Last-Event-ID": cursor})) == match
    assert "ACL" not in gateway.log()


@pytest.mark.parametrize(
    ("topic", "operation"),
    [(".requests", "WRITE"), (".events", "READ"), (".events", "DESCRIBE_CONFIGS")],
)
def test_a_gateway_that_lacks_an_acl_exits_and_names_the_topic(deployment, start, topic, operation):
    gateway = start_gateway(deployment, start, topic, operation)
    assert gateway.exit_status() == 1
    last = gateway.log().splitlines()[-1]
    assert "ACL" in last and deployment.kafka["group_id"] + topic in last


def test_a_gateway_that_may_not_see_the_forward_topic_warns(deployment, start):
    gateway = start_gateway(deployment, start, ".forward", "DESCRIBE").wait_until_ready()
    assert f"ACL Describe on the topic {deployment.forward_topic} is missing" in gateway.log()


def test_a_gateway_that_may_only_read_the_requests_says_so_to_its_caller(deployment, start):
    """As with the service's own ACLs. Kafka shows the topic, so only a write can tell."""
    gateway = start_gateway(
        deployment, start, ".requests", "WRITE", as_service=True
    ).wait_until_ready()
    status, error, _ = gateway.put("blitz", "a", {"location": 0})
    assert status == 503
    assert f"denied access to the topic {deployment.requests_topic}" in error["message"]


def test_a_gateway_that_may_only_write_the_events_says_so(deployment, start):
    gateway = start_gateway(deployment, start, ".events", "READ", as_service=True)
    denied = f"denied access to the topic {deployment.events_topic}"
    wait_for(lambda: denied in gateway.log(), "the message")
    assert all(denied in gateway.get("/readyz")[1] for _ in range(100))


@pytest.mark.slow
def test_kafka_4_4_needs_one_more_acl_and_it_is_named(tmp_path):
    properties = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
    }
    with (
        LocalBroker(properties=properties, version="4.4.0") as broker,
        Deployment(broker.address, tmp_path) as deployment,
    ):
        events = ResourceType.TOPIC, deployment.events_topic, ResourcePatternType.LITERAL
        operations = AclOperation.CREATE, AclOperation.WRITE, AclOperation.DESCRIBE_CONFIGS
        anyone, allowed = ("User:*", "*"), AclPermissionType.ALLOW
        allow(deployment, [AclBinding(*events, *anyone, each, allowed) for each in operations])
        instance = deployment.configure({"blitz": {}}).start()
        assert instance.exit_status() == 1
        assert f"needs the ACL Read on the topic {deployment.events_topic}" in instance.log()
        assert deployment.configure({"blitz": {}}, repair_transactions=False).run().stop() == 0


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
            client = network_of(admin)
            client.coordinator_lookup = lambda *_: asyncio.sleep(0, 1)  # or that is refused first
            return await group_offsets(client, "forbidden", [TopicPartition("any", 0)])

    with pytest.raises(errors.GroupAuthorizationFailedError):
        asyncio.run(look_up())
