"""Fetches the broker's jars once per user, and checks each against its version's lock file."""

import hashlib
import logging
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from streaming_matcher.errors import MatcherError

log = logging.getLogger(__name__)

_COPY_GOAL = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"


def kafka_jars(version: str) -> Path:
    """The folder that holds the jars of that version of Kafka."""
    lock = files(__package__).joinpath(f"kafka-{version}.lock").read_text()
    checksums = dict(line.split() for line in lock.splitlines() if not line.startswith("#"))
    cache = user_cache_path("streaming-matcher", ensure_exists=True)
    folder = cache / f"kafka-{hashlib.sha256(lock.encode()).hexdigest()[:12]}"
    with FileLock(cache / "download.lock"):
        if _wrong_jars(folder, checksums):
            log.info("downloading Apache Kafka %s, once, into %s", version, folder)
            with tempfile.TemporaryDirectory(dir=cache) as scratch:
                downloads = _download(list(checksums), Path(scratch))
                if wrong := _wrong_jars(downloads, checksums):
                    raise MatcherError(f"the download of {wrong[0]} has the wrong checksum")
                shutil.rmtree(folder, ignore_errors=True)
                downloads.rename(folder)
    return folder


def _wrong_jars(folder: Path, checksums: dict[str, str]) -> list[str]:
    def checksum(jar: Path) -> str | None:
        return hashlib.sha256(jar.read_bytes()).hexdigest() if jar.exists() else None

    return [name for name in checksums if checksum(folder / _file_name(name)) != checksums[name]]


def _file_name(coordinates: str) -> str:
    _, artifact, version = coordinates.split(":")
    return f"{artifact}-{version}.jar"


def _download(coordinates: list[str], scratch: Path) -> Path:
    """Maven comes first, because it knows the user's mirrors and proxies."""
    target = scratch / "jars"
    target.mkdir()
    maven = shutil.which("mvn")
    if not (maven and _download_with_maven(maven, coordinates, scratch, target)):
        _download_with_jgo(coordinates, scratch, target)
    return target


def _download_with_maven(maven: str, coordinates: list[str], scratch: Path, target: Path) -> bool:
    dependency = (
        "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version>"
        "</dependency>"
    )
    (scratch / "pom.xml").write_text(
        "<project><modelVersion>4.0.0</modelVersion><groupId>local</groupId>"
        "<artifactId>broker</artifactId><version>1</version><dependencies>"
        + "".join(dependency.format(*name.split(":")) for name in coordinates)
        + "</dependencies></project>"
    )
    command = [maven, "-B", "-q", _COPY_GOAL, "-DexcludeTransitive", f"-DoutputDirectory={target}"]
    result = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=False)
    if result.returncode:
        log.warning("mvn failed, so trying without it: %s", (result.stdout + result.stderr)[:300])
    return result.returncode == 0


def _download_with_jgo(coordinates: list[str], scratch: Path, target: Path) -> None:
    from jgo.maven import MavenContext

    logging.getLogger("jgo").setLevel(logging.ERROR)
    context = MavenContext(repo_cache=scratch / "repository")

    def fetch(name: str) -> None:
        try:
            jar = context.create_dependency(name).artifact.resolve()
        except (OSError, RuntimeError) as error:
            raise MatcherError(f"cannot download {name} from Maven Central: {error}") from None
        shutil.copy(jar, target / _file_name(name))

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(fetch, coordinates))
