"""A real Apache Kafka broker on loopback, with no Docker."""

import base64
import logging
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from streaming_matcher.errors import ConfigError, MatcherError
from streaming_matcher.local.jars import kafka_jars
from streaming_matcher.local.java import find_java
from streaming_matcher.local.ports import HOST, free_port

log = logging.getLogger(__name__)


# Not the newest: 4.3.0 to 4.4.0 tear transactions, which the service then has to repair.
KAFKA_VERSION = "4.2.2"
# Kafka cannot open the data of a later version, so data stays with the version that made it.
DATA_FOLDERS = {"4.2.2": "data-4.2.2", "4.4.0": "data"}

# The optimising compiler would take a small machine's cores for the broker's first minutes.
_JAVA_OPTIONS = ("-Xmx1G", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")
_SINGLE_NODE = {
    "process.roles": "broker,controller",
    "node.id": "1",
    "controller.listener.names": "CONTROLLER",
    "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
    "offsets.topic.replication.factor": "1",
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "1",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
    # After a crash the broker may register again only once its old session has run out.
    "broker.session.timeout.ms": "4000",
    "broker.heartbeat.interval.ms": "500",
}
_LOGGING = """\
appender.out.type=Console
appender.out.name=out
appender.out.layout.type=PatternLayout
appender.out.layout.pattern=%d %p %m (%c)%n
rootLogger.level=WARN
rootLogger.appenderRef.out.ref=out
logger.started.name=kafka.server.KafkaRaftServer
logger.started.level=INFO
logger.groups.name=org.apache.kafka.coordinator.common.runtime.CoordinatorRuntime
logger.groups.level=INFO
"""
_STARTED = "Kafka Server started"
_START_TIMEOUT = 120.0
_STOP_TIMEOUT = 20.0


def new_cluster_id() -> str:
    return "A" + base64.urlsafe_b64encode(uuid.uuid4().bytes).decode()[1:22]


def _stored_version(folder: Path) -> str | None:
    for version, data in DATA_FOLDERS.items():
        with suppress(OSError):  # writing the configuration reports it
            if (folder / data / "meta.properties").exists():
                return version
    return None


class LocalBroker:
    """With no `folder`, its data is temporary. `properties` go over those of a single node."""

    def __init__(
        self,
        port: int = 0,
        folder: Path | None = None,
        properties: Mapping[str, str] = {},
        format_arguments: Sequence[str] = (),
        version: str = KAFKA_VERSION,
    ) -> None:
        self.port = free_port(port)
        if port and self.port != port:
            raise MatcherError(f"port {port} is in use; choose another with --port")
        self.address = f"{HOST}:{self.port}"
        self.process: subprocess.Popen[bytes] | None = None
        self._watchdog: subprocess.Popen[bytes] | None = None
        if folder and (stored := _stored_version(folder)) and stored != version:
            log.warning("%s holds data of Kafka %s, so that runs, not %s", folder, stored, version)
            version = stored
        self._java = [find_java(), *_JAVA_OPTIONS, "-cp", f"{kafka_jars(version)}/*"]
        self._is_temporary = folder is None
        self.folder = (folder or Path(tempfile.mkdtemp(prefix="streaming-matcher-"))).absolute()
        self._lock = FileLock(self.folder / "broker.lock", thread_local=False)
        self._format_arguments = format_arguments or ["--cluster-id", new_cluster_id()]
        controller = f"{HOST}:{free_port()}"
        self._properties = {
            **_SINGLE_NODE,
            "listeners": f"PLAINTEXT://{self.address},CONTROLLER://{controller}",
            "advertised.listeners": f"PLAINTEXT://{self.address}",
            "controller.quorum.voters": f"1@{controller}",
            "log.dirs": DATA_FOLDERS[version],
            **properties,
        }

    def __enter__(self) -> Self:
        try:
            self.start()
            self.wait_until_ready()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        self._write_configuration()
        if not _stored_version(self.folder):
            tool = ["kafka.tools.StorageTool", "format", "-c", "server.properties"]
            if self._spawn([*tool, *self._format_arguments]).wait():
                raise self._failure("could not format its storage")
            self.kill()
        self._spawn(["kafka.Kafka", "server.properties"])

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _START_TIMEOUT
        while _STARTED not in self._log():
            self.check()
            if time.monotonic() > deadline:
                raise self._failure(f"did not start within {_START_TIMEOUT:g} s")
            time.sleep(0.05)

    def check(self) -> None:
        if self.process is None or self.process.poll() is not None:
            raise self._failure("has stopped")

    def kill(self) -> None:
        """As a crash would. The data stays, and `start` may follow."""
        for process in (self._watchdog, self.process):
            if process is not None:
                process.kill()
                process.communicate()
        self.process = self._watchdog = None

    def close(self) -> None:
        try:
            if self.process is not None and not self._is_temporary:
                self.process.terminate()
                self.process.wait(_STOP_TIMEOUT)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self.kill()
            self._lock.release(force=True)
            if self._is_temporary:
                shutil.rmtree(self.folder, ignore_errors=True)

    def _write_configuration(self) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
            lines = "".join(f"{key}={value}\n" for key, value in self._properties.items())
            (self.folder / "server.properties").write_text(lines)
            (self.folder / "log4j2.properties").write_text(_LOGGING)
        except Timeout:
            raise MatcherError(f"another broker is using {self.folder}") from None
        except OSError as error:
            raise ConfigError(f"cannot write to {self.folder}: {error.strerror}") from None

    def _spawn(self, arguments: list[str]) -> "subprocess.Popen[bytes]":
        """In a session of its own, so that Ctrl-C reaches the broker only after its clients."""
        with (self.folder / "broker.log").open("wb") as output:
            self.process = subprocess.Popen(
                [*self._java, "-Dlog4j2.configurationFile=log4j2.properties", *arguments],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        script = Path(__file__).with_name("watchdog.py")
        leftovers = [str(self.folder)] if self._is_temporary else []
        self._watchdog = subprocess.Popen(
            [sys.executable, "-I", "-S", str(script), str(self.process.pid), *leftovers],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        return self.process

    def _log(self) -> str:
        return (self.folder / "broker.log").read_text(errors="replace")

    def _failure(self, what: str) -> MatcherError:
        lines = [line for line in self._log().splitlines() if not line.startswith("\t")]
        return MatcherError("\n".join([f"the local Kafka broker {what}:", *lines[-8:]]))
