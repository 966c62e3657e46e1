"""Real Kafka for the tests that need it. They fail, and never skip, where there is none."""

import gc
import os
import re

import pytest
from hypothesis import HealthCheck, settings

from load_tests.rig.deployment import Deployment
from streaming_matcher.local.broker import LocalBroker

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")
# For the hundreds of processes that tests start: numpy's idle threads would spin at each start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

_CONFLUENT_IMAGE = "confluentinc/cp-kafka:7.9.1"
_OF_THE_ENGINE = re.compile(
    r"tests/(evaluation|files|messages|optimum|policies|pools|spaces|timers)/"
    r"|tests/service/test_(bad_input|bugs|faults|learning|look_ahead|restore)\.py"
    r"|tests/(deploy/test_compiled|monitoring/test_optimality)\.py"
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _OF_THE_ENGINE.match(item.nodeid):
            item.add_marker("engine")
    # The slow ones first, so that no worker ends long after the others.
    items.sort(key=lambda item: not item.get_closest_marker("slow"))


def pytest_collection_finish():
    gc.freeze()  # or each full collection looks through every test and every library again


@pytest.fixture(scope="session")
def local_broker():
    with LocalBroker(properties={"log.cleaner.backoff.ms": "100"}) as broker:
        yield broker


@pytest.fixture(scope="session")
def broker_address(request):
    """The broker named in the environment, or else one in Docker, or else the local one."""
    if address := os.environ.get("STREAMING_MATCHER_TEST_BROKER"):
        yield address
    elif _docker_answers():
        container = _container()
        request.addfinalizer(container.stop)
        # Not `with`, which allows 30 s: each worker starts a broker of its own, all at once.
        yield container.start(timeout=180).get_bootstrap_server()
    else:
        yield request.getfixturevalue("local_broker").address


@pytest.fixture
def deployment(broker_address, tmp_path):
    """Its session timeout is the shortest that a broker allows by default."""
    yield from _with_logs(Deployment(broker_address, tmp_path, session_timeout=6))


@pytest.fixture
def local_deployment(local_broker, tmp_path):
    """For faults, which stay on this machine, and for tests that need the broker's settings."""
    yield from _with_logs(Deployment(local_broker.address, tmp_path, session_timeout=2))


def _with_logs(deployment):
    with deployment:
        yield deployment
    for instance in deployment.instances:
        print(instance.log())  # pytest shows it if the test failed
        assert "Traceback" not in instance.log()


def _docker_answers():
    import docker

    try:
        return docker.from_env(timeout=5).ping()
    except (docker.errors.DockerException, OSError):
        return False


def _container():
    from testcontainers.community.kafka import KafkaContainer

    return (
        KafkaContainer(_CONFLUENT_IMAGE)
        .with_kraft()
        .with_env("KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR", "1")
        .with_env("KAFKA_TRANSACTION_STATE_LOG_MIN_ISR", "1")
    )
