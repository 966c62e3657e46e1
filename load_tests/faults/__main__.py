import argparse
import signal
import sys
import tempfile
from pathlib import Path

from load_tests.faults.suite import run_suite
from load_tests.rig.clusters import local_cluster

parser = argparse.ArgumentParser(description="Faults under load on local Kafka, and an audit.")
parser.add_argument("--faults", type=int, default=200)
parser.add_argument("--requests", type=int, default=1_000_000)
parser.add_argument("--brokers", type=int, choices=(1, 3), default=1)
parser.add_argument("--only", action="append", metavar="FAULT", help="these faults, in turn")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--logs", type=Path, help="a folder in which to keep the instances' logs")
options = parser.parse_args()
signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it ends what it started

faults = (options.only * options.faults)[: options.faults] if options.only else options.faults
with local_cluster(options.brokers) as brokers, tempfile.TemporaryDirectory() as scratch:
    folder = options.logs or Path(scratch)
    folder.mkdir(exist_ok=True)
    report, ran = run_suite(brokers, folder.absolute(), options.seed, options.requests, faults)
print(f"{ran.total()} faults of {len(ran)} kinds over {report.requests:,} requests")
print(f"events: {dict(report.events)}")
print(f"lost: {len(report.problems['lost'])}, doubled: {len(report.problems['doubled'])}")
for kind, (count, example) in report.faults().items():
    print(f"FAILED: {count} {kind}, such as {example}")
sys.exit(bool(report.faults()))
