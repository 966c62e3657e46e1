"""Several local brokers as one cluster, and what its operators may do to it."""

import asyncio
from contextlib import ExitStack, contextmanager

from aiokafka.protocol.types import Boolean, Float64, Int16, Int32
from confluent_kafka.admin import ScramCredentialInfo, ScramMechanism, UserScramCredentialUpsertion

from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.protocol import _TEXT, _fields, _list, _request
from streaming_matcher.kafka.workarounds import network_of
from streaming_matcher.local.broker import KAFKA_VERSION, LocalBroker, new_cluster_id
from streaming_matcher.local.ports import HOST, free_port

USER, FIRST_PASSWORD = "matcher", "first-made-up-password"
SIGN_IN = {
    "security_protocol": "SASL_PLAINTEXT",
    "sasl_mechanism": "SCRAM-SHA-256",
    "sasl_username": USER,
}

_LISTENERS = {"PLAINTEXT": "PLAINTEXT", "SIGNED": "SASL_PLAINTEXT"}
_SCRAM_LOGIN = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
_ENTITY = _list(type=_TEXT, name=_TEXT)
_AlterClientQuotas = _request(
    "AlterClientQuotas",
    49,
    1,
    _fields(
        entries=_list(entity=_ENTITY, changes=_list(key=_TEXT, value=Float64, remove=Boolean)),
        is_trial=Boolean,
    ),
    _fields(throttle=Int32, entries=_list(error=Int16, message=_TEXT, entity=_ENTITY)),
)


class Node(LocalBroker):
    """It also has a listener that wants a password, and a second set of ports to move to."""

    def __init__(self, properties, controller, cluster_id, version):
        self._ports = [{name: free_port() for name in _LISTENERS} for _ in range(2)]
        self._controller = controller
        protocols = _LISTENERS | {"CONTROLLER": "PLAINTEXT"}
        own = {
            "listener.security.protocol.map": ",".join(f"{n}:{p}" for n, p in protocols.items()),
            "sasl.enabled.mechanisms": "SCRAM-SHA-256",
            "listener.name.signed.scram-sha-256.sasl.jaas.config": _SCRAM_LOGIN,
        }
        user = f"SCRAM-SHA-256=[name={USER},password={FIRST_PASSWORD}]"
        arguments = ["--cluster-id", cluster_id, "--add-scram", user]
        super().__init__(0, None, properties | own, arguments, version)
        self.move()

    def move(self):
        """From its next start on."""
        self._ports.reverse()
        listeners = [f"{name}://{HOST}:{port}" for name, port in self._ports[0].items()]
        self._properties["advertised.listeners"] = ",".join(listeners)
        self._properties["listeners"] = ",".join([*listeners, f"CONTROLLER://{self._controller}"])
        self.port = self._ports[0]["PLAINTEXT"]
        self.address = f"{HOST}:{self.port}"

    def addresses(self, listener):
        return [f"{HOST}:{ports[listener]}" for ports in self._ports]


def bootstrap_servers(brokers, listener="PLAINTEXT"):
    """They find the brokers wherever those have moved."""
    return ",".join(address for broker in brokers for address in broker.addresses(listener))


@contextmanager
def local_cluster(size, version=KAFKA_VERSION):
    """Gives the brokers, in the order of their node ids from 1."""
    controllers = {node: f"{HOST}:{free_port()}" for node in range(1, size + 1)}
    shared = {"controller.quorum.voters": ",".join(f"{n}@{at}" for n, at in controllers.items())}
    if size > 1:
        shared |= {
            "default.replication.factor": "3",
            "min.insync.replicas": "2",
            "offsets.topic.replication.factor": "3",
            "transaction.state.log.replication.factor": "3",
            "transaction.state.log.min.isr": "2",
        }
    cluster_id = new_cluster_id()
    with ExitStack() as stack:
        brokers = []
        for node, controller in controllers.items():
            brokers.append(Node(shared | {"node.id": str(node)}, controller, cluster_id, version))
            stack.callback(brokers[-1].close)
        for broker in brokers:
            broker.start()
        for broker in brokers:
            broker.wait_until_ready()
        yield brokers


def set_password(topics, password):
    scram = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_256, 4096)
    change = UserScramCredentialUpsertion(USER, scram, password.encode())
    topics.admin.alter_user_scram_credentials([change])[USER].result()


@contextmanager
def write_quota(broker, bytes_a_second):
    """For the service's clients."""

    async def alter(remove):
        change = "producer_byte_rate", bytes_a_second, remove, {}
        entry = [("client-id", "streaming-matcher", {})], [change], {}
        async with Cluster(KafkaSettings(bootstrap_servers=broker.address)).admin() as admin:
            network = network_of(admin)
            request = _AlterClientQuotas([entry], False, {})
            [(error, message, *_)] = (
                await network.send(network.get_random_node(), request)
            ).entries
            assert not error, message

    asyncio.run(alter(remove=False))
    yield
    asyncio.run(alter(remove=True))
