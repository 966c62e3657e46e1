import argparse
import math
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from load_tests.faults.suite import LEAST_RATE, run_suite
from load_tests.faults.traffic import SEARCHING
from load_tests.rig.clusters import local_cluster
from load_tests.rig.one_match import SECOND_GAMES, SEEKERS
from streaming_matcher.local.broker import DATA_FOLDERS, KAFKA_VERSION

parser = argparse.ArgumentParser(description="Faults under load on local Kafka, and an audit.")
parser.add_argument("--faults", type=int, default=200)
parser.add_argument("--requests", type=int, default=1_000_000, help="at least so many in all")
parser.add_argument("--rate", type=float, default=LEAST_RATE, help="at least so many a second")
parser.add_argument("--minutes", type=float, default=math.inf, help="begin no fault after this")
parser.add_argument("--brokers", type=int, choices=(1, 3), default=1)
parser.add_argument("--kafka", choices=DATA_FOLDERS, default=KAFKA_VERSION)
parser.add_argument("--partitions", type=int, default=4)
parser.add_argument("--gateways", type=int, choices=(1, 2, 3), default=3)
parser.add_argument("--searching", type=float, default=SEARCHING, help="share of clients in groups")
parser.add_argument("--only", action="append", metavar="FAULT", help="these faults, in turn")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--logs", type=Path, help="keep the logs here, also if all is well")
options = parser.parse_args()
signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it ends what it started

faults = (options.only * options.faults)[: options.faults] if options.only else options.faults
folder = (options.logs or Path(tempfile.mkdtemp(prefix="matcher-faults-"))).absolute()
folder.mkdir(exist_ok=True)
print(f"Kafka {options.kafka}, brokers: {options.brokers}; logs in {folder}", flush=True)
with local_cluster(options.brokers, options.kafka) as brokers:
    try:
        report, ran = run_suite(
            brokers,
            folder,
            options.seed,
            options.requests,
            faults,
            options.partitions,
            60 * options.minutes,
            options.gateways,
            options.searching,
            options.rate,
        )
    finally:  # a broker's own folder goes with it
        for node, broker in enumerate(brokers, 1):
            shutil.copy(broker.folder / "broker.log", folder / f"broker-{node}.log")
print(f"events: {dict(report.events)}")
print(f"seats: {dict(report.seats)}")
print(f"gateways: {dict(sorted(report.calls.items()))}")
for group, figures in report.groups.items():
    print(f"group {group}:")
    for figure in dict.fromkeys([SEEKERS, SECOND_GAMES, *figures]):
        print(f"{figures[figure]:9,} {figure}")
print(f"{ran.total()} faults of {len(ran)} kinds over {report.requests:,} requests")
print(report.verdict())
if report.faults():
    sys.exit(1)
if not options.logs:
    shutil.rmtree(folder)
