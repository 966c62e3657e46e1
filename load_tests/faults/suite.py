"""Faults under load, and then an audit."""

import math
import re
import time
from collections import Counter
from random import Random
from statistics import median

from load_tests.faults.havoc import Havoc
from load_tests.faults.traffic import POOLS, Traffic
from load_tests.rig.deployment import Deployment
from load_tests.rig.waiting import wait_for

_SECONDS_A_FAULT = 6  # a guess, for pacing the requests
_HIGHEST_RATE = 5000


def run_suite(brokers, folder, seed, requests, faults, partitions=4, seconds=math.inf):
    """`faults` is a list of names, or how many to draw. None is begun after `seconds`.

    Returns the audit, and the faults that ran.
    """
    random = Random(seed)
    address = ",".join(broker.address for broker in brokers)
    with Deployment(address, folder, session_timeout=2) as deployment:
        deployment.configure(POOLS, partitions=partitions)
        havoc = Havoc(deployment, brokers, random)
        catalogue = havoc.catalogue()
        if isinstance(faults, int):  # every kind once, before any comes again
            rounds = range(faults // len(catalogue) + 1)
            faults = [n for _ in rounds for n in random.sample([*catalogue], len(catalogue))][
                :faults
            ]

        traffic = Traffic(deployment, Random(seed), rate=0)
        traffic.start()
        ran, end = Counter(), time.monotonic() + seconds
        try:
            for done, name in enumerate(faults):
                started = time.monotonic()
                if started >= end:
                    break
                left = min(
                    (len(faults) - done) * _SECONDS_A_FAULT, end - started + _SECONDS_A_FAULT
                )
                traffic.rate = min(max((requests - traffic.requests) / left, 100), _HIGHEST_RATE)
                catalogue[name]()
                havoc.settle()
                ran[name] += 1
                took = time.monotonic() - started
                print(f"{done + 1:4} {name:28} {took:5.1f} s {traffic.requests:9,}", flush=True)
            traffic.rate = _HIGHEST_RATE
            wait_for(lambda: traffic.requests >= requests, "the last requests", 600)
        finally:
            traffic.finish()
        report = deployment.audit_once_drained(patience=180)
        for instance in deployment.instances:
            report.expect("ERROR" not in instance.log(), "error logged", instance.folder.name)
        logs = "".join(instance.log() for instance in deployment.instances)
        restores = [float(seconds) for seconds in re.findall(r"restored in (\S+) s", logs)]
        print(f"{len(restores)} restores: median {median(restores):.2f} s, most {max(restores)} s")
        repairs = Counter(re.findall(r"finished a torn transaction with its (\w+)", logs))
        print(f"torn transactions finished: {dict(repairs)}")
        return report, ran
