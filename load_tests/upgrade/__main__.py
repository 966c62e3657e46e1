import argparse
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from load_tests import upgrade
from load_tests.upgrade.check import run_check
from load_tests.upgrade.release import FIRST_RELEASE, Release, Unavailable
from streaming_matcher.local.broker import DATA_FOLDERS, KAFKA_VERSION, LocalBroker

parser = argparse.ArgumentParser(description=upgrade.__doc__)
parser.add_argument(
    "--from", dest="commit", default=FIRST_RELEASE, help="the release's commit (default: 0.1.0's)"
)
parser.add_argument("--requests", type=int, default=2000, help="the least between two steps")
parser.add_argument("--kafka", choices=DATA_FOLDERS, default=KAFKA_VERSION)
parser.add_argument("--seed", type=int, default=1)
options = parser.parse_args()
signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it ends what it started

with tempfile.TemporaryDirectory(prefix="matcher-release-") as source:
    try:
        release = Release(options.commit, Path(source).resolve())
    except Unavailable as error:
        sys.exit(f"error: {error}")
    logs = Path(tempfile.mkdtemp(prefix="matcher-upgrade-"))
    print(f"from {options.commit}, on Kafka {options.kafka}; logs in {logs}", flush=True)
    with LocalBroker(version=options.kafka) as broker:
        report = run_check(broker.address, logs, release, options.seed, options.requests)
print(f"{report.requests:,} requests; events: {dict(report.events)}")
print(report.verdict())
if report.faults():
    sys.exit(1)
shutil.rmtree(logs)
