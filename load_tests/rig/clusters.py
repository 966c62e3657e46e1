"""Several local brokers as one cluster."""

from contextlib import ExitStack, contextmanager

from streaming_matcher.local.broker import KAFKA_VERSION, LocalBroker, new_cluster_id
from streaming_matcher.local.ports import HOST, free_port


@contextmanager
def local_cluster(size, version=KAFKA_VERSION):
    """Gives the brokers, in the order of their node ids from 1."""
    if size == 1:
        with LocalBroker(version=version) as broker:
            yield [broker]
        return
    ports = {node: (free_port(), free_port()) for node in range(1, size + 1)}
    shared = {
        "controller.quorum.voters": ",".join(f"{n}@{HOST}:{p[1]}" for n, p in ports.items()),
        "default.replication.factor": "3",
        "min.insync.replicas": "2",
        "offsets.topic.replication.factor": "3",
        "transaction.state.log.replication.factor": "3",
        "transaction.state.log.min.isr": "2",
    }
    cluster_id = ["--cluster-id", new_cluster_id()]
    with ExitStack() as stack:
        brokers = []
        for node, (port, controller) in ports.items():
            listeners = f"PLAINTEXT://{HOST}:{port},CONTROLLER://{HOST}:{controller}"
            own = {"node.id": str(node), "listeners": listeners}
            brokers.append(LocalBroker(port, None, shared | own, cluster_id, version))
            stack.callback(brokers[-1].close)
        for broker in brokers:
            broker.start()
        for broker in brokers:
            broker.wait_until_ready()
        yield brokers
